import type { Instant, Timetable } from "../../calendar/index.js";
import { MINUTE } from "../clock.js";
import type { Job } from "../job/job.js";
import { placeAt } from "../task/position.js";
import type { Task } from "../task/task.js";

// A job that is late usually leaves run times out. Around a move between two schedulers, it must run them all.

/** A cut-over of many jobs keeps Belfry busy, so a job that has caught up may be late again for a while. */
const AFTER_CUT_OVER_MS = 5 * MINUTE;

/** Puts a waiting task on the first run time from `from` that its job has not had. Undefined if there is none. */
export function catchingUpFrom(task: Task, timetable: Timetable, from: Instant): Task | undefined {
  const { floor, occurrence } = task.position;
  const date = timetable.seek(Math.max(from, floor), occurrence.run);
  return placeAt({ ...task, catchesUp: true, unskipped: undefined }, timetable, date, Math.max(from, floor));
}

/** Whether the task after `last` gets the very next run time, even if that has gone by. */
export function leavesNothingOut({ disabled }: Job, last: Task): boolean {
  return last.catchesUp === true || disabled?.from !== undefined;
}

export function stillCatchesUp(job: Job, last: Task, next: Task, now: Instant): true | undefined {
  const { disabled, enabled } = job;
  const until = enabled?.from === undefined ? now : Math.max(now, enabled.at + AFTER_CUT_OVER_MS);
  return disabled?.from !== undefined || (last.catchesUp && next.position.occurrence.at <= until) || undefined;
}
