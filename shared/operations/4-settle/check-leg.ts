import type { Instant } from "../../calendar/index.js";
import { silenceLimitOf } from "../../model/definitions/agent.js";
import type { Outcome } from "../../model/run.js";
import { beginLeg, endLeg, postponeStart, undoStart } from "../../model/task/lifecycle.js";
import { failure } from "../../model/task/status.js";
import { type CurrentLeg, stopOf, type Task } from "../../model/task/task.js";
import { ALARM_HORIZON_MS, CONTAINER_START_MS, RUN_LEASE_MS } from "../../model/task/timing.js";
import { legId, type RunRecord } from "../../store/runs.js";
import { changeAndStartLeg } from "../2-admit/start-execution.js";
import type { Context } from "../context.js";
import { Lookups } from "../lookups.js";
import { parkingFor } from "../tasks/placement.js";
import { closeLeg, containerStopped, RUNNER_DIED } from "./settle.js";

const MAX_MISSES = 30;
const MAX_STOP_REASON_LENGTH = 255;

/**
 * Checks a leg whose execution may have been lost. It settles a leg that has ended, declares a silent leg unknown, and
 * replaces a leg that nobody has claimed. Runners that began before `deadBefore` are known to have stopped.
 */
export async function checkLeg(context: Context, task: Task, run: CurrentLeg, deadBefore = 0): Promise<void> {
  const { store, clock } = context;
  const id = legId({ taskId: task.id, leg: task.leg });
  const lookups = new Lookups(store);
  const now = clock.now();
  let record = await store.runs.get(id);
  if (!record) {
    const isOverdue = now >= run.since + (run.container ? CONTAINER_START_MS : RUN_LEASE_MS) || run.since < deadBefore;
    if (!stopOf(run) && (!isOverdue || (await isOnOffer(lookups, task, run, now)))) return;
    // Whoever creates the record owns the leg. If that is the tick, the program has not started and now cannot.
    record = (await store.runs.create(id, { aliveAt: now })).stored;
  }
  if (record.claim === undefined) return replaceUnclaimedLeg(context, lookups, task);
  if (record.container !== undefined && !record.outcome) {
    if (now >= record.aliveAt + RUN_LEASE_MS || record.aliveAt < deadBefore)
      await checkSilentContainer(context, task, record.container);
    return;
  }

  const limit =
    run.agent === undefined ? RUN_LEASE_MS : silenceLimitOf((await lookups.find("agents", run.agent))?.spec);
  // A silent runner may only be cut off from the store, so it keeps its slot until Lambda must have ended it.
  // An agent keeps its slot for the lease that it was given, also when its limit has been lowered since.
  const isSilent = ({ aliveAt, deadline = 0, leaseMs = 0 }: RunRecord): boolean =>
    now >= Math.max(aliveAt + limit, aliveAt + leaseMs, deadline) || (!run.agent && aliveAt < deadBefore);
  if (!record.outcome && isSilent(record)) {
    const outcome = run.agent === undefined ? RUNNER_DIED : silentAgentOutcome(run.agent, record);
    const result = await store.runs.update(
      id,
      (current) => (current && !current.outcome && isSilent(current) ? { ...current, outcome } : undefined),
      record,
    );
    record = result.stored;
  }
  if (record?.outcome) await closeLeg(context, task, task.leg, record.outcome, { record });
  else if (record && run.agent) {
    const wait = Math.max(limit, record.leaseMs ?? 0);
    if (wait < ALARM_HORIZON_MS) await context.workflows.setAlarm(record.aliveAt + wait, [task.id]);
  }
}

/** A container that only cannot reach Belfry keeps its slot and goes on, unless the task is to be stopped. */
async function checkSilentContainer(context: Context, task: Task, id: string): Promise<void> {
  const { store, containers } = context;
  const state = (await containers?.describe(id)) ?? { id, hasStopped: true, reason: "ECS no longer lists it" };
  const stop = task.run && stopOf(task.run);
  if (!state.hasStopped) return stop && containers?.stop(id, stop.error.message.slice(0, MAX_STOP_REASON_LENGTH));
  // It may have reported just before it stopped.
  const record = await store.runs.get(legId({ taskId: task.id, leg: task.leg }));
  await closeLeg(context, task, task.leg, record?.outcome ?? containerStopped(state), { record });
}

function silentAgentOutcome(agent: string, { leaseMs }: RunRecord): Outcome {
  const program = leaseMs
    ? "It was to stop the program by itself before now, but has not confirmed that"
    : "The program may still be running";
  return {
    status: "unknown",
    error: failure("agent-silent", `Agent ${agent} fell silent while it ran the task. ${program}`),
  };
}

/** Returns whether the leg is still on offer to an online agent. A busy agent can leave an offer unclaimed for long. */
async function isOnOffer(lookups: Lookups, task: Task, { agent, since }: CurrentLeg, now: Instant): Promise<boolean> {
  if (agent === undefined || (await parkingFor(lookups, task, now))) return false;
  return lookups.store.offers.has(agent, { taskId: task.id, leg: task.leg, since });
}

async function replaceUnclaimedLeg(context: Context, lookups: Lookups, task: Task): Promise<void> {
  await changeAndStartLeg(context, task, async (current) => {
    const { run } = current;
    const now = context.clock.now();
    if (!run || current.leg !== task.leg) return undefined;
    const stop = stopOf(run);
    if (stop) return endLeg(current, stop, now);
    // If the agent has not claimed the leg that ends a database session, the runner takes that leg over.
    if (run.cleanup && run.agent) return beginLeg(current, { ...run, since: now, agent: undefined });
    const parked = run.verdict || run.cleanup ? undefined : await parkingFor(lookups, current, now);
    if (parked) return { ...undoStart(current, now), parked };
    if (run.container && !run.cleanup)
      return postponeStart(current, { reason: "container", detail: "Its container did not report to Belfry" }, now);
    if (run.misses < MAX_MISSES)
      return beginLeg(current, { ...run, since: now, direct: undefined, misses: run.misses + 1 });
    const error = failure(
      "runner-unavailable",
      `No runner took the task in ${MAX_MISSES} tries; the program did not start`,
    );
    return endLeg(current, { status: "error", error }, now);
  });
}
