import pMap from "p-map";
import type { Instant } from "../../calendar/index.js";
import { isBehind, isDeadlineOpen, predictFrom } from "../../model/deadline/deadline.js";
import { hasEnded, type Task } from "../../model/task/task.js";
import { type Context, FAN_OUT, wakeLater } from "../context.js";
import { BEHIND_TASKS, listenersOf } from "../listeners.js";

/** Adds the task to the list of tasks that are behind, or takes it off. */
export async function listIfBehind({ store }: Context, known: Task): Promise<void> {
  // The task is read after each write, in case this follow-up has overtaken that of a later change.
  for (let isListed = isBehind(known); ; isListed = !isListed) {
    await (isListed ? store.links.add(BEHIND_TASKS, known.id) : store.links.remove(BEHIND_TASKS, known.id));
    if (isBehind(await store.tasks.get(known.id)) === isListed) return;
  }
}

/**
 * Has the tick predict again for the deadlines that depend on a task which has failed, or was held, moved or the like.
 * It reads nothing unless some task has had a deadline.
 */
export async function reviewDeadlines(context: Context, changed: Task): Promise<void> {
  if (!(await listenersOf(context)).includes("deadlines")) return;
  const { store, lookups, clock } = context;
  const dependentsOf = ({ followers, parent }: Task): string[] => (parent ? [...followers, parent] : followers);
  const reached = new Set<string>();
  const found: Task[] = [];
  for (let level = [changed]; level.length > 0; ) {
    const ids = [...new Set(level.flatMap(dependentsOf))].filter((id) => !reached.has(id));
    for (const id of ids) reached.add(id);
    const tasks = await Promise.all(ids.map((id) => lookups.once(`dependent/${id}`, () => store.tasks.get(id))));
    level = tasks.filter((task) => task !== undefined);
    found.push(...level.filter((task) => isDeadlineOpen(task) && !hasEnded(task)));
  }
  const review = async (task: Task): Promise<void> => {
    await setPredictFrom(context, task, clock.now());
    wakeLater(context, task.options.queue, task);
  };
  await pMap(found, review, FAN_OUT);
}

/**
 * Sets the time from which the minute tick predicts the task's end. Like marking a follow-up as done, this is no change
 * that anyone can see, so it keeps the task's revision.
 */
export async function setPredictFrom({ store, clock }: Context, known: Task, at: Instant): Promise<Task | undefined> {
  const move = (task: Task | undefined): Task | undefined => {
    const from = task && predictFrom(task);
    if (!task || from === undefined || from === at || Math.max(from, at) <= clock.now()) return undefined;
    // A task that has changed since it was predicted must be looked at again.
    if (at > from && task.revision !== known.revision) return undefined;
    return { ...task, deadline: { ...task.deadline, predictFrom: at } };
  };
  return (await store.tasks.update(known.id, move, known)).stored;
}
