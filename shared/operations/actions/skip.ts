import { type Instant, parseInstant, skipOccurrences, type Timetable } from "../../calendar/index.js";
import { wholeDay } from "../../calendar/instant.js";
import { listFrom } from "../../calendar/skip.js";
import type { TaskView } from "../../model/api/views.js";
import { atField, conflict, invalid } from "../../model/errors.js";
import { runTimeStartingAt } from "../../model/task/jitter.js";
import * as position from "../../model/task/position.js";
import type { Skip } from "../../model/task/requests.js";
import { standsForJob } from "../../model/task/series.js";
import { isBetweenAttempts, type Task } from "../../model/task/task.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { compileStored } from "../tasks/timetable.js";
import { byNameDuringRun, changeAsUser, requireWaiting } from "./as-user.js";

/** A run that waits for its retry keeps its date, so skipping applies to the run after it. */
function isForNextRun(found: Task, isByName: boolean): boolean {
  return byNameDuringRun(found, isByName) || (isBetweenAttempts(found) && standsForJob(found));
}

export function skipTask(request: Request, reference: string, how: Skip): Promise<TaskView> {
  return changeAsUser(request, reference, { type: "task.skipped", isForNextRun }, async (task) => {
    const timetable = await ownTimetable(request, task);
    const { count, countsTowardMax } = how;
    const date = runMeant(task, timetable, how.date, (from) => comingRuns(task, timetable, from));
    const until = instantIn(timetable, "until", how.until);
    if ((count ?? 1) < 1 || (until !== undefined && until <= task.position.occurrence.at)) return undefined;
    return atField("", () =>
      date === undefined
        ? position.skipAhead(task, timetable, { count, until, countsTowardMax })
        : position.skipDate(task, timetable, date, countsTowardMax),
    );
  });
}

export function unskipTask(request: Request, reference: string, date: string | undefined): Promise<TaskView> {
  return changeAsUser(request, reference, { type: "task.unskipped", isForNextRun }, async (task) => {
    const timetable = await ownTimetable(request, task);
    const skipped = runMeant(task, timetable, date, () => task.skipped.map(({ at }) => at));
    return position.unskip(task, timetable, skipped, request.clock.now());
  });
}

async function ownTimetable({ store }: Request, task: Task): Promise<Timetable> {
  requireWaiting(task);
  if (task.next) {
    throw conflict(
      "OSC-10021",
      `Task ${task.id} cannot be skipped: task ${task.next.id} has the next date. Delete or hold it.`,
    );
  }
  if (isBetweenAttempts(task)) {
    throw conflict(
      "OSC-10021",
      `Task ${task.id} waits for another attempt, and has no later date to skip. Kill it to give up.`,
    );
  }
  const [followed] = task.recurring ? [] : (task.options.flow?.after ?? []);
  if (followed)
    throw conflict("OSC-10021", `Task ${task.id} has no dates of its own; it follows task ${followed}. Skip that one.`);
  return (await compileStored(new Lookups(store), task)).timetable;
}

/**
 * Returns the run time that `text` refers to, which may be a start with its jitter. A date without a time means the only run on that day. `runsFrom` lists
 * the runs from the start of the day.
 */
function runMeant(
  task: Task,
  timetable: Timetable,
  text: string | undefined,
  runsFrom: (from: Instant) => Instant[],
): Instant | undefined {
  const day = text === undefined ? undefined : atField("date", () => wholeDay(text, timetable.zone));
  if (!day) {
    const at = instantIn(timetable, "date", text);
    return at === undefined ? undefined : atField("date", () => runTimeStartingAt(task, timetable, at));
  }
  const [only, ...more] = atField("date", () => runsFrom(day.first)).filter((at) => at >= day.first && at <= day.last);
  if (more.length > 0) throw invalid("date", `${text} has several runs. Give the time of one.`);
  return only ?? day.first;
}

/**
 * Returns the task's own run time, after any move, and the next two run times from `from`. Two are enough to tell
 * whether a day has only one run.
 */
function comingRuns(task: Task, timetable: Timetable, from: Instant): Instant[] {
  const { occurrence } = task.position;
  const ahead = skipOccurrences(timetable, occurrence, {
    until: Math.max(from, occurrence.at + 1),
    countsTowardMax: true,
  });
  return [task.scheduledAt, ...listFrom(timetable, "next" in ahead ? ahead.next : undefined, 2)];
}

function instantIn({ zone }: Timetable, path: string, text: string | undefined): Instant | undefined {
  return text === undefined ? undefined : atField(path, () => parseInstant(text, zone));
}
