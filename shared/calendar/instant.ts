import { DAY, type Day, dayOf, type Instant, isDate, modulo, SECOND, type Wall } from "../time/civil.js";
import { invalidSchedule, noDatePossible, quote, ScheduleError } from "../time/schedule-error.js";
import { parseOffset, type Zone, zoneNamed } from "../time/zone.js";

/** An instant with the wall time that was meant, which its clocks may have skipped. */
export interface ParsedTime {
  at: Instant;
  wall: Wall;
}

export interface WrittenMoment extends ParsedTime {
  form: "date" | "local" | "absolute";
}

export const FIRST_YEAR = 1900;
const DATE_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:]{1,8})(?:[.,](\d{1,9}))? ?(Z|[+-][\d:]{2,5})?)?$/i;

export function parseDay(text: string): Day {
  const match = /^(\d{4})-(\d\d)-(\d\d)$/.exec(text.trim());
  if (!match) throw invalidSchedule(`${quote(text)} is not a date such as 2027-01-05.`);
  const [year, month, date] = [Number(match[1]), Number(match[2]), Number(match[3])];
  if (year < FIRST_YEAR) throw invalidSchedule(`${quote(text)} lies before the year ${FIRST_YEAR}.`);
  if (!isDate(year, month, date)) throw noDatePossible(`The date ${text} does not exist.`);
  return dayOf(year, month, date);
}

/** Seconds since midnight in `21`, `19:15` or `09:00:00`. */
export function parseTimeOfDay(text: string): number {
  const match = /^([01]?\d|2[0-3])(?::([0-5]\d)(?::([0-5]\d))?)?$/.exec(text.trim());
  if (!match) {
    throw new ScheduleError(
      "OSC-10023",
      `${quote(text)} is not a time of day. Write HH, HH:MM or HH:MM:SS, from 00:00:00 to 23:59:59.`,
    );
  }
  return Number(match[1]) * 3600 + Number(match[2] ?? 0) * 60 + Number(match[3] ?? 0);
}

export function parseMoment(text: string, zone: Zone): WrittenMoment {
  const [, date, time, fraction = "", suffix] = DATE_TIME.exec(text.trim()) ?? [];
  const offset = suffix === undefined ? undefined : parseOffset(suffix);
  if (date === undefined || (suffix !== undefined && offset === undefined)) {
    throw invalidSchedule(`${quote(text)} is not a date and time such as 2027-01-04T09:00:00 or 2027-01-04T08:00:00Z.`);
  }
  const wall =
    parseDay(date) * DAY + parseTimeOfDay(time ?? "0") * SECOND + Number(fraction.padEnd(3, "0").slice(0, 3));
  if (offset === undefined) return { at: zone.fromWall(wall), wall, form: time === undefined ? "date" : "local" };
  return { at: wall - offset, wall: zone.toWall(wall - offset), form: "absolute" };
}

/** The last instant that an `until` allows: a date alone includes its whole day. */
export function parseUntil(text: string, zone: Zone): Instant {
  const { at, wall, form } = parseMoment(text, zone);
  return form === "date" ? zone.fromWall(wall + DAY) - 1 : at;
}

/** The first and last instant of a date that is written without a time; nothing if it has one. */
export function wholeDay(text: string, zone: string): { first: Instant; last: Instant } | undefined {
  const { at, form } = parseMoment(text, zoneNamed(zone));
  return form === "date" ? { first: at, last: parseUntil(text, zoneNamed(zone)) } : undefined;
}

/** Reads ISO 8601. Without an offset the time is local to `zone`; a date alone is its midnight. */
export function parseInstant(text: string, zone: string): Instant {
  return parseMoment(text, zoneNamed(zone)).at;
}

/** ISO 8601 in UTC, with milliseconds only when there are some. */
export function formatInstant(at: Instant): string {
  return new Date(at).toISOString().replace(".000Z", "Z");
}

/** The same wall time on another date. */
export function onDate(at: Instant, date: string, zone: string): Instant {
  const clock = zoneNamed(zone);
  return clock.fromWall(parseDay(date) * DAY + modulo(clock.toWall(at), DAY));
}
