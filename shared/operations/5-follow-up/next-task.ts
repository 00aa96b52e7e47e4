import { sameJson } from "../../model/change.js";
import type { PendingFollowUp } from "../../model/follow-up.js";
import { awaitsDbmsJobRetry } from "../../model/inbox/dbms-job.js";
import { followDbmsJob } from "../../model/inbox/follow-dbms-job.js";
import type { Job } from "../../model/job/job.js";
import { countResult, noteRunning, usualRangeOfJob } from "../../model/job/results.js";
import { copyEdit, fieldsToCopy } from "../../model/job/task-edits.js";
import { withUnusualDuration } from "../../model/prediction/durations.js";
import { dateAfter, leaveOutMissed } from "../../model/task/missed.js";
import { placeAt } from "../../model/task/position.js";
import { isReadyForNext } from "../../model/task/series.js";
import { belongsToJob, hasBegun, isOpen, type Task } from "../../model/task/task.js";
import type { Context } from "../context.js";
import { Lookups } from "../lookups.js";
import { deriveJob, seriesFollowedBy } from "../tasks/derive-job.js";
import { draftSuccessor } from "../tasks/draft-from-job.js";
import { findJob, lookUpJobOf } from "../tasks/find-job.js";
import { followJob, isBehind, withdrawn } from "../tasks/follow-job.js";
import { currentTaskOf } from "../tasks/job-tasks.js";
import { predecessorsOf } from "../tasks/predecessors.js";
import { readFlow } from "../tasks/read-flow.js";
import { compileStored } from "../tasks/timetable.js";
import { changeJob, storeJob } from "./change-job.js";
import { changeTask, createNextTask } from "./change-task.js";
import { planAhead } from "./plan-ahead.js";

/**
 * Runs after a task of a series has ended, started or been edited. It creates the next task if that is due, points this
 * task at it, and updates the job, in that order. The next task's id is derived and each attempt is counted only once,
 * so all three steps can be repeated after a crash at any point.
 */
export async function advanceSeries(context: Context, task: Task): Promise<void> {
  const { store, clock } = context;
  if (awaitsDbmsJobRetry(task) && (await applyChangesBeforeRetry(context, task))) return;
  const lookups = await lookupsFor(context, task);
  if (belongsToJob(task) && isReadyForNext(task)) lookups.readAhead("scripts", task.script);
  const found = belongsToJob(task) ? await lookUpJobOf(lookups, task) : await jobIfItRecurs(context, task);
  if (found === "undecided") return;
  const job = found && (await storeJob(context, found));
  if (!job || job.deletedAt !== undefined) {
    if (isReadyForNext(task)) await pointAt(context, task, null);
    return;
  }

  if (task.status === "finished") {
    const usual = usualRangeOfJob(job, task.id);
    await changeTask(context, task, (each) => withUnusualDuration(each, usual, clock.now()));
  }

  const predecessors = fieldsToCopy(job, task).includes("flow") ? await seriesFollowedBy(store, task) : [];
  const withNews = (each: Job): Job =>
    noteRunning(countResult(copyEdit(each, task, predecessors), task, clock.now()), task);
  // The next task is made from the job as it is about to be, so the failure that breaks the job also holds that task.
  const made = isReadyForNext(task) ? await createNext(context, lookups, withNews(job), task) : undefined;
  if (task.needsNext && !isOpen(task)) await releaseEarlyTask(context, task, made?.id ?? task.next?.id);

  const isOwn = !task.extra && task.sequence >= job.sequence;
  const hasMadeWay = !isOpen(task) || task.options.schedule?.overlap;
  const isNextCurrent = made && hasMadeWay && task.sequence === job.sequence;
  const current = isNextCurrent ? made : isOwn && hasMadeWay ? await currentTaskOf(store, job) : undefined;
  const idle =
    current && !isOpen(current) && current.next === null ? await idleAfter(context, job, current) : undefined;
  const { job: updated } = await changeJob(context, job, (before) => {
    const after = withNews(before);
    if (!current || current.sequence < after.sequence) return after;
    const isSame = current.sequence === after.sequence && Boolean(idle) === Boolean(after.idle);
    return isSame ? after : { ...after, sequence: current.sequence, idle };
  });
  if (made?.options.schedule?.precreate) await planAhead(context, updated);
  // The job may have been read before this task ended. A change to it since then has found no next task to apply to.
  if (current && current.id !== task.id && !hasBegun(current) && isBehind(current, updated))
    await changeTask(context, current, (next) =>
      isBehind(next, updated) ? followJob(new Lookups(store), next, updated, clock.now()) : undefined,
    );
}

