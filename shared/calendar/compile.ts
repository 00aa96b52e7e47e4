import { END_OF_TIME, floorTo, type Instant, SECOND } from "../time/civil.js";
import { inField, invalidSchedule, noDatePossible } from "../time/schedule-error.js";
import { DEFAULT_DST, zoneNamed } from "../time/zone.js";
import { calendarKey } from "./calendar-name.js";
import type { ScheduleDialect, ScheduleFrame } from "./dates.js";
import { DIALECTS } from "./dialects/names.js";
import { onceDialect } from "./dialects/once.js";
import { formatInstant, parseMoment, parseUntil, type WrittenMoment } from "./instant.js";
import { CalendarLibrary } from "./named-calendars.js";
import { readDialect } from "./read-dialect.js";
import { inAny } from "./rule/patterns.js";
import type { CalendarDefinition, Calendars, Schedule } from "./schema.js";
import { SeriesTimetable, type Timetable } from "./timetable.js";

export interface CompileOptions {
  /** Stands in for a missing `start`: the time at which the schedule was submitted. */
  anchor: Instant;
  /** The named calendars that the schedule reaches, by their upper-case names. */
  calendars: Calendars;
}

const DIRECTIONS = { skip: 0, next: 1, previous: -1 } as const;

export function prepare(
  schedule: Schedule,
  { anchor, calendars }: CompileOptions,
): { dialect: ScheduleDialect; frame: ScheduleFrame; timetable: Timetable } {
  const { start: startText, until: untilText, exclude = [], onExcluded = "skip" } = schedule;
  const zone = inField("timeZone", () => zoneNamed(schedule.timeZone ?? "UTC"));
  const recurring = readDialect(schedule);
  const written: WrittenMoment =
    startText === undefined
      ? { at: anchor, wall: zone.toWall(anchor), form: "absolute" }
      : inField("start", () => parseMoment(startText, zone));
  const start = recurring ? { at: floorTo(written.at, SECOND), wall: floorTo(written.wall, SECOND) } : written;
  const until =
    untilText === undefined
      ? END_OF_TIME
      : Math.min(
          END_OF_TIME,
          inField("until", () => parseUntil(untilText, zone)),
        );
  if (startText !== undefined && until < start.at) {
    throw noDatePossible(`The schedule ends (${untilText}) before it starts (${startText}).`, { field: "until" });
  }
  if (onExcluded !== "skip" && exclude.length === 0) {
    throw invalidSchedule("onExcluded needs a calendar in exclude.", { field: "onExcluded" });
  }

  const scope = new CalendarLibrary(calendars, zone).scope(start);
  const references = exclude.map((name) => ({ name: calendarKey(name), offset: 0 }));
  const excluded = references.length > 0 && inField("exclude", () => inAny(references, scope));
  const frame: ScheduleFrame = {
    zone,
    start,
    until,
    dst: { gap: schedule.dst?.gap ?? DEFAULT_DST.gap, repeat: schedule.dst?.repeat ?? DEFAULT_DST.repeat },
    exclusion: excluded ? { has: excluded, direction: DIRECTIONS[onExcluded] } : undefined,
    calendars: scope,
    schedule,
  };
  const dialect = recurring ?? onceDialect(written.form !== "absolute");
  const field = DIALECTS.find((key) => schedule[key] !== undefined) ?? "start";
  const dates = inField(field, () => dialect.dates(frame));

  // A calendar can change under a running series. That must end the series, and not make its schedule unreadable.
  const usesCalendars = exclude.length > 0 || (dialect.references ?? []).length > 0;
  if (!usesCalendars && !dates.from(-Infinity)) throw noDateIn(dialect, frame, field);
  return { dialect, frame, timetable: new SeriesTimetable(dates, frame, !recurring) };
}

export function noDateIn(
  { description }: ScheduleDialect,
  { start, until, exclusion }: ScheduleFrame,
  field?: string,
): Error {
  const span = `from ${formatInstant(start.at)} ${until === END_OF_TIME ? "on" : `to ${formatInstant(until)}`}`;
  const message = `No date is possible: "${description}" never comes ${span}${exclusion ? ", once the excluded days are taken out" : ""}.`;
  return noDatePossible(message, field === undefined ? {} : { field });
}

/**
 * Checks a schedule and prepares it for finding dates. One without any date is refused with OSC-10011,
 * unless it uses named calendars: then its timetable is empty.
 */
export function compileSchedule(schedule: Schedule, options: CompileOptions): Timetable {
  return prepare(schedule, options).timetable;
}

/** The named calendars that a schedule or a calendar refers to directly, in upper case. */
export function calendarNames(source: Schedule | CalendarDefinition): string[] {
  const excluded = "exclude" in source ? (source.exclude ?? []) : [];
  return [...new Set([...(readDialect(source)?.references ?? []), ...excluded.map(calendarKey)])];
}
