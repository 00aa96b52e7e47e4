import type { Instant, Occurrence } from "../../calendar/index.js";
import { sameJson } from "../../model/change.js";
import { changedSince, holdOf, type Job } from "../../model/job/job.js";
import { usualRangeOfJob } from "../../model/job/results.js";
import { leavesNothingOut, stillCatchesUp } from "../../model/migration/catch-up.js";
import { dateAfter, datesBefore, type NextDate } from "../../model/task/missed.js";
import type { Flow } from "../../model/task/options.js";
import { withDefaults } from "../../model/task/parameters.js";
import { placeAt } from "../../model/task/position.js";
import { hasDates } from "../../model/task/schedule.js";
import { idInSeries, newTask, singleOccurrence, successorOf } from "../../model/task/series.js";
import { hasEnded, held, isOpen, type MissedDates, type Task } from "../../model/task/task.js";
import type { Lookups } from "../lookups.js";
import { findJob } from "./find-job.js";
import { fromNextOpening, heldForWindow } from "./follow-window.js";
import { currentTaskOf } from "./job-tasks.js";
import { following, predecessorsOf, runToFollow } from "./predecessors.js";
import { readFlow } from "./read-flow.js";
import { differsOnlyInBounds } from "./reschedule.js";
import { type Compiled, compileStored } from "./timetable.js";

/**
 * `task` is null if the series is over. It is undefined if that depends on a predecessor, whose follow-up will cause
 * another try. `missed` is set if the series ends with run times left out.
 */
export interface Successor {
  task: Task | null | undefined;
  missed?: MissedDates;
}

/** Drafts the task that follows `last`. The job gives the definition, and `last` only the place in the schedule. */
export async function draftSuccessor(lookups: Lookups, job: Job, last: Task, now: Instant): Promise<Successor> {
  if (job.onDemand || job.deletedAt !== undefined) return { task: null };
  const { script, owner, anchor, recurring, options, parameters, name, version: jobVersion } = job;
  const model: Task = { ...last, script, owner, anchor, recurring, options, parameters, name, jobVersion };
  const sequence = await sequenceAfter(lookups, job, last);
  const { occurrence } = last.position;
  const isRescheduled = anchor !== last.anchor || !sameJson(options.schedule, last.options.schedule);

  if (recurring || (isRescheduled && hasDates(options.schedule))) {
    const compiled = await compileStored(lookups, job);
    const endedAt = last.endedAt ?? (last.needsNext ? now : last.startedAt) ?? now;
    const keepsDates = anchor === last.anchor && differsOnlyInBounds(last.options.schedule, options.schedule);
    const { date, missed }: NextDate = keepsDates
      ? dateAfter(model, compiled.timetable, leavesNothingOut(job, last) ? occurrence.at : endedAt)
      : {
          date: compiled.timetable.seek(Math.max(occurrence.at, last.endedAt ?? now) + 1, occurrence.run + 1),
          missed: await backlogAfter(lookups, last, Math.min(endedAt, job.updatedAt)),
        };
    const blank = successorOf(model, date ?? { ...occurrence, run: occurrence.run + 1 }, now, sequence);
    const placed = await place(
      lookups,
      { ...blank, missed, catchesUp: stillCatchesUp(job, last, blank, now), skipped: keepsDates ? blank.skipped : [] },
      compiled,
      date,
      now,
    );
    if (!placed) return { task: null, missed };
    // A follower that had to wait for its predecessor's date keeps the predecessor's pace, if that costs it no run.
    const waited = last.flow !== undefined && last.flow.date > occurrence.at;
    const upTo = waited
      ? (compiled.timetable.next(placed.position.occurrence)?.at ?? Number.MAX_SAFE_INTEGER) - 1
      : undefined;
    return { task: await finish(lookups, job, await inFlowAfter(lookups, job, last, placed, now, upTo)) };
  }

  const blank = successorOf({ ...model, calendars: [] }, singleOccurrence(occurrence.at), now, sequence);
  const follower = await inFlowAfter(lookups, job, last, blank, now);
  const predecessors = await lookups.store.tasks.getMany(predecessorsOf(follower));
  const isSpent = ({ id }: Task): boolean => follower.flow?.spent?.includes(id) === true;
  if (predecessors.some((each) => isSpent(each) && each.next === undefined)) return { task: undefined };
  const goesOn = predecessors.some((each) => (isSpent(each) ? each.next : isOpen(each)));
  return { task: goesOn ? await finish(lookups, job, follower) : null };
}

/** A task can start while those after it are being created ahead. Its successor is then the first of those. */
async function sequenceAfter({ store }: Lookups, job: Job, last: Task): Promise<number> {
  const highest = Math.max(last.sequence, job.precreated ?? 0);
  for (let sequence = last.sequence + 1; last.options.schedule?.precreate && sequence <= highest; sequence++) {
    if ((await store.tasks.get(idInSeries(job.id, sequence)))?.deletedAt === undefined) return sequence;
  }
  return highest + 1;
}