/** Applies what was done to a dbms_job job while the failed attempt ran. Returns whether that changed the task. */
async function applyChangesBeforeRetry(context: Context, task: Task): Promise<boolean> {
  const job = await context.store.jobs.get(task.series);
  if (job && job.deletedAt === undefined && fieldsToCopy(job, task).length > 0) return false;
  const follow = (each: Task): Task | undefined =>
    awaitsDbmsJobRetry(each) ? followDbmsJob(each, job, context.clock.now()) : undefined;
  return (await changeTask(context, task, follow)).written;
}

/** What was read together with the task is used once, and only if the task has not seen a newer version of its job. */
async function lookupsFor({ store, readWithTask }: Context, task: Task): Promise<Lookups> {
  const early = readWithTask.get(task.id);
  readWithTask.delete(task.id);
  const job = await early?.storedJob(task.series);
  return early && job && job.version >= (task.jobVersion ?? 0) ? early : new Lookups(store);
}

/** A follower without a name belongs to no job until it turns out that one of its predecessors recurs. */
async function jobIfItRecurs({ store }: Context, task: Task): Promise<Job | "undecided" | undefined> {
  const predecessors = await store.tasks.getMany(predecessorsOf(task));
  if (predecessors.some(({ next }) => next === undefined)) return "undecided";
  if (!predecessors.some(({ next }) => next)) return undefined;
  return (await store.jobs.get(task.series)) ?? deriveJob(store, task.series, undefined, task);
}

/** Returns the next task, or undefined if there is none or none yet. */
async function createNext(context: Context, lookups: Lookups, job: Job, task: Task): Promise<Task | undefined> {
  const now = context.clock.now();
  const { task: draft, missed } = await draftSuccessor(lookups, job, task, now);
  // A task that is still under way may yet get a successor, if its job is changed.
  if (draft === undefined || (draft === null && task.needsNext && isOpen(task))) return undefined;
  const isEarly = isOpen(task) && !task.options.schedule?.overlap;
  const created = draft && (await createNextTask(context, isEarly ? { ...draft, previous: task.id } : draft));
  const next = created ? created.task : null;
  const pointer = next && { id: next.id, at: next.scheduledAt };
  const pointed = await pointAt(context, task, pointer, missed, created?.announcements);
  if (!next) return undefined;
  // Another invocation has meanwhile found that the series is over.
  if (pointed?.next === null)
    await changeTask(context, next.id, (each) => (each.leg === 0 ? withdrawn(each, now) : undefined));
  return pointed?.next === null ? undefined : next;
}

async function pointAt(
  context: Context,
  known: Task,
  next: Task["next"],
  missed?: Task["missed"],
  announcements: PendingFollowUp[] = [],
): Promise<Task | undefined> {
  const point = (task: Task): Task | undefined => {
    if (task.next !== undefined) return undefined;
    const added = announcements.map((work) => ({ ...work, revision: task.revision + 1, since: context.clock.now() }));
    return { ...task, next, missed: missed ?? task.missed, pending: [...task.pending, ...added] };
  };
  return (await changeTask(context, known, point)).task;
}

/** Lets a task start that was created while `last` was under way. Only now is it known which run times have gone by. */
async function releaseEarlyTask(context: Context, last: Task, id: string | undefined): Promise<void> {
  if (id === undefined) return;
  const lookups = new Lookups(context.store);
  const endedAt = last.endedAt ?? context.clock.now();
  await changeTask(context, id, async (early) => {
    if (early.previous !== last.id) return undefined;
    const task = { ...early, previous: undefined, flow: early.flow && { ...early.flow, missedBefore: endedAt } };
    if (!isOpen(task) || task.position.movedTo !== undefined || task.position.offGrid || task.catchesUp) return task;
    if (!task.recurring) return (await readFlow(context.store, task)).task;
    const { schedule } = task.options;
    const { timetable } = await compileStored(lookups, task);
    if (!task.unskipped && task.anchor === last.anchor && sameJson(schedule, last.options.schedule)) {
      const { date, missed } = dateAfter(last, timetable, endedAt);
      return placeAt({ ...task, missed }, timetable, date, task.position.floor) ?? withdrawn(task, endedAt);
    }
    return schedule?.catchUp
      ? task
      : leaveOutMissed(task, timetable, schedule?.missed === "latest" ? "latest" : "none", endedAt);
  });
}

/** `last` is the job's last task, and no other follows it. */
async function idleAfter(context: Context, job: Job, last: Task): Promise<Job["idle"]> {
  return { version: last.jobVersion ?? 0, follows: await followsOnDemand(context, job) };
}

/** Whether the job has no run times of its own, and follows a job that runs on demand. */
export async function followsOnDemand({ store }: Context, { options, recurring }: Job): Promise<true | undefined> {
  const above = recurring ? [] : await Promise.all((options.flow?.after ?? []).map((id) => findJob(store, id)));
  return above.some((job) => job?.onDemand || job?.idle?.follows) || undefined;
}
