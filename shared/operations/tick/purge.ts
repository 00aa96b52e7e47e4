import pMap from "p-map";
import { DAY } from "../../model/clock.js";
import type { Definition } from "../../model/definitions/kinds.js";
import { remove } from "../../model/task/lifecycle.js";
import { isEnd } from "../../model/task/status.js";
import { hasEnded, seriesOf, type Task } from "../../model/task/task.js";
import { changeTask } from "../5-follow-up/change-task.js";
import { type Context, FAN_OUT } from "../context.js";
import { queueRules } from "../definitions/queues.js";
import { currentTaskOf } from "../tasks/find.js";
import { flowAround } from "../tasks/predecessors.js";

/**
 * Deletes a task whose `keepDays` have passed. A flow is deleted as a whole, once that is true of all its tasks.
 * Children are deleted with their parent.
 */
export async function purgeTask(context: Context, task: Task): Promise<void> {
  const now = context.clock.now();
  const flow = await flowAround(context.store, task);
  const purgeAtOf = (each: Task): number => {
    const isDone = hasEnded(each) && each.pending.length === 0 && Object.values(each.children).every(isEnd);
    return isDone ? (each.endedAt ?? now) + each.options.keepDays * DAY : now + DAY;
  };
  const purgeAt = Math.max(...flow.map(purgeAtOf));
  const ifUnchanged = (read: Task, next: (current: Task) => Task): Promise<unknown> =>
    changeTask(context, read, (current) => (current.revision === read.revision ? next(current) : undefined));
  if (purgeAt > now) await ifUnchanged(task, (current) => ({ ...current, purgeAt }));
  else await pMap(flow, (each) => ifUnchanged(each, (current) => remove(current, "the purge", now)), FAN_OUT);
}

/** Removes a task's tombstone. If the task was the last of its series, the series is removed too. */
export async function deleteTaskTombstone({ store }: Context, task: Task): Promise<void> {
  const series =
    task.name !== undefined || task.sequence > 1 || task.recurring ? await store.series.get(seriesOf(task)) : undefined;
  if (series?.id === task.series && (await currentTaskOf(store, series))?.id === task.id)
    await store.series.remove(series.key, series);
  await Promise.all(task.calendars.map((name) => store.links.remove(`calendars/${name}`, task.id)));
  if (task.leg > 0) await store.output.eraseWithRuns(task.id);
  await store.tasks.remove(task.id, task);
}

/**
 * Removes a definition's tombstone. A task can be submitted to a queue just as the queue is deleted, so a queue's
 * tombstone stays for as long as anything uses the queue.
 */
export async function deleteDefinitionTombstone(context: Context, definition: Definition): Promise<void> {
  const { kind, name } = definition;
  const definitions = context.store.definitions(kind);
  if (kind === "triggers") await context.store.forgetTrigger(definition.incarnation);
  if (kind === "queues" && (await queueRules.usedBy?.(context, name))) {
    await definitions.replace(name, definition, { ...definition, deletedAt: context.clock.now() });
  } else await definitions.remove(name, definition);
}
