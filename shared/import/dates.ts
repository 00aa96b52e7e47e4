import {
  type CalendarDefinition,
  calendarNames,
  compileSchedule,
  type Instant,
  type Preview,
  previewSchedule,
  type Schedule,
} from "../calendar/index.js";
import { listFrom } from "../calendar/skip.js";
import type { Body, Section } from "../model/manifest.js";
import type { TaskSchedule } from "../model/task/schedule.js";

export type Look = (section: Section, name: string) => Body | undefined;

const COUNT = 5;

export function calendarsFor(source: Schedule | CalendarDefinition, look: Look): Record<string, CalendarDefinition> {
  const found = new Map<string, CalendarDefinition>();
  const names = new Set(calendarNames(source));
  for (const name of names) {
    const calendar = look("calendars", name);
    if (!calendar) continue;
    found.set(name, calendar);
    for (const inner of calendarNames(calendar)) names.add(inner);
  }
  return Object.fromEntries(found);
}

/** The next dates of a schedule that is submitted now. */
export function nextDates(given: TaskSchedule, look: Look, now: Instant): Preview {
  const { window, ...schedule } = given;
  if (window !== undefined) return openings(window, given, look, now);
  const calendars = calendarsFor(schedule, look);
  return previewSchedule(schedule, { anchor: now, calendars, after: now, count: COUNT, asNew: true });
}

/** The date of the first run of a schedule that is submitted now. It may be now, or have passed. */
export function firstDate({ window, ...schedule }: TaskSchedule, look: Look, now: Instant): Instant | undefined {
  if (window !== undefined) return undefined;
  return compileSchedule(schedule, { anchor: now, calendars: calendarsFor(schedule, look) }).first(now)?.at;
}

/** The first run is moved, and the series goes on at its first date after that. */
export function withMove(schedule: TaskSchedule, movedTo: Instant, look: Look, now: Instant): Instant[] {
  const timetable = compileSchedule(schedule, { anchor: now, calendars: calendarsFor(schedule, look) });
  const first = timetable.first(now);
  return [movedTo, ...listFrom(timetable, first && timetable.next(first, { at: movedTo }), COUNT - 1)];
}

function openings(
  name: string,
  { maxRuns = COUNT, timeZone = "UTC" }: TaskSchedule,
  look: Look,
  now: Instant,
): Preview {
  const members = look("windows", name) ? [name] : ((look("groups", name)?.members ?? []) as string[]);
  const previews = members.flatMap((member) => {
    const schedule = look("windows", member)?.schedule as Schedule | undefined;
    return schedule ? [nextDates(schedule, look, now)] : [];
  });
  const dates = [...new Set(previews.flatMap((preview) => preview.dates))].sort((a, b) => a - b);
  return {
    dates: dates.slice(0, Math.min(maxRuns, COUNT)),
    description: `When ${name} opens`,
    warnings: [],
    timeZone: previews[0]?.timeZone ?? timeZone,
  };
}
