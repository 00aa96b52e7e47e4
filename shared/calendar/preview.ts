import { DAY, dayOfWall, formatDay, type Instant, SEARCH_DAYS, secondOfDay } from "../time/civil.js";
import type { Warning } from "../time/schedule-error.js";
import { invalidSchedule } from "../time/schedule-error.js";
import { clockTime } from "../time/words.js";
import { type ClockChange, type DstPolicy, parseOffset } from "../time/zone.js";
import { disturbedSpan } from "./clock-change.js";
import { type CompileOptions, noDateIn, prepare } from "./compile.js";
import type { ScheduleDialect, ScheduleFrame } from "./dates.js";
import { describeSchedule } from "./describe.js";
import type { Calendars, Schedule } from "./schema.js";
import { listFrom } from "./skip.js";
import type { Occurrence, Timetable } from "./timetable.js";

export interface Preview {
  dates: Instant[];
  description: string;
  warnings: Warning[];
  timeZone: string;
}

export interface PreviewOptions extends CompileOptions {
  after: Instant;
  count: number;
  /** Counts `maxRuns` as a series that is created at `after` does, and not from the schedule's `start`. */
  asNew?: boolean;
}

export const MAX_PREVIEW_DATES = 1000;

const OUTCOMES = {
  end: "starts when the gap ends",
  shift: "starts that much later",
  skip: "is left out",
  first: "starts on the first pass only",
  last: "starts on the second pass only",
  both: "starts twice",
};

function describeChange({ at, before, after }: ClockChange, { dst, zone }: ScheduleFrame): string {
  const [from, to] = [before, after].map((offset) => clockTime(secondOfDay(at + offset)));
  const field = after > before ? "gap" : "repeat";
  return (
    `On ${formatDay(dayOfWall(at + before))} the clocks in ${zone.name} go from ${from} to ${to}. ` +
    `A run set between those times ${OUTCOMES[dst[field]]}; dst.${field} decides this.`
  );
}

/** A change touches the schedule if the most and the least generous policies disagree about it. */
function clockChangeWarnings(dialect: ScheduleDialect, frame: ScheduleFrame, from: Instant, to: Instant): Warning[] {
  const changes = frame.zone.changesBetween(from, to);
  if (changes.length === 0) return [];
  const policies: DstPolicy[] = [
    { gap: "shift", repeat: "both" },
    { gap: "skip", repeat: "first" },
  ];
  const variants = policies.map((dst) => dialect.dates({ ...frame, dst }));
  return changes
    .filter((change) => {
      const span = disturbedSpan(change);
      const [most, least] = variants.map((dates) => {
        const first = dates.from(span.from);
        return first && first.at < span.to ? dates.advance(first, Infinity, span.to).steps + 1 : 0;
      });
      return most !== least;
    })
    .map((change) => ({ code: "clock-change", detail: describeChange(change, frame) }));
}

function fixedOffsetWarnings({ zone, schedule }: ScheduleFrame): Warning[] {
  const startsAtOffset = schedule.timeZone === undefined && /:\d.*[+-](?!00:?00$)\d/.test(schedule.start ?? "");
  if (!startsAtOffset && parseOffset(zone.name) === undefined && !/^Etc\/GMT[+-][1-9]/i.test(zone.name)) return [];
  const cause = startsAtOffset
    ? "The offset in start sets no time zone, so the schedule runs in UTC and"
    : `${zone.name} is a fixed offset, which`;
  return [
    {
      code: "fixed-offset",
      detail: `${cause} does not follow daylight saving. Set timeZone to a region such as Europe/Amsterdam.`,
    },
  ];
}

/** Every day on the way is tested against every calendar, so many calendars shorten a list of rare dates. */
function reachWith(calendars: Calendars): number {
  return Math.max(1, 40 / (1 + Object.keys(calendars).length)) * SEARCH_DAYS * DAY;
}

function firstAfter(
  timetable: Timetable,
  schedule: Schedule,
  first: Occurrence | undefined,
  after: Instant,
): Occurrence | undefined {
  if (!first || first.at > after) return first;
  if (schedule.start === undefined || schedule.maxRuns === undefined) return timetable.seek(after + 1, 1);
  return timetable.next(timetable.advance(first, Infinity, after + 1));
}

/** The next dates strictly after `after`, with a description and the traps that the schedule falls into. */
export function previewSchedule(schedule: Schedule, options: PreviewOptions): Preview {
  const { after, count, asNew } = options;
  if (!Number.isInteger(count) || count < 1 || count > MAX_PREVIEW_DATES) {
    throw invalidSchedule(`A preview shows 1 to ${MAX_PREVIEW_DATES} dates, not ${count}.`);
  }
  const { dialect, frame, timetable } = prepare(schedule, options);
  const first = timetable.seek(-Infinity, 1);
  if (!first) throw noDateIn(dialect, frame);

  const upcoming = firstAfter(timetable, schedule, asNew ? timetable.first(after) : first, after);
  const dates = listFrom(timetable, upcoming, count, (upcoming?.at ?? 0) + reachWith(options.calendars));
  const from = Math.max(after, frame.start.at) - DAY;
  const end = dates.length < count ? (dates.at(-1) ?? -Infinity) + DAY : Infinity;
  const warnings = [
    ...dialect.warnings(frame),
    ...(timetable.recurring ? fixedOffsetWarnings(frame) : []),
    ...clockChangeWarnings(dialect, frame, from, Math.min(end, from + 367 * DAY)),
  ];
  return { dates, description: describeSchedule(schedule), warnings, timeZone: timetable.zone };
}
