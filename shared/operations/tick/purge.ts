import pMap from "p-map";
import { DAY } from "../../model/clock.js";
import { isDeadlineOpen } from "../../model/deadline/deadline.js";
import type { Definition } from "../../model/definitions/kinds.js";
import type { Job } from "../../model/job/job.js";
import { remove } from "../../model/task/lifecycle.js";
import { isEnd } from "../../model/task/status.js";
import { belongsToJob, hasEnded, seriesOf, type Task } from "../../model/task/task.js";
import { changeJob } from "../5-follow-up/change-job.js";
import { changeTask } from "../5-follow-up/change-task.js";
import { unlinkJob } from "../5-follow-up/list-job.js";
import { type Context, FAN_OUT } from "../context.js";
import { queueRules } from "../definitions/queues.js";
import { jobOf } from "../tasks/find-job.js";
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
    if (isDeadlineOpen(each) && hasEnded(each)) return now + DAY;
    return isDone ? (each.endedAt ?? now) + each.options.keepDays * DAY : now + DAY;
  };
  const purgeAt = Math.max(...flow.map(purgeAtOf));
  const ifUnchanged = (read: Task, next: (current: Task) => Task): Promise<unknown> =>
    changeTask(context, read, (current) => (current.revision === read.revision ? next(current) : undefined));
  if (purgeAt > now) await ifUnchanged(task, (current) => ({ ...current, purgeAt }));
  else await pMap(flow, (each) => ifUnchanged(each, (current) => remove(current, "the purge", now)), FAN_OUT);
}

/** Removes a task's tombstone. If the task was the last of a job that has completed, the job is deleted too. */
export async function deleteTaskTombstone(context: Context, task: Task): Promise<void> {
  const { store, clock } = context;
  const job = task.next === null && !task.extra ? await jobOf(store, task) : undefined;
  if (job) {
    const isLast = (each: Job): boolean => each.completed === true && !each.trigger && each.sequence === task.sequence;
    await changeJob(context, job, (each) => (isLast(each) ? { ...each, deletedAt: clock.now() } : undefined));
  }
  const former =
    !job && belongsToJob(task) && task.jobVersion === undefined && (await store.formerSeries.get(seriesOf(task)));
  if (former && former.id === task.series && task.next === null && !task.extra)
    await store.formerSeries.remove(former.key, former);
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

export async function deleteJobTombstone(context: Context, job: Job): Promise<void> {
  const { store } = context;
  if (job.changedIn.trigger !== undefined) await store.forgetTrigger(job.id);
  await unlinkJob(context, job);
  await store.jobs.remove(job.id, job);
}
