import type { Instant } from "../../calendar/index.js";
import { ENGINE, sameJson } from "../../model/change.js";
import { isPermanent } from "../../model/errors.js";
import { awaitsDbmsJobRetry } from "../../model/inbox/dbms-job.js";
import { followDbmsJob } from "../../model/inbox/follow-dbms-job.js";
import { changedSince, copyFields, holdOf, type Job } from "../../model/job/job.js";
import { fieldsToCopy } from "../../model/job/task-edits.js";
import { catchingUpFrom } from "../../model/migration/catch-up.js";
import { plannedStartOf } from "../../model/task/jitter.js";
import { remove } from "../../model/task/lifecycle.js";
import { leaveOutMissed } from "../../model/task/missed.js";
import { withDefaults } from "../../model/task/parameters.js";
import { hasDates, type MissedPolicy } from "../../model/task/schedule.js";
import { standsForJob } from "../../model/task/series.js";
import { hasBegun, held, isOpen, released, type Task } from "../../model/task/task.js";
import { withDate } from "../../model/task/timing.js";
import type { Lookups } from "../lookups.js";
import { tasksToFollow } from "./draft-from-job.js";
import { following, predecessorsOf } from "./predecessors.js";
import { readFlow } from "./read-flow.js";
import { rescheduled } from "./reschedule.js";
import { compileStored } from "./timetable.js";

/** Whether the job has changed since the task was last brought in line with it. */
export function isBehind(task: Task, job: Job): boolean {
  return isOpen(task) && (task.jobVersion ?? 0) < job.version;
}

export function hasOldSchedule(task: Task, job: Job): boolean {
  return isBehind(task, job) && changedSince(job, task.jobVersion).includes("schedule");
}

/**
 * Returns the task with the changes that its job has had. A run that has begun is left alone, and so is an extra task.
 * Those take only the job's name.
 */
export async function followJob(lookups: Lookups, before: Task, job: Job, now: Instant): Promise<Task> {
  const own = fieldsToCopy(job, before);
  if (awaitsDbmsJobRetry(before) && own.length === 0) return followDbmsJob(before, job, now);
  const fields = changedSince(job, before.jobVersion).filter((field) => !own.includes(field));
  if (before.extra || hasBegun(before)) {
    // It keeps its version, which tells its successor what has changed since.
    const named = { ...before, name: job.name, jobVersion: before.jobVersion ?? 0 };
    const isHeld = standsForJob(before) && before.hold?.cause === "user";
    if (isHeld && fields.includes("state") && !holdOf(job)) return released(named);
    return sameJson(named, before) ? before : named;
  }
  let task: Task = { ...before, name: job.name, jobVersion: job.version };
  if (job.deletedAt !== undefined) return withdrawn(task, now);
  if (job.onDemand) return withdrawn({ ...task, unscheduled: true }, now);

  task = copyFields(task, job, fields);
  if (fields.includes("flow")) task = await withFlowOf(lookups, task, job);
  if (task.anchor !== before.anchor || !sameJson(task.options.schedule, before.options.schedule)) {
    task = await withNewDate(lookups, before, task, now);
  }
  // Without a flow or a date, it would run at once.
  if (before.options.flow && !task.options.flow && !hasDates(task.options.schedule) && job.options.flow) {
    return withdrawn(task, now);
  }
  if (!isOpen(task)) return task;
  if (fields.includes("state")) task = await withStateOf(lookups, task, job);
  return withDefaults(task, (await lookups.script(task.script)).spec);
}

/** Deletes a waiting task that its job no longer calls for. */
export function withdrawn(task: Task, now: Instant): Task {
  return remove(task, ENGINE, now);
}

async function withFlowOf(lookups: Lookups, task: Task, { options: { flow } }: Job): Promise<Task> {
  const predecessors = flow ? await tasksToFollow(lookups, task, flow, predecessorsOf(task)) : [];
  if (flow && predecessors.length > 0) return following(task, flow, predecessors);
  return withDate({ ...task, options: { ...task.options, flow: undefined }, flow: undefined });
}

async function withNewDate(lookups: Lookups, before: Task, changed: Task, now: Instant): Promise<Task> {
  // The task becomes the only one, and `planAhead` then adds any that the job has created ahead.
  const { precreate } = changed.options.schedule ?? {};
  const plain = (task: Task): Task => {
    const schedule = task.options.schedule && { ...task.options.schedule, precreate: undefined };
    return { ...task, options: { ...task.options, schedule }, next: undefined };
  };
  try {
    const placed = await rescheduled(lookups, plain(before), plain(changed), {}, now);
    const free = placed.hold?.cause === "calendar" ? released(placed) : placed;
    return precreate ? { ...free, options: changed.options } : free;
  } catch (error) {
    if (!isPermanent(error)) throw error;
    if (error.code === "OSC-10011") return withdrawn({ ...changed, next: undefined }, now);
    // A calendar or a window has been deleted since the job was changed.
    return held({ ...changed, calendars: (await compileStored(lookups, changed)).calendars }, "calendar", error.detail);
  }
}

async function withStateOf(lookups: Lookups, task: Task, job: Job): Promise<Task> {
  const hold = holdOf(job, task.position.occurrence.at);
  const cause = task.hold?.cause;
  if (cause === "owner" || cause === "queue") return task;
  // A user can hold one of the tasks that were created ahead, and that hold is not the job's to end.
  if (cause === "user" && task.edited?.isForJob === false && task.edited.fields.includes("state")) return task;
  if (hold) return cause === "user" && !job.disabled?.reason ? task : held(task, hold.cause, hold.detail);
  if (cause === undefined || cause === "calendar" || !job.enabled) return task;
  const { missing, timetable } = await compileStored(lookups, task);
  if (missing.length > 0) return held(task, "calendar", `Calendar ${missing[0]} does not exist`);
  const { from, at } = job.enabled;
  if (from !== undefined) return catchingUpFrom(released(task), timetable, from) ?? withdrawn(task, at);
  const isDated = hasDates(task.options.schedule) || task.flow !== undefined;
  return isDated ? withoutMissed(lookups, released(task), job.enabled.missed, job.enabled.at) : released(task);
}

/** Leaves out the run times that went by before `at`, for a task that has just been released. */
export async function withoutMissed(lookups: Lookups, task: Task, policy: MissedPolicy, at: Instant): Promise<Task> {
  if (policy === "first" || plannedStartOf(task) >= at) return task;
  if (task.flow?.recurs && !task.recurring) {
    // A follower has no run times of its own. It moves on to the first run of its flow that had not ended by then.
    const missedBefore = policy === "none" ? at : await endBeforeLatestRun(lookups, task, at);
    return (await readFlow(lookups.store, { ...task, flow: { ...task.flow, missedBefore } })).task;
  }
  return leaveOutMissed(task, (await compileStored(lookups, task)).timetable, policy, at);
}

/** Returns the moment just before the latest run of the follower's flow ended. */
async function endBeforeLatestRun({ store }: Lookups, follower: Task, at: Instant): Promise<Instant> {
  let latest = 0;
  for (let id = predecessorsOf(follower).at(-1); id !== undefined; ) {
    const task = await store.tasks.get(id);
    if (task?.endedAt === undefined || task.endedAt > at) break;
    [latest, id] = [task.endedAt, task.next?.id];
  }
  return latest - 1;
}
