import { parseInstant } from "../../../shared/calendar/instant.js";
import { findZone, parseOffset, toWall, zoneNamed } from "../../../shared/time/zone.js";
import { allZoneNames } from "../../../shared/time/zone-rules.js";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

type Moment = string | number;

// Making a format costs far more than using one, and a page shows hundreds of times.
const formats = new Map<string, Intl.DateTimeFormat>();

function formatIn(timeZone: string, options: Intl.DateTimeFormatOptions): Intl.DateTimeFormat {
  const key = JSON.stringify([timeZone, options]);
  const format = formats.get(key) ?? new Intl.DateTimeFormat("en-GB", { ...options, timeZone });
  formats.set(key, format);
  return format;
}

export function isZone(name: string | undefined): name is string {
  return name !== undefined && findZone(name) !== undefined;
}

const REGION = /^(Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific)\//;

export function zoneNames(): string[] {
  const regions = allZoneNames().filter((name) => REGION.test(name));
  return ["UTC", ...regions.sort()];
}

/** What the zone's clocks show, as a date that is to be read in UTC. The rules are Belfry's, not the browser's. */
function wallDate(at: Moment, zone: string): Date {
  return new Date(toWall(new Date(at).getTime(), zone));
}

/** What the zone's clocks show, as 2027-01-04T09:00:00. */
export function wallTime(at: Moment, zone: string): string {
  return wallDate(at, zone).toISOString().slice(0, -".000Z".length);
}

export function dayOf(at: Moment, zone: string): string {
  return wallTime(at, zone).slice(0, 10);
}

export function instantOf(wall: string, zone: string): string {
  return new Date(parseInstant(wall, zone)).toISOString();
}

/** The browser's name for the offset, such as CET. If the browser has other rules for the zone, such as GMT+1. */
export function zoneLabel(at: Moment, zone: string): string {
  const offset = zoneNamed(zone).offsetAt(new Date(at).getTime());
  const browsers = browserLabel(at, zone, "longOffset")?.replace("GMT", "");
  const agrees = browsers !== undefined && parseOffset(browsers || "Z") === offset;
  if (agrees) return browserLabel(at, zone, "short") ?? zone;
  const size = new Date(Math.abs(offset)).toISOString().slice(11, 16);
  return offset === 0 ? "GMT" : `GMT${offset < 0 ? "-" : "+"}${size.replace(/^0|:00$/g, "")}`;
}

function browserLabel(at: Moment, zone: string, timeZoneName: "short" | "longOffset"): string | undefined {
  try {
    const parts = formatIn(zone, { timeZoneName }).formatToParts(new Date(at));
    return parts.find(({ type }) => type === "timeZoneName")?.value;
  } catch {
    // The browser does not know the zone.
    return undefined;
  }
}

export function clockOf(at: Moment, zone: string): string {
  return wallTime(at, zone).slice(11).replace(/:00$/, "");
}

/** Such as "Mon 4 Jan, 09:00 CET"; with the year when it is not this one. */
export function formatTime(at: Moment, zone: string, now = Date.now()): string {
  const year = dayOf(at, zone).slice(0, 4) === dayOf(now, zone).slice(0, 4) ? undefined : "numeric";
  const date = formatIn("UTC", { weekday: "short", day: "numeric", month: "short", year }).format(wallDate(at, zone));
  return `${date.replace(",", "")}, ${clockOf(at, zone)} ${zoneLabel(at, zone)}`;
}

/** The server's sentences give instants in UTC. */
export function withTimesIn(text: string, zone: string, now = Date.now()): string {
  return text.replaceAll(/\b\d{4}-\d\d-\d\dT[\d:.]+Z/g, (at) => (Date.parse(at) ? formatTime(at, zone, now) : at));
}

const UNITS = [
  ["d", DAY],
  ["h", HOUR],
  ["m", MINUTE],
  ["s", 1000],
] as const;

/** The two largest units, such as "2h 5m". */
export function formatSpan(ms: number): string {
  if (ms < 1000) return `${Math.max(Math.round(ms), 0)}ms`;
  const first = UNITS.findIndex(([, size]) => ms >= size);
  return UNITS.map(([unit, size], index) => [Math.floor((ms % (UNITS[index - 1]?.[1] ?? Infinity)) / size), unit])
    .slice(first, first + 2)
    .filter(([count]) => count !== 0)
    .map((pair) => pair.join(""))
    .join(" ");
}

export function formatDistance(at: Moment, now: number): string {
  const ms = new Date(at).getTime() - now;
  if (Math.abs(ms) < 1000) return "now";
  const span = formatSpan(Math.abs(ms) < MINUTE ? Math.abs(ms) : Math.abs(ms) - (Math.abs(ms) % MINUTE));
  return ms > 0 ? `in ${span}` : `${span} ago`;
}

export function addDays(day: string, count: number): string {
  return new Date(Date.parse(day) + count * DAY).toISOString().slice(0, 10);
}

export function addMonths(month: string, count: number): string {
  const date = new Date(`${month}-01`);
  date.setUTCMonth(date.getUTCMonth() + count);
  return date.toISOString().slice(0, 7);
}

/** The days of the whole weeks, from Monday, that a month such as 2027-01 touches. */
export function daysAround(month: string): string[] {
  const first = addDays(`${month}-01`, -((new Date(`${month}-01`).getUTCDay() + 6) % 7));
  const weeks = Math.ceil((Date.parse(`${addMonths(month, 1)}-01`) - Date.parse(first)) / (7 * DAY));
  return Array.from({ length: weeks * 7 }, (_, index) => addDays(first, index));
}

export function formatMonth(month: string): string {
  return formatIn("UTC", { month: "long", year: "numeric" }).format(new Date(`${month}-01`));
}

export function formatDay(day: string): string {
  return formatIn("UTC", { weekday: "long", day: "numeric", month: "long" }).format(new Date(day)).replace(",", "");
}

export const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
