import { type ContainerState, describeStepError, type StepEnd, stoppedContainerOf } from "../../model/container.js";
import { isOnline } from "../../model/definitions/agent.js";
import type { ExecutionInput, Outcome } from "../../model/run.js";
import { cleanupRun } from "../../model/task/cleanup.js";
import { beginLeg, endLeg } from "../../model/task/lifecycle.js";
import { failure, isEnd, type Status } from "../../model/task/status.js";
import { type Cause, hasEnded, hasFailed, labelOf, rootCauseOf, type Task } from "../../model/task/task.js";
import { type LegRef, legId, type RunRecord } from "../../store/runs.js";
import { changeAndStartLeg } from "../2-admit/start-execution.js";
import type { Context } from "../context.js";
import { readAheadForFollowUps } from "../listeners.js";
import { Lookups } from "../lookups.js";
import { postponeLeg, whyRunnerFailed } from "./not-started.js";

/** Tells the state machine what to do next. It has no error message, because a message could quote a secret. */
export type Settlement = LegRef &
  ({ next: "restart"; restartAt: string } | { next: Status | "handed-over" | ExecutionInput["action"] });

export const RUNNER_DIED: Outcome = {
  status: "unknown",
  error: failure("runner-died", "The runner stopped without reporting how the program ended"),
};

/** What the state machine has seen of the leg's runner or container. */
export interface StepResult {
  /** The runner is known to be gone. */
  died?: boolean;
  /** The error with which invoking the runner failed. */
  failure?: StepEnd;
  /** How the container's step ended. */
  container?: StepEnd;
}

export function containerStopped({ reason }: ContainerState): Outcome {
  const message = `The container stopped without reporting how the program ended: ${reason}`;
  return { status: "unknown", error: failure("container-stopped", message) };
}

/**
 * Records on the task how a leg ended, as its run record says. If the record has no outcome, the leg is declared
 * unknown only if its runner or container is known to have died. Otherwise it may still be running, in another
 * invocation or on an agent.
 */
export async function settle(context: Context, { taskId, leg }: LegRef, step: StepResult): Promise<Settlement> {
  const { store } = context;
  const [found, record] = await Promise.all([store.tasks.get(taskId), store.runs.get(legId({ taskId, leg }))]);
  const stopped = step.container && stoppedContainerOf(step.container);
  if (found?.run && found.leg === leg && record?.claim === undefined) {
    if (step.failure) await postponeLeg(context, found, whyRunnerFailed(step.failure));
    if (step.container) {
      const detail = `Its container did not start: ${stopped?.reason ?? describeStepError(step.container)}`;
      await postponeLeg(context, found, { reason: "container", detail });
    }
  }
  const death =
    stopped && stopped.id === record?.container
      ? containerStopped(stopped)
      : step.died && record?.claim && !found?.run?.agent && RUNNER_DIED;
  const outcome = record?.outcome ?? (death || undefined);
  const task = found && outcome ? await closeLeg(context, found, leg, outcome, { record, carried: true }) : found;
  if (!task || task.leg !== leg || task.run) return { taskId, leg, next: "handed-over" };
  if (task.status === "scheduled" && task.ready?.carried) {
    return { taskId, leg, next: "restart", restartAt: new Date(task.ready.at).toISOString() };
  }
  return { taskId, leg, next: hasEnded(task) ? task.status : "handed-over" };
}

/** Starts to read what the follow-ups of the leg's end will need, so that it shares a call with the task. */
export function readAheadForSettling(
  context: Context,
  { taskId, queue, script, job }: Omit<ExecutionInput, "action">,
): void {
  if (queue !== undefined) readAheadForFollowUps(context, queue);
  if (script === undefined || job === undefined) return;
  const lookups = new Lookups(context.store);
  lookups.readAhead("scripts", script);
  void lookups.storedJob(job);
  context.readWithTask.set(taskId, lookups);
}

/** Applies a leg's outcome to its task. An outcome for any leg but the current one is late, and changes nothing. */
export function closeLeg(
  context: Context,
  task: Task,
  leg: number,
  outcome: Outcome,
  { record, carried }: { record: Partial<RunRecord> | undefined; carried?: boolean },
): Promise<Task | undefined> {
  return changeAndStartLeg(context, task, async (current) => {
    const { run } = current;
    if (!run || current.leg !== leg) return undefined;
    const now = context.clock.now();
    if (outcome.status === "unknown" && record?.session) {
      // The database may be reachable only from the agent, so the agent is asked to end the session unless it is still
      // silent.
      const seenAt = run.agent === undefined ? undefined : await context.store.offers.seenAt(run.agent);
      const isAgentAvailable =
        isOnline(seenAt, now) && (outcome.error.code !== "agent-silent" || (seenAt ?? 0) > (record.aliveAt ?? 0));
      return beginLeg(
        current,
        cleanupRun(run, record.session, outcome.error, isAgentAvailable ? run.agent : undefined, now),
      );
    }
    const cause = current.cause ?? (await failedPart(context, current, outcome));
    const next = endLeg({ ...current, cause, progress: record?.progress ?? current.progress }, outcome, now);
    return carried && next.ready?.cause === "retry" ? { ...next, ready: { ...next.ready, carried } } : next;
  });
}

/** Returns the cause if the task is a chain or runs on a group, and fails because a step or a member has failed. */
async function failedPart({ store }: Context, task: Task, outcome: Outcome): Promise<Cause | undefined> {
  if (outcome.status !== "error" || task.run?.stop || !(task.chain || outcome.error.code === "members-failed"))
    return undefined;
  const failed = Object.entries(task.children).flatMap(([id, status]) => (hasFailed({ status }) ? [id] : []));
  const children = await store.tasks.getMany(failed);
  const [last] = children.sort((a, b) => (b.endedAt ?? 0) - (a.endedAt ?? 0));
  if (!last || !isEnd(last.status)) return undefined;
  const name = last.step === undefined ? labelOf(task) : `step ${last.step} of ${labelOf(task)}`;
  return { ...rootCauseOf(last, last.status), name };
}
