import pMap from "p-map";
import { type DirectLeg, type LegReport, shareOut } from "../../model/direct.js";
import type { Outcome } from "../../model/run.js";
import type { Task } from "../../model/task/task.js";
import { legId, type RunRecord } from "../../store/runs.js";
import { startExecution } from "../2-admit/start-execution.js";
import { dispatchDirectly } from "../2-admit/start-tasks.js";
import { type Context, FAN_OUT, logFailure } from "../context.js";
import { closeLeg, RUNNER_DIED, readAheadForSettling } from "./settle.js";

/** Acts on what the runner reports of legs that were dispatched directly. */
export async function settleReported(context: Context, reports: LegReport[]): Promise<void> {
  const { store } = context;
  const waiting = reports.filter(({ state }) => state === "waiting");
  const settling = forEachLeg(
    context,
    reports.filter(({ state }) => state !== "waiting"),
    async (task, report) => {
      if (report.state === "failed") return startExecution(context, task);
      if (report.state === "running")
        return context.outbox.push({ task, followUps: task.pending.filter(({ isDeferred }) => isDeferred) });
      if (report.state === "finished") return close(context, task, { status: "finished" }, report);
      const record = await store.runs.get(legId(report));
      return record?.outcome && close(context, task, record.outcome, record);
    },
  );
  await Promise.all([dispatchDirectly(context, shareOut(waiting)), settling]);
}

/**
 * Acts on an invocation of the runner that failed, or that Lambda never began. Only the leg that it was running ends
 * unknown. The legs that nobody has claimed go to the state machine, which knows how to wait and try again.
 */
export function settleFailed(context: Context, legs: DirectLeg[], requestId: string): Promise<void> {
  return forEachLeg(context, legs, async (task, leg) => {
    const record = await context.store.runs.get(legId(leg));
    if (!record) return startExecution(context, task);
    const outcome = record.outcome ?? (record.requestId === requestId ? RUNNER_DIED : undefined);
    return outcome && close(context, task, outcome, record);
  });
}

/** Calls `work` for each leg that is still under way. The tick finishes one for which that fails. */
async function forEachLeg<Leg extends DirectLeg>(
  context: Context,
  legs: Leg[],
  work: (task: Task, leg: Leg) => Promise<unknown>,
): Promise<void> {
  const settleOne = async (leg: Leg): Promise<void> => {
    readAheadForSettling(context, leg);
    const task = await context.store.tasks.get(leg.taskId);
    if (task?.run && task.leg === leg.leg) await work(task, leg);
  };
  await pMap(legs, (leg) => logFailure(context, "settle a leg", { taskId: leg.taskId }, () => settleOne(leg)), FAN_OUT);
}

/** A retry goes through the state machine, which waits for its time and restarts the task. */
async function close(context: Context, task: Task, outcome: Outcome, record: Partial<RunRecord>): Promise<void> {
  const closed = await closeLeg(context, task, task.leg, outcome, { record, carried: true });
  if (closed?.leg === task.leg && closed.ready?.carried)
    await context.workflows.startExecution(task.script, { taskId: task.id, leg: task.leg, action: "settle" });
}
