import { idleHolderFor, queueStateOf, wasOutOfRoom } from "../../model/admission.js";
import { resourcesOf } from "../../model/task/resources.js";
import type { Task } from "../../model/task/task.js";
import { dueAt } from "../../model/task/timing.js";
import { type Context, wakeLater } from "../context.js";

/**
 * Updates a queue's ledger for a task that no longer uses a slot there, and wakes the tick if another task may be
 * waiting for the slot.
 */
export async function freeSlot(context: Context, task: Task, queue: string): Promise<void> {
  const { store, clock, lookups } = context;
  const isOwnQueue = task.options.queue === queue;
  if (isOwnQueue && task.run?.slot !== undefined) return;
  const [before, definition, settings] = await Promise.all([
    store.ledgers.release(queue, task.id, task.revision, isOwnQueue ? idleHolderFor(task) : undefined),
    lookups.find("queues", queue),
    lookups.settings(),
  ]);
  // If the ledger had no holder for the task, this same call may have removed it and then been retried after a lost
  // reply. So the tick is woken in that case too.
  if (
    !before ||
    before.hasWaiter ||
    !definition ||
    wasOutOfRoom(queueStateOf(queue, definition.spec, before.holders, settings), settings)
  ) {
    wakeLater(context, queue);
  }
  // Tasks in any queue may be waiting for its resources.
  if (resourcesOf(task) || before?.holders.find(({ taskId }) => taskId === task.id)?.resources) wakeLater(context);
  if ((dueAt(task) ?? Number.POSITIVE_INFINITY) <= clock.now()) wakeLater(context, task.options.queue, task);
}
