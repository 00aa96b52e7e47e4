import { addDuration, fromWall, type Instant, type Timetable, toWall } from "../../calendar/index.js";
import { listFrom } from "../../calendar/skip.js";
import { sameJson } from "../../model/change.js";
import { DAY } from "../../model/clock.js";
import { invalid } from "../../model/errors.js";
import type { Job } from "../../model/job/job.js";
import { zoneOf } from "../../model/task/task.js";
import type { Lookups } from "../lookups.js";
import { compileStored } from "./timetable.js";

const DATES_COMPARED = 40;
const SHIFTS_TRIED = 60;

/**
 * Returns a job's timetable, reaching back to `from`. A schedule without a `start` begins when it was saved, and may
 * take its time of day or its rhythm from that moment. So an earlier beginning is looked for that gives the same dates.
 */
export async function pastTimetable(lookups: Lookups, job: Job, from: Instant): Promise<Timetable> {
  const options = { ...job.options, schedule: { ...job.options.schedule, maxRuns: undefined } };
  const compile = async (anchor: Instant): Promise<Timetable> =>
    (await compileStored(lookups, { options, anchor })).timetable;
  const real = await compile(job.anchor);
  if (options.schedule.start !== undefined || options.schedule.window !== undefined || from >= job.anchor) return real;

  // The moment of saving is left out of the comparison, because an expression has a run there only by beginning there.
  const datesOf = (timetable: Timetable, most: number): Instant[] =>
    listFrom(timetable, timetable.seek(job.anchor + 1, 1), most);
  const dates = datesOf(real, DATES_COMPARED);
  for (const anchor of earlierAnchors(job.anchor, from, dates, zoneOf(job))) {
    const earlier = await compile(anchor);
    if (datesOf(earlier, 1)[0] === dates[0] && sameJson(datesOf(earlier, DATES_COMPARED), dates)) return earlier;
  }
  throw invalid("from", "The job's dates from before it was created cannot be worked out. Give its schedule a start.");
}

/** Yields moments at or before `from` that lie a whole number of intervals, days or months before `anchor`. */
function* earlierAnchors(anchor: Instant, from: Instant, [first, second]: Instant[], zone: string): Generator<Instant> {
  const days = Math.ceil((anchor - from) / DAY) + 1;
  const interval = first !== undefined && second !== undefined ? second - first : DAY;
  if (interval < DAY) yield anchor - Math.ceil((anchor - from) / interval) * interval;
  for (let more = 0; more < SHIFTS_TRIED; more++) yield addDuration(anchor, `-${days + more}d`, zone);
  yield anchor - Math.ceil((anchor - from) / interval) * interval;
  for (let more = 0; more < SHIFTS_TRIED; more++) {
    const wall = new Date(toWall(anchor, zone));
    yield fromWall(wall.setUTCMonth(wall.getUTCMonth() - Math.ceil(days / 28) - more), zone);
  }
}
