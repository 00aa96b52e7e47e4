import { formatInstant, type Instant, parseInstant } from "../../calendar/index.js";
import { sameJson } from "../../model/change.js";
import { atField, conflict, invalid } from "../../model/errors.js";
import { datesBefore } from "../../model/task/missed.js";
import { adjusted, noDate, placeAt, placeOffGrid, redate } from "../../model/task/position.js";
import type { Edit } from "../../model/task/requests.js";
import { hasRecurrence, type TaskSchedule } from "../../model/task/schedule.js";
import { hasBegun, type Task } from "../../model/task/task.js";
import type { Lookups } from "../lookups.js";
import { fromNextOpening } from "./follow-window.js";
import { compileGiven, compileStored } from "./timetable.js";

/** If an edit changes only these fields, a run time that is overdue or was set by hand stays as it is. */
const BOUNDS = new Set(["until", "maxRuns", "catchUp", "missed", "jitter", "overlap", "stopOnClose"]);

function keysThatDiffer(was: TaskSchedule = {}, is: TaskSchedule = {}): (keyof TaskSchedule)[] {
  return (Object.keys({ ...was, ...is }) as (keyof TaskSchedule)[]).filter((key) => !sameJson(was[key], is[key]));
}

/** Whether the two schedules have the same run times, apart from where they end. */
export function differsOnlyInBounds(was: TaskSchedule | undefined, is: TaskSchedule | undefined): boolean {
  return keysThatDiffer(was, is).every((key) => BOUNDS.has(key));
}

/** Finds the run time of a task whose schedule was edited or adjusted. `changed` already has the new schedule. */
export async function rescheduled(
  lookups: Lookups,
  before: Task,
  changed: Task,
  change: Edit,
  now: Instant,
): Promise<Task> {
  const schedule = changed.options.schedule ?? {};
  const keys = keysThatDiffer(before.options.schedule, schedule);
  if (keys.includes("precreate"))
    throw invalid("schedule.precreate", "A task cannot change this. Change it on the job.");
  if (keys.length > 0 && before.next !== undefined && before.next !== null) {
    throw conflict("OSC-10019", `The series has gone on to task ${before.next.id}; this one can only be moved.`);
  }
  const { timetable, calendars } = await compileGiven(lookups, schedule, changed.anchor);
  if (timetable.recurring && (changed.parent || changed.extra)) throw invalid("schedule", "This task runs only once.");

  const { occurrence, floor, offGrid } = changed.position;
  const isLast = keys.length > 0 && changed.next === null && !changed.parent && !changed.extra;
  const task: Task = { ...changed, calendars, recurring: timetable.recurring, next: isLast ? undefined : changed.next };
  const onlyBounds = keys.every((key) => BOUNDS.has(key)) && before.anchor === changed.anchor;
  const fresh: Task = onlyBounds
    ? task
    : await fromNextOpening(lookups, { ...task, skipped: [], unskipped: undefined });
  const { start } = schedule;
  const base = keys.includes("start") && start !== undefined ? parseInstant(start, timetable.zone) : occurrence.at;
  const { adjust } = change;
  const target =
    adjust &&
    atField("adjust", () => adjusted(task.flow ? Math.max(base, before.scheduledAt) : base, adjust, timetable.zone));

  if (target !== undefined && !timetable.recurring && !hasRecurrence(schedule))
    return startingAt(lookups, fresh, target, target);
  if (change.reschedule === false) return placeOffGrid(fresh, target ?? base);
  if (target !== undefined)
    return startingAt(lookups, { ...fresh, unskipped: undefined }, target, Math.max(target, now));
  if (onlyBounds && offGrid && !change.reschedule) return task;

  const placed = atField("schedule", () => {
    if (onlyBounds) return redate(task, timetable, now);
    const lowest = keys.includes("start") ? 0 : floor;
    const first = timetable.first(now);
    const from =
      !timetable.recurring || (keys.includes("start") && schedule.catchUp) ? first?.at : Math.max(lowest, now);
    return placeAt(fresh, timetable, from === undefined ? undefined : timetable.seek(from, occurrence.run), lowest);
  });
  if (!placed) throw noDate();
  if (onlyBounds || !before.recurring || hasBegun(before) || before.position.movedTo !== undefined) return placed;
  // The run times of the old schedule that were overdue will now never be run.
  const old = (await compileStored(lookups, before)).timetable;
  const overdue = datesBefore(old, before.position.occurrence, Math.min(now, placed.position.occurrence.at));
  return overdue ? { ...placed, missed: overdue.missed } : placed;
}

/**
 * Bases the schedule on `start`, and places the task at the first run time at or after `from`. A schedule takes what it
 * leaves out (such as the time of day, or when an interval begins) from its start. So the start is changed too, unless
 * the old start gives the same run time.
 */
async function startingAt(lookups: Lookups, task: Task, start: Instant, from: Instant): Promise<Task> {
  const schedule = task.options.schedule ?? {};
  const rebased: Task =
    schedule.start === undefined && hasRecurrence(schedule)
      ? { ...task, anchor: start }
      : { ...task, options: { ...task.options, schedule: { ...schedule, start: formatInstant(start) } } };
  const [moved, kept] = await Promise.all(
    [rebased, task].map(async (each) => {
      const { timetable } = await compileGiven(lookups, each.options.schedule ?? {}, each.anchor);
      return atField("schedule", () =>
        placeAt(each, timetable, timetable.seek(from, task.position.occurrence.run), start),
      );
    }),
  );
  if (!moved) throw noDate();
  return kept?.position.occurrence.at === moved.position.occurrence.at ? kept : moved;
}
