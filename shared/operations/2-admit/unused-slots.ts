import pMap from "p-map";
import { idleHolderFor } from "../../model/admission.js";
import { raiseRevision } from "../5-follow-up/change-task.js";
import { freeSlot } from "../5-follow-up/free-slot.js";
import { type Context, FAN_OUT, logFailure, wakeLater } from "../context.js";

/**
 * Releases a slot that was taken but not used. The task's revision is raised first, so that a slower tick can no longer
 * start the task in that slot.
 */
export async function releaseUnusedSlot(
  context: Context,
  queue: string,
  taskId: string,
  revision: number,
): Promise<void> {
  const { task } = await raiseRevision(context, taskId, revision);
  if (task) await freeSlot(context, task, queue);
  else if (await context.store.ledgers.release(queue, taskId, revision + 1)) wakeLater(context, queue);
}

/** Releases the slots that no task is using, such as those that a tick took just before it crashed. */
export async function auditLedger(context: Context, queue: string): Promise<void> {
  const { store } = context;
  const { holders } = await store.ledgers.get(queue);
  const tasks = new Map(
    (await store.tasks.getMany(holders.map(({ taskId }) => taskId))).map((task) => [task.id, task]),
  );
  const unused = holders.filter(({ taskId, mode }) => {
    const task = tasks.get(taskId);
    if (task?.options.queue !== queue) return true;
    return task.run?.slot === undefined && !(mode === "idle" && idleHolderFor(task));
  });
  await pMap(
    unused,
    ({ taskId, revision }) =>
      logFailure(context, "release an unused slot", { taskId }, () =>
        releaseUnusedSlot(context, queue, taskId, revision),
      ),
    FAN_OUT,
  );
}
