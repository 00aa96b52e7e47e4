import ICAL from "ical.js";
import {
  DAY,
  type Day,
  dayOf,
  dayOfWall,
  formatDay,
  type Instant,
  monthOf,
  SECOND,
  type Wall,
} from "../../time/civil.js";
import { invalidSchedule, quote, ScheduleError } from "../../time/schedule-error.js";
import { type Zone, zoneNamed } from "../../time/zone.js";
import { compileSchedule } from "../compile.js";
import { parseMoment } from "../instant.js";
import { MAX_CALENDAR_DATES } from "../schema.js";
import { listFrom } from "../skip.js";
import type { DaySet } from "./day-set.js";
import { located } from "./located.js";

type Component = InstanceType<typeof ICAL.Component>;

/** A recurring event is listed for this many years before and after the present one. */
export const RECURRING_YEARS = 10;
const MAX_RECURRING_EVENTS = 500;

/** The values as written. ical.js's own time type would turn 30 February into a day in March. */
function valuesOf(event: Component, name: string): unknown[] {
  return event.getAllProperties(name).flatMap((property) => property.toJSON().slice(3));
}

/** A time counts on the date on which it is written; one in UTC, on its date in the calendar's zone. */
function wallOf(value: unknown, zone: Zone): Wall {
  // A date that lacks VALUE=DATE comes out of ical.js with an empty time.
  return parseMoment(String(Array.isArray(value) ? value[0] : value).replace(/T::$/, ""), zone).wall;
}

function ruleDays(recur: InstanceType<typeof ICAL.Recur>, start: Wall, zone: Zone, now: Instant): Day[] {
  if (/HOURLY|MINUTELY|SECONDLY/.test(recur.freq)) throw invalidSchedule("It recurs more than once a day.");
  const rule = recur.toString().replace(/;(COUNT|UNTIL|BYHOUR|BYMINUTE|BYSECOND)=[^;]*/g, "");
  const { year } = monthOf(dayOfWall(now));
  const until =
    recur.until && wallOf(recur.until.toString(), zone) - (recur.until.isDate ? 0 : start - dayOfWall(start) * DAY);
  const last = Math.min(dayOf(year + RECURRING_YEARS, 12, 31), until === null ? Infinity : dayOfWall(until));
  // The first day of the week matters only to a rule that skips weeks or numbers them.
  const weeksMatter =
    (recur.freq === "WEEKLY" && recur.interval > 1 && /BYDAY=.*(,|SU)/.test(rule)) || rule.includes("BYWEEKNO");
  try {
    const timetable = compileSchedule(
      {
        rule: weeksMatter ? rule : rule.replace(/;WKST=\w+/, ""),
        until: formatDay(last),
        ...(recur.count ? { maxRuns: recur.count } : {}),
      },
      { anchor: dayOfWall(start) * DAY, calendars: {} },
    );
    const from = dayOf(year - RECURRING_YEARS, 1, 1) * DAY;
    const first = timetable.seek(-Infinity, 1);
    const recent = first && first.at < from ? timetable.next(timetable.advance(first, Infinity, from)) : first;
    return listFrom(timetable, recent, MAX_CALENDAR_DATES + 1).map(dayOfWall);
  } catch (error) {
    if (error instanceof ScheduleError && error.code === "OSC-10011") return [];
    throw error;
  }
}

/** How many days the event covers after its first. Its end is exclusive. */
function extraDays(event: Component, start: Wall, zone: Zone): number {
  const [end] = valuesOf(event, "dtend");
  const duration = event.getFirstPropertyValue("duration");
  const length = end
    ? wallOf(end, zone) - start
    : duration instanceof ICAL.Duration
      ? duration.toSeconds() * SECOND
      : 0;
  return length === 0 ? 0 : dayOfWall(start + length - 1) - dayOfWall(start);
}

function addEvent(
  event: Component,
  replaced: readonly unknown[],
  named: Zone | undefined,
  now: Instant,
  days: DaySet,
): void {
  const zone = named ?? zoneNamed("UTC");
  const [written] = valuesOf(event, "dtstart");
  if (written === undefined) throw invalidSchedule("It has no DTSTART.");
  const start = wallOf(written, zone);
  const extra = extraDays(event, start, zone);
  if (!named && String(written).endsWith("Z") && extra > 0 && start % DAY !== 0) {
    throw invalidSchedule(
      "Its times are in UTC and cross midnight, so its dates are unclear. Make it an all-day event, or add X-WR-TIMEZONE.",
    );
  }
  const dayOfValue = (value: unknown): Day => dayOfWall(wallOf(value, zone));
  const rules = event.getAllProperties("rrule").map((property) => property.getFirstValue());
  const recurring = rules.flatMap((recur) => (recur instanceof ICAL.Recur ? ruleDays(recur, start, zone, now) : []));
  const dropped = new Set([...valuesOf(event, "exdate"), ...replaced].map(dayOfValue));
  for (const day of [dayOfWall(start), ...recurring, ...valuesOf(event, "rdate").map(dayOfValue)]) {
    if (!dropped.has(day)) days.add(day, day + extra);
  }
}

function textOf(component: Component, name: string): string {
  return String(component.getFirstPropertyValue(name) ?? "").trim();
}

export function readIcs(text: string, days: DaySet, now: Instant): void {
  const parsed = ICAL.parse(
    text
      .split("\n")
      .map((line) => line.trimEnd())
      .join("\n")
      .trim(),
  );
  const calendars: Component[] = (typeof parsed[0] === "string" ? [parsed] : parsed).map(
    (data: unknown[]) => new ICAL.Component(data),
  );
  const rules = calendars
    .flatMap((calendar) => calendar.getAllSubcomponents("vevent"))
    .flatMap((event) => valuesOf(event, "rrule"));
  if (rules.length > MAX_RECURRING_EVENTS)
    throw invalidSchedule(`It has more than ${MAX_RECURRING_EVENTS} recurring events.`);

  for (const calendar of calendars) {
    const events = calendar.getAllSubcomponents("vevent");
    const zoneName = textOf(calendar, "x-wr-timezone");
    const needsZone = events.some((event) => String(valuesOf(event, "dtstart")).endsWith("Z"));
    const zone = zoneName && needsZone ? zoneNamed(zoneName) : undefined;
    // An event with a RECURRENCE-ID moves or cancels one date of the event that shares its UID.
    const replaced = new Map<string, unknown[]>();
    for (const event of events.filter((candidate) => candidate.hasProperty("recurrence-id"))) {
      const uid = textOf(event, "uid");
      replaced.set(uid, [...(replaced.get(uid) ?? []), ...valuesOf(event, "recurrence-id")]);
    }
    for (const [index, event] of events.entries()) {
      if (textOf(event, "status").toUpperCase() === "CANCELLED") continue;
      const moved = event.hasProperty("recurrence-id") ? [] : (replaced.get(textOf(event, "uid")) ?? []);
      located(`event ${index + 1} ${quote(textOf(event, "summary"))}`, () => addEvent(event, moved, zone, now, days));
    }
  }
}
