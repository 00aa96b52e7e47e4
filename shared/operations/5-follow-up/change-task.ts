import { rankOf } from "../../model/admission.js";
import { behindAt, needsPrediction } from "../../model/deadline/deadline.js";
import type { PendingFollowUp } from "../../model/follow-up.js";
import { type UserAction, withFollowUps } from "../../model/task/consequences.js";
import { resourcesOf } from "../../model/task/resources.js";
import type { Task } from "../../model/task/task.js";
import { ALARM_HORIZON_MS, dueAt, timerOf } from "../../model/task/timing.js";
import { type Context, wakeLater } from "../context.js";

/** Returns the task's new state, or nothing to leave it as it is. It is called again if someone else writes first. */
export type Decision = (task: Task) => Task | undefined | Promise<Task | undefined>;

/** `task` is the task as it is stored now, or nothing if there is no such task. */
export type TaskChange = { written: true; before: Task; task: Task } | { written: false; task: Task | undefined };

/**
 * The only way to change a task. It is one conditional write, which also records the follow-ups that the change calls
 * for (see `withFollowUps`). They go into the invocation's outbox, and `flushOutbox` runs them.
 */
export async function changeTask(
  context: Context,
  target: Task | string,
  decide: Decision,
  action?: UserAction,
): Promise<TaskChange> {
  const [id, known] = typeof target === "string" ? [target] : [target.id, target];
  const result = await context.store.tasks.update(
    id,
    async (before) => {
      const decided = before && (await decide(before));
      return decided && decided !== before ? withFollowUps(before, decided, context.clock.now(), action) : undefined;
    },
    known,
  );
  if (!result.written || !result.before) return { written: false, task: result.stored };
  noteWrite(context, result.before, result.stored);
  return { written: true, before: result.before, task: result.stored };
}

/**
 * Writes the task unchanged, if it still has this revision. That raises the revision, so the task can no longer start
 * in a slot that was granted to the old one.
 */
export function raiseRevision(context: Context, id: string, revision: number): Promise<TaskChange> {
  return changeTask(context, id, (task) => (task.revision === revision ? { ...task } : undefined));
}

/** Creates the task unless its id is taken. Returns the task that is stored under that id. */
export async function createTask(
  context: Context,
  task: Task,
  action?: UserAction,
): Promise<{ task: Task; created: boolean }> {
  const fresh = withFollowUps(undefined, task, context.clock.now(), action);
  const { written, stored } = await context.store.tasks.create(task.id, fresh);
  if (written) noteWrite(context, undefined, stored);
  return { task: stored, created: written };
}

/**
 * Creates the next task of a series. If all its follow-ups are announcements, they are returned and not stored, and the
 * caller must store them in the write that points the task before at it. That saves a write to mark them as done.
 */
export async function createNextTask(
  context: Context,
  draft: Task,
): Promise<{ task: Task; announcements: PendingFollowUp[] }> {
  const fresh = withFollowUps(undefined, draft, context.clock.now());
  if (fresh.pending.some((work) => work.do !== "announce"))
    return { task: (await createTask(context, draft)).task, announcements: [] };
  const { written, stored } = await context.store.tasks.create(draft.id, { ...fresh, pending: [] });
  if (written) noteWrite(context, undefined, stored);
  // After a crash, the task that was stored can have an earlier date than the draft.
  const isAsCreated = !written && stored.revision === fresh.revision;
  const created = isAsCreated && withFollowUps(undefined, { ...stored, revision: 0, pending: [] }, stored.createdAt);
  return { task: stored, announcements: (created || fresh).pending.filter((work) => work.do === "announce") };
}

/** Puts the write's follow-ups into the outbox, and wakes the tick if it must act on the task soon. */
function noteWrite(context: Context, before: Task | undefined, after: Task): void {
  const followUps = after.pending.filter(({ revision, isDeferred }) => revision === after.revision && !isDeferred);
  context.outbox.push({ task: after, followUps });

  const now = context.clock.now();
  const isNear = (at: number | undefined): boolean => at !== undefined && at <= now + ALARM_HORIZON_MS;
  const placeOf = (task: Task): string =>
    [dueAt(task), task.options.queue, rankOf(task), task.options.load, JSON.stringify(task.options.resources)].join();
  const moved = !before || placeOf(before) !== placeOf(after);
  const wantsSlot = moved && isNear(dueAt(after)) && !after.ready?.carried;
  const hasTimer = isNear(timerOf(after)) && (!before || timerOf(before) !== timerOf(after));
  const mustStop = after.run?.stop !== undefined && !before?.run?.stop;
  const isSoonBehind = isNear(behindAt(after)) && behindAt(after) !== (before && behindAt(before));
  const mustCheck = isSoonBehind || needsPrediction(before, after);
  const needsTick = hasTimer || mustStop || mustCheck;
  if (wantsSlot || needsTick) wakeLater(context, after.options.queue, after);
  if (needsTick) wakeLater(context, after.options.queue);
  // A due task that was held, moved or deleted may have blocked others, so its old queue is woken. If it waited for
  // resources, all queues are.
  if (before && moved && after.run?.slot === undefined && (dueAt(before) ?? Number.POSITIVE_INFINITY) <= now) {
    wakeLater(context, resourcesOf(before) ? undefined : before.options.queue);
  }
}
