import {
  addDuration,
  formatInstant,
  type Instant,
  type Occurrence,
  onDate,
  skipOccurrences,
  type Timetable,
} from "../../calendar/index.js";
import { type BelfryError, conflict, invalid } from "../errors.js";
import type { Edit } from "./requests.js";
import type { Position, SkippedDate, Task } from "./task.js";
import { withDate } from "./timing.js";

export const MAX_SKIPPED_DATES = 100;

export function noDate(): BelfryError {
  return invalid("schedule", "The schedule has no date from now on.", "OSC-10011");
}

/** Steps over the dates that were skipped ahead of time. */
export function pastSkipped(
  timetable: Timetable,
  from: Occurrence | undefined,
  skipped: SkippedDate[],
): Occurrence | undefined {
  let occurrence = from;
  while (occurrence) {
    const { at } = occurrence;
    const skip = skipped.find((date) => date.at === at);
    if (!skip) break;
    const result = skipOccurrences(timetable, occurrence, { count: 1, countsTowardMax: skip.countsTowardMax });
    occurrence = "next" in result ? result.next : undefined;
  }
  return occurrence;
}

/** Puts the task on the first date from `from` that is not skipped. Returns undefined if there is no such date. */
export function placeAt(
  task: Task,
  timetable: Timetable,
  from: Occurrence | undefined,
  floor: Instant,
): Task | undefined {
  const occurrence = pastSkipped(timetable, from, task.skipped);
  if (!from || !occurrence) return undefined;
  const position: Position = { occurrence, floor, movedTo: task.position.movedTo };
  const unskipped = occurrence === from ? task.unskipped : (task.unskipped ?? { ...position, occurrence: from });
  return withDate({ ...task, recurring: timetable.recurring, position, unskipped });
}

/** Works out the date again, after a change to the schedule or a calendar. A date that is due already stays due. */
export function redate(task: Task, timetable: Timetable, now: Instant): Task | undefined {
  const { occurrence, floor } = task.position;
  const from = Math.max(floor, Math.min(now, occurrence.at));
  if (!task.options.schedule?.precreate) return placeAt(task, timetable, timetable.seek(from, occurrence.run), floor);
  // A task that was created ahead keeps its date if it can, and never takes that of the next one.
  const kept = timetable.seek(occurrence.at, occurrence.run);
  const date = kept?.at === occurrence.at ? kept : timetable.seek(from, occurrence.run);
  return date && date.at < (task.next?.at ?? Number.POSITIVE_INFINITY)
    ? placeAt(task, timetable, date, floor)
    : undefined;
}

/** Sets the task's run time by hand, even to a time outside its schedule. The next task follows the schedule again. */
export function placeOffGrid(task: Task, at: Instant): Task {
  const { occurrence, movedTo } = task.position;
  const shifted = {
    run: occurrence.run,
    repeat: occurrence.repeat,
    at,
    base: occurrence.repeat > 1 ? occurrence.base : at,
  };
  return withDate({ ...task, position: { occurrence: shifted, floor: at, offGrid: true, movedTo } });
}

export function adjusted(at: Instant, adjust: NonNullable<Edit["adjust"]>, zone: string): Instant {
  const onDay = adjust.onDate === undefined ? at : onDate(at, adjust.onDate, zone);
  return adjust.by === undefined ? onDay : addDuration(onDay, adjust.by, zone);
}

function cannotSkip(task: Task, last: Instant): BelfryError {
  return conflict("OSC-10021", `Task ${task.id} cannot be skipped that far: its last date is ${formatInstant(last)}.`);
}

function remember(task: Task, dates: Instant[], countsTowardMax: boolean): SkippedDate[] {
  const fresh = dates.filter((at) => !task.skipped.some((date) => date.at === at));
  return [...task.skipped, ...fresh.map((at) => ({ at, countsTowardMax }))].sort((a, b) => a.at - b.at);
}

export function skipAhead(
  task: Task,
  timetable: Timetable,
  how: { count?: number; until?: Instant; countsTowardMax: boolean },
): Task {
  const result = skipOccurrences(timetable, task.position.occurrence, how);
  if ("last" in result) throw cannotSkip(task, result.last);
  const { at } = result.next;
  const all = remember(task, result.skipped, how.countsTowardMax);
  // Skipped dates before the task's new time are kept only for display. Later ones are needed, to skip them when they
  // come.
  const behind = all.filter((date) => date.at < at).slice(0, MAX_SKIPPED_DATES);
  const skipped = [...behind, ...all.filter((date) => date.at >= at)];
  const position = { ...task.position, movedTo: undefined };
  const isComplete = result.skipped.length < MAX_SKIPPED_DATES;
  const floor = how.until ?? (isComplete ? (result.skipped.at(-1) ?? at - 1) + 1 : at);
  const marked = {
    ...task,
    position,
    skipped,
    unskipped: task.unskipped ?? task.position,
    ready: undefined,
    retries: 0,
  };
  const placed = placeAt(marked, timetable, result.next, floor);
  if (!placed) throw cannotSkip(task, at);
  return placed;
}

/** Skips one date of the series, which need not be the task's own. */
export function skipDate(task: Task, timetable: Timetable, at: Instant, countsTowardMax: boolean): Task {
  const { occurrence } = task.position;
  if (at === occurrence.at || at === task.scheduledAt) return skipAhead(task, timetable, { count: 1, countsTowardMax });
  const found = at > occurrence.at && skipOccurrences(timetable, occurrence, { until: at, countsTowardMax: true });
  if (!found || "last" in found || found.next.at !== at) {
    throw invalid("date", `${formatInstant(at)} is not one of the series' coming dates.`, "no-such-date");
  }
  if (task.skipped.filter((date) => date.at > occurrence.at).length >= MAX_SKIPPED_DATES) {
    throw conflict("limit-reached", `At most ${MAX_SKIPPED_DATES} dates can be skipped ahead; exclude a calendar.`);
  }
  return { ...task, skipped: remember(task, [at], countsTowardMax) };
}

/** Restores one skipped date, or all. Dates that have gone by stay skipped. */
export function unskip(task: Task, timetable: Timetable, date: Instant | undefined, now: Instant): Task {
  const skipped = task.skipped.filter(({ at }) => at < now || (date !== undefined && at !== date));
  const origin = task.unskipped ?? task.position;
  const restoresOwn = date === undefined ? task.unskipped !== undefined : date < task.position.occurrence.at;
  const ahead = skipOccurrences(timetable, origin.occurrence, { until: now, countsTowardMax: false });
  const gone = pastSkipped(timetable, origin.occurrence, skipped);
  const from = gone && gone.at < now && "next" in ahead ? ahead.next : origin.occurrence;
  const restored = restoresOwn
    ? placeAt({ ...task, skipped, position: origin, unskipped: undefined }, timetable, from, origin.floor)
    : { ...task, skipped };
  const isEarlier = restored !== undefined && restored.position.occurrence.at < task.position.occurrence.at;
  if (!restored || (skipped.length === task.skipped.length && !isEarlier)) {
    const which = date === undefined ? "no skipped date" : `not skipped ${formatInstant(date)}, or it is no date`;
    throw conflict("nothing-skipped", `Task ${task.id} has ${which} that still lies ahead.`);
  }
  return restored.position.occurrence === origin.occurrence ? withDate({ ...restored, position: origin }) : restored;
}
