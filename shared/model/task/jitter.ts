import { createHash } from "node:crypto";
import { formatInstant, type Instant, parseDuration, type Timetable } from "../../calendar/index.js";
import { SECOND } from "../clock.js";
import { invalid } from "../errors.js";
import { seriesOf, type Task } from "./task.js";

/** How many of a schedule's first runs are looked at to find the shortest time between two. */
const RUNS_CHECKED = 200;

/**
 * Returns how long after `runTime` a task of this job starts: whole seconds, and less than its `schedule.jitter`. It
 * follows from the job's name and the run time alone, so a forecast shows what will happen.
 */
export function offsetAt(task: Task, runTime: Instant): number {
  const jitter = task.options.schedule?.jitter;
  if (jitter === undefined) return 0;
  const random = createHash("sha256")
    .update(`${seriesOf(task)} ${runTime}`)
    .digest()
    .readUInt32BE();
  return (random % Math.ceil(parseDuration(jitter) / SECOND)) * SECOND;
}

/** A task that was moved by hand starts at exactly that time. */
export function offsetOf(task: Task): number {
  return task.extra || task.position.movedTo !== undefined ? 0 : offsetAt(task, task.scheduledAt);
}

/** When the task's first attempt is to start. This is what users see as `scheduledAt`. */
export function plannedStartOf(task: Task): Instant {
  return task.scheduledAt + offsetOf(task);
}

/** Returns the run time whose task starts at `start`. If there is none, it returns `start`. */
export function runTimeStartingAt(task: Task, timetable: Timetable, start: Instant): Instant {
  const jitter = task.options.schedule?.jitter;
  if (jitter === undefined) return start;
  const isMatch = (at: Instant): boolean => at + offsetAt(task, at) === start;
  const known = [task.scheduledAt, ...task.skipped.map(({ at }) => at)].find(isMatch);
  if (known !== undefined) return known;
  const first = timetable.seek(start - parseDuration(jitter), 1);
  return [first, first && timetable.next(first)].find((date) => date && isMatch(date.at))?.at ?? start;
}

/** Refuses a jitter that could put a run's start after the next run time. */
export function checkJitter(jitter: string, timetable: Timetable, now: Instant): void {
  let date = timetable.first(now);
  for (let checked = 0; date && checked < RUNS_CHECKED; checked++) {
    const next = timetable.next(date);
    if (next && next.at - date.at < parseDuration(jitter)) {
      const runs = `${formatInstant(date.at)} and ${formatInstant(next.at)}`;
      throw invalid("schedule.jitter", `A jitter of ${jitter} is longer than the time between the runs at ${runs}.`);
    }
    date = next;
  }
}
