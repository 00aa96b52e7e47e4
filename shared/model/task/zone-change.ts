import type { Instant, Occurrence, Timetable } from "../../calendar/index.js";
import { MINUTE } from "../clock.js";
import { placeAt } from "./position.js";
import { hasRecurrence } from "./schedule.js";
import { isWaiting, type Task, zoneOf } from "./task.js";

/** How far a change of rules can move a zone's clocks, the most common first. */
const SHIFTS_MS = [60, 30, 120, 15, 45, 180].map((minutes) => minutes * MINUTE);

/** Whether the task waits for a local time that its own schedule gave it. */
export function followsZoneRules(task: Task): boolean {
  const { schedule } = task.options;
  if (!isWaiting(task) || task.leg > 0 || task.deletedAt !== undefined || task.extra) return false;
  if (zoneOf(task) === "UTC" || task.position.offGrid || schedule?.window !== undefined) return false;
  return hasRecurrence(schedule) || (schedule?.start !== undefined && task.sequence === 1);
}

/**
 * Moves a task, and the run times that it is to skip, to where the present zone rules put them. The earlier rules are
 * not known. So a time is taken to have moved if it is no longer on the schedule, and a time that is one clock change
 * away is. That makes it safe to do this twice. Returns undefined if nothing has moved.
 */
export function underPresentRules(task: Task, timetable: Timetable, now: Instant): Task | undefined {
  const { position, unskipped } = task;
  const shifted = ({
    at,
    run,
    repeat,
  }: Pick<Occurrence, "at" | "run"> & { repeat?: number }): Occurrence | undefined => {
    const find = (time: Instant): Occurrence | undefined => {
      const found = timetable.seek(time, run);
      return found?.at === time && found.repeat === (repeat ?? found.repeat) ? found : undefined;
    };
    // A repeat hangs on the run that opened its day, and that one is over.
    if ((repeat ?? 1) > 1 || find(at)) return undefined;
    for (const shift of SHIFTS_MS) {
      const [earlier, later] = [find(at - shift), find(at + shift)];
      // If both are on the schedule, no run that is still to come may be left out.
      const found = earlier && (!later || earlier.at >= now) ? earlier : later;
      if (found) return found;
    }
    return undefined;
  };

  if (task.options.schedule?.expression !== undefined && staysOffSchedule(timetable, position.occurrence))
    return undefined;
  const moved = shifted(position.occurrence);
  const skipped = task.skipped.map((date) => {
    const at = date.at < now ? undefined : shifted({ at: date.at, run: 1 })?.at;
    return at === undefined ? date : { ...date, at };
  });
  if (!moved && skipped.every((date, index) => date === task.skipped[index])) return undefined;
  const origin = unskipped && shifted(unskipped.occurrence);
  const next = {
    ...task,
    skipped,
    unskipped: unskipped && { ...unskipped, occurrence: origin ?? unskipped.occurrence },
  };
  return moved ? placeAt(next, timetable, moved, Math.min(position.floor, moved.at)) : next;
}

/**
 * An expression such as SYSDATE + 1 counts from the run before. After a run was moved by hand, all later ones are off
 * the schedule, and rightly so.
 */
function staysOffSchedule(timetable: Timetable, occurrence: Occurrence): boolean {
  const following = timetable.next(occurrence);
  return following !== undefined && timetable.seek(following.at, following.run)?.at !== following.at;
}
