import { type DirectLeg, type DirectRun, directLegOf, isPlainRun, SLOW_RUN_MS, shareOut } from "../../model/direct.js";
import { usualDurationOf } from "../../model/job/results.js";
import { start } from "../../model/task/lifecycle.js";
import { withDefaults } from "../../model/task/parameters.js";
import type { Task } from "../../model/task/task.js";
import { changeTask } from "../5-follow-up/change-task.js";
import { type Context, logFailure } from "../context.js";
import type { Lookups } from "../lookups.js";
import { logStart } from "../metrics.js";
import { lookUpJobOf } from "../tasks/find-job.js";
import { placementOf } from "../tasks/placement.js";
import { startExecution } from "./start-execution.js";
import { releaseUnusedSlot } from "./unused-slots.js";

/**
 * Writes each task as running in the slot that it was granted, and has its leg run. Returns the tasks that started. The
 * caller runs the leg of the task `adopt` itself.
 */
export async function startTasks(context: Context, lookups: Lookups, granted: Task[], adopt?: string): Promise<Task[]> {
  const results = await Promise.all(
    granted.map(async (admitted) => {
      let task: Task | undefined;
      await logFailure(context, "start a task", { taskId: admitted.id }, async () => {
        task = await markRunning(context, lookups, admitted);
        if (task && !task.run?.direct && task.id !== adopt) await startExecution(context, task);
      });
      return task;
    }),
  );
  const started = results.filter((task) => task !== undefined);
  const [quick, slow]: [DirectLeg[], DirectLeg[]] = [[], []];
  for (const task of started.filter(({ run }) => run?.direct)) {
    const job = await lookUpJobOf(lookups, task);
    (((job && usualDurationOf(job)) ?? 0) > SLOW_RUN_MS ? slow : quick).push(directLegOf(task));
  }
  await dispatchDirectly(context, [...shareOut(quick), ...slow.map((leg) => ({ legs: [leg] }))]);
  return started;
}

/** If the task has changed since it was granted its slot, it does not start and the slot is released. */
async function markRunning(context: Context, lookups: Lookups, admitted: Task): Promise<Task | undefined> {
  const [{ spec }, queue, { agent, container, members }] = await Promise.all([
    lookups.script(admitted.script),
    lookups.find("queues", admitted.options.queue),
    placementOf(lookups, admitted),
  ]);
  const isDirect =
    queue?.spec.dispatch === "direct" && !(agent || container || members) && isPlainRun(admitted, spec?.program);
  // Without containers, the runner gets the leg and reports that.
  const where = { agent, container: context.containers && container, direct: isDirect || undefined };
  const { task } = await changeTask(context, admitted, (current) =>
    current.revision === admitted.revision ? start(withDefaults(current, spec), where, context.clock.now()) : undefined,
  );
  if (task?.run?.slot === admitted.revision) {
    logStart(context, admitted);
    return task;
  }
  await releaseSlotOf(context, admitted);
  return undefined;
}

/** If an invocation fails or is lost, its legs' leases expire and `checkLeg` gives each of them an execution. */
export async function dispatchDirectly(context: Context, runs: DirectRun[]): Promise<void> {
  const send = (run: DirectRun): Promise<unknown> =>
    logFailure(context, "invoke the runner", { taskId: run.legs[0]?.taskId }, () =>
      context.invoker.send(context.names.runner, run),
    );
  await Promise.all(runs.map(send));
}

export function releaseSlotOf(context: Context, admitted: Task): Promise<void> {
  return releaseUnusedSlot(context, admitted.options.queue, admitted.id, admitted.revision);
}