/** Returns the run times of the task's own schedule that follow it and lie before `before`. */
async function backlogAfter(lookups: Lookups, task: Task, before: Instant): Promise<MissedDates | undefined> {
  if (!task.recurring || task.options.schedule?.repeat?.from === "end") return undefined;
  const { timetable } = await compileStored(lookups, task);
  return datesBefore(timetable, timetable.next(task.position.occurrence), before)?.missed;
}

/** Drafts the first task of a job that has none. Returns undefined if its schedule or its flow gives it none. */
export async function draftFirstTask(
  lookups: Lookups,
  job: Job,
  last: Task | undefined,
  now: Instant,
): Promise<Task | undefined> {
  const { schedule, flow } = job.options;
  const compiled = await compileStored(lookups, job);
  const { timetable } = compiled;
  let date = timetable.first(last ? now : (job.startsFrom ?? now));
  if (last && hasDates(schedule)) {
    const keepsDates = job.anchor === last.anchor && differsOnlyInBounds(last.options.schedule, schedule);
    const { at, run } = last.position.occurrence;
    // A deleted task has not used up its date.
    const used = Number(hasEnded(last));
    if (job.recurring) date = timetable.seek(Math.max(date?.at ?? now, used * (at + 1)), keepsDates ? run + used : 1);
    else if (used && (keepsDates || (schedule?.start === last.options.schedule?.start && (date?.at ?? 0) <= now)))
      date = undefined;
  }
  if (!date) return undefined;
  const sequence = Math.max(job.sequence, job.precreated ?? 0, last?.sequence ?? 0) + 1;
  const definition = { ...job, options: { ...job.options, flow: undefined }, calendars: compiled.calendars };
  const blank: Task = {
    ...newTask(idInSeries(job.id, sequence), definition, date, now),
    ...{ series: job.id, name: job.name, sequence, jobVersion: job.version },
  };
  if (!flow) return finish(lookups, job, blank);
  const predecessors = await tasksToFollow(lookups, blank, flow, []);
  if (!hasDates(schedule) && !predecessors.some((each) => isOpen(each) || !last)) return undefined;
  return finish(lookups, job, predecessors.length === 0 ? blank : following(blank, flow, predecessors));
}

async function place(
  lookups: Lookups,
  successor: Task,
  { timetable, calendars, missing }: Compiled,
  date: Occurrence | undefined,
  now: Instant,
): Promise<Task | undefined> {
  const blank = { ...successor, calendars };
  const placed = placeAt(blank, timetable, date, blank.position.floor);
  // A missing calendar does not end the series. The next task is held until someone fixes the calendar.
  if (missing.length > 0) return held(placed ?? blank, "calendar", `Calendar ${missing[0]} does not exist`);
  return placed ?? heldForWindow(lookups, blank, now);
}

/** Gives the successor the predecessors of `last`, marked as spent, and any that the job has been given since. */
async function inFlowAfter(
  lookups: Lookups,
  job: Job,
  last: Task,
  successor: Task,
  now: Instant,
  upTo?: Instant,
): Promise<Task> {
  const { flow } = job.options;
  const hasChanged = changedSince(job, last.jobVersion).includes("flow");
  if (!flow || !(flow.reschedule || (hasChanged && !last.options.flow))) return successor;
  const spent = predecessorsOf(last).filter((id) => !last.flow?.kept?.includes(id));
  const linked = hasChanged ? await tasksToFollow(lookups, successor, flow, spent) : undefined;
  const after = linked?.map(({ id }) => id) ?? spent;
  if (after.length === 0) return successor;
  const date = successor.position.occurrence.at;
  return {
    ...successor,
    options: { ...successor.options, flow: { ...flow, after } },
    flow: { date, seen: {}, spent, upTo, leads: last.flow?.leads, missedBefore: last.endedAt ?? now },
  };
}

/**
 * Returns the tasks to wait for in each series of a job's flow. The follower keeps those that it is linked to already.
 * A job that runs on demand has no task to wait for.
 */
export async function tasksToFollow(lookups: Lookups, follower: Task, flow: Flow, linked: string[]): Promise<Task[]> {
  const { store } = lookups;
  const known = await store.tasks.getMany(linked);
  const inSeries = async (series: string): Promise<Task[]> => {
    const own = known.filter((task) => task.series === series);
    if (own.length > 0) return own;
    const job = await findJob(store, series);
    const current = job ? await currentTaskOf(store, job) : await store.tasks.get(series);
    if (!current || current.deletedAt !== undefined || (job?.idle && !job.completed)) return [];
    return [await runToFollow(lookups, follower, current)];
  };
  return (await Promise.all(flow.after.map(inSeries))).flat();
}

async function finish(lookups: Lookups, job: Job, draft: Task): Promise<Task> {
  const [{ task }, script] = await Promise.all([
    fromNextOpening(lookups, draft).then((each) => readFlow(lookups.store, each)),
    lookups.script(job.script),
  ]);
  const hold = holdOf(job, task.position.occurrence.at);
  const timed = { ...task, usual: usualRangeOfJob(job) };
  return withDefaults(hold ? held(timed, hold.cause, hold.detail) : timed, script.spec);
}
