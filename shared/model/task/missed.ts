import { type Instant, type Occurrence, ScheduleError, type Timetable } from "../../calendar/index.js";
import { MINUTE } from "../clock.js";
import { offsetOf, plannedStartOf } from "./jitter.js";
import { end } from "./lifecycle.js";
import { placeAt } from "./position.js";
import { hasBegun, type MissedDates, type Task } from "./task.js";

/** With `missed: "none"`, a task that is later than this does not run. */
export const MISSED_AFTER_MS = MINUTE;

/** Run times that follow one another in a schedule. */
export interface Stretch {
  missed: MissedDates;
  last: Occurrence | undefined;
}

/** Returns the run times from `first` that lie before `before`, or undefined if there is none. */
export function datesBefore(timetable: Timetable, first: Occurrence | undefined, before: Instant): Stretch | undefined {
  if (!first || first.at >= before) return undefined;
  // Dates that are left out do not count toward maxRuns, so they are numbered in a way that never reaches it.
  const from = { ...first, run: Number.NEGATIVE_INFINITY };
  try {
    const last = timetable.advance(from, Number.POSITIVE_INFINITY, before);
    const count = leastThat((steps) => timetable.advance(from, steps, before).at >= last.at) + 1;
    return { missed: { from: first.at, to: last.at, count }, last };
  } catch (error) {
    if (!(error instanceof ScheduleError)) throw error;
    return { missed: { from: first.at, to: before, count: null }, last: undefined };
  }
}

/** Returns the smallest whole number that passes the test. All larger numbers must pass it too. */
function leastThat(test: (number: number) => boolean): number {
  let [low, high] = [0, 0];
  while (!test(high)) [low, high] = [high + 1, 2 * high + 1];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (test(middle)) high = middle;
    else low = middle + 1;
  }
  return high;
}

/** Returns the latest of the run times, numbered as if it were the first, and the others as missed. */
function latestOf(timetable: Timetable, first: Occurrence, last: Occurrence): NextDate {
  return { date: { ...last, run: first.run }, missed: datesBefore(timetable, first, last.at)?.missed };
}

export interface NextDate {
  date: Occurrence | undefined;
  missed?: MissedDates;
}

/** Returns the run time that follows a task which ended at `endedAt`, and the run times that this leaves out. */
export function dateAfter(task: Task, timetable: Timetable, realEnd: Instant): NextDate {
  const { options, position } = task;
  // Repeats that count from the end of a run have no fixed times that could be missed.
  if (options.schedule?.repeat?.from === "end") return { date: timetable.next(position.occurrence, { at: realEnd }) };
  // The time that jitter has added is taken off, so that it never makes a job miss a run.
  const endedAt = realEnd - offsetOf(task);
  const date = timetable.next(position.occurrence, { at: endedAt });
  const first = endedAt > position.occurrence.at ? timetable.next(position.occurrence) : undefined;
  const gone = datesBefore(timetable, first, Math.min(endedAt + 1, date?.at ?? Number.POSITIVE_INFINITY));
  if (first && gone?.last && options.schedule?.missed === "latest") return latestOf(timetable, first, gone.last);
  return { date, missed: gone?.missed };
}

/**
 * Moves a waiting task whose run time lies before `now`: to the latest run time that has gone by, or to the first that
 * is still ahead. A task that has no such run time of its own is passed.
 */
export function leaveOutMissed(task: Task, timetable: Timetable, policy: "latest" | "none", now: Instant): Task {
  if (plannedStartOf(task) >= now) return task;
  const { occurrence } = task.position;
  const own: MissedDates = { from: task.scheduledAt, to: task.scheduledAt, count: 1 };
  const passed = (missed: MissedDates): Task => end({ ...task, missed }, "passed", undefined, now);
  if (task.next !== undefined || !task.recurring) {
    return policy === "none" || (task.next && task.next.at < now) ? passed(own) : task;
  }
  const unmoved = {
    ...task,
    position: { ...task.position, movedTo: undefined },
    ready: undefined,
    unskipped: undefined,
  };
  const gone = datesBefore(timetable, occurrence, now);
  if (policy === "latest") {
    if (!gone?.last || gone.last.at === occurrence.at) return task;
    const { date, missed } = latestOf(timetable, occurrence, gone.last);
    return placeAt({ ...unmoved, missed }, timetable, date, gone.last.at) ?? task;
  }
  const following = gone?.last ? timetable.next(gone.last) : gone ? timetable.seek(now, occurrence.run) : occurrence;
  const missed = gone?.missed ?? own;
  const date = following && { ...following, run: occurrence.run };
  return placeAt({ ...unmoved, missed }, timetable, date, now) ?? passed(missed);
}

/** Whether `schedule.missed` may have to move this task when it is due. */
export function mayMissDates(task: Task): boolean {
  const policy = task.options.schedule?.missed ?? "first";
  return policy !== "first" && !hasBegun(task) && task.position.movedTo === undefined;
}

/** Returns what `schedule.missed` makes of a due task, or undefined if the task is to run for its own date. */
export function applyMissedPolicy(task: Task, timetable: Timetable, now: Instant): Task | undefined {
  const policy = task.options.schedule?.missed;
  if (policy === undefined || policy === "first") return undefined;
  const following = task.next === undefined ? timetable.next(task.position.occurrence) : task.next;
  const isOvertaken = Boolean(following && following.at < now - offsetOf(task));
  const isLate = now - Math.max(plannedStartOf(task), task.freedAt ?? 0) > MISSED_AFTER_MS;
  const moved = isOvertaken || (isLate && policy === "none") ? leaveOutMissed(task, timetable, policy, now) : task;
  return moved === task ? undefined : moved;
}
