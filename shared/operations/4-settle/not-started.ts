import type { WaitingFor } from "../../model/api/views.js";
import { describeStepError, type StepEnd } from "../../model/container.js";
import { endLeg, postponeStart } from "../../model/task/lifecycle.js";
import { failure } from "../../model/task/status.js";
import { stopOf, type Task } from "../../model/task/task.js";
import { legId } from "../../store/runs.js";
import { changeAndStartLeg } from "../2-admit/start-execution.js";
import { changeTask } from "../5-follow-up/change-task.js";
import type { Context } from "../context.js";
import { MEASURED } from "../metrics.js";

const THROTTLED = "Lambda.TooManyRequestsException";

export function whyRunnerFailed(end: StepEnd): WaitingFor {
  if (end.Error === THROTTLED) return { reason: "concurrency", detail: "Lambda had no concurrency left for a runner" };
  const hint = "A runner in a VPC needs a route to DynamoDB and Secrets Manager";
  return {
    reason: "runner",
    detail: `The runner failed before the program began (${describeStepError(end)}). ${hint}`,
  };
}

/**
 * Handles a leg that nobody has claimed, after its runner or container has failed. The program has not begun, so the
 * task goes back to its queue, says why, and is tried again. That uses up no attempt.
 */
export async function postponeLeg(context: Context, task: Task, why: WaitingFor): Promise<void> {
  const { store, clock, log } = context;
  const { id: taskId, leg, run } = task;
  // A lack of concurrency is no fault. Any other cause raises an alarm.
  log[why.reason === "concurrency" ? "info" : "error"](
    why.reason === "concurrency" ? "A runner was throttled" : MEASURED.notStarted,
    { taskId, ...why },
  );
  if (run?.verdict || (run?.cleanup && !run.container)) {
    // Such a leg cannot go back to the queue. The tick replaces it, and does not count a throttle against it.
    const forgive = (each: Task): Task | undefined =>
      each.leg === leg && each.run?.misses ? { ...each, run: { ...each.run, misses: 0 } } : undefined;
    if (why.reason === "concurrency") await changeTask(context, task, forgive);
    return;
  }
  // Whoever creates the record owns the leg, so from here on the program cannot begin.
  const { stored } = await store.runs.create(legId({ taskId, leg }), { aliveAt: clock.now() });
  if (stored.claim !== undefined) return;
  await changeAndStartLeg(context, task, (current) => {
    if (!current.run || current.leg !== leg) return undefined;
    const failed = current.run.cleanup && ({ status: "error", error: failure("not-started", why.detail) } as const);
    const outcome = failed ?? stopOf(current.run);
    return outcome ? endLeg(current, outcome, clock.now()) : postponeStart(current, why, clock.now());
  });
}
