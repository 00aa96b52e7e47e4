import {
  type CalendarDefinition,
  calendarNames,
  compileSchedule,
  type Instant,
  type Schedule,
  type Timetable,
} from "../../calendar/index.js";
import type { Definition } from "../../model/definitions/kinds.js";
import { atField, invalid } from "../../model/errors.js";
import { checkJitter } from "../../model/task/jitter.js";
import type { TaskSchedule } from "../../model/task/schedule.js";
import type { Task } from "../../model/task/task.js";
import { boundsOf, WindowTimetable } from "../../model/window/timetable.js";
import type { Lookups } from "../lookups.js";

const MAX_CALENDARS = 50;

export interface LoadedCalendars {
  calendars: Record<string, CalendarDefinition>;
  missing: string[];
}

/** Loads the calendars that a schedule or calendar names, and those that they name in turn. */
export async function loadCalendars(lookups: Lookups, source: Schedule | CalendarDefinition): Promise<LoadedCalendars> {
  const found = new Map<string, CalendarDefinition | undefined>();
  for (let names = calendarNames(source); names.length > 0; ) {
    if (found.size + names.length > MAX_CALENDARS) {
      throw invalid("schedule", `A schedule can reach at most ${MAX_CALENDARS} calendars.`, "limit-reached");
    }
    const specs = await Promise.all(names.map(async (name) => (await lookups.find("calendars", name))?.spec));
    for (const [index, name] of names.entries()) found.set(name, specs[index]);
    names = [...new Set(specs.flatMap((spec) => (spec ? calendarNames(spec) : [])))].filter((name) => !found.has(name));
  }
  return {
    calendars: Object.fromEntries([...found].flatMap(([name, spec]) => (spec ? [[name, spec]] : []))),
    missing: [...found].flatMap(([name, spec]) => (spec ? [] : [name])),
  };
}

export interface Compiled {
  timetable: Timetable;
  calendars: string[];
  missing: string[];
}

/** Compiles a schedule that a user has just given, and throws if it has any fault. */
export async function compileGiven(lookups: Lookups, schedule: TaskSchedule, anchor: Instant): Promise<Compiled> {
  const { window } = schedule;
  if (window !== undefined && !(await windowsNamed(lookups, window))) {
    throw invalid("schedule.window", `There is no window or group of windows ${window}.`, "unknown-window");
  }
  const compiled = await compile(lookups, schedule, anchor, false);
  const { jitter } = schedule;
  if (jitter !== undefined) atField("schedule", () => checkJitter(jitter, compiled.timetable, anchor));
  return compiled;
}

/**
 * Compiles a stored task's schedule. A calendar that was deleted by force counts as empty, and is named in `missing`.
 */
export function compileStored(
  lookups: Lookups,
  { options, anchor }: Pick<Task, "options" | "anchor">,
): Promise<Compiled> {
  return compile(lookups, options.schedule ?? {}, anchor, true);
}

export async function compileWindow(lookups: Lookups, { spec, createdAt }: Definition<"windows">): Promise<Timetable> {
  return (await compile(lookups, spec.schedule, createdAt, true)).timetable;
}

/** The window of this name, or the members of the group. */
export async function windowsNamed(lookups: Lookups, name: string): Promise<Definition<"windows">[] | undefined> {
  const window = await lookups.find("windows", name);
  const group = window ? undefined : (await lookups.find("groups", name))?.spec;
  if (group?.type !== "windows") return window && [window];
  return (await Promise.all(group.members.map((member) => lookups.find("windows", member)))).filter(
    (each) => each !== undefined,
  );
}

async function compile(
  lookups: Lookups,
  schedule: TaskSchedule,
  anchor: Instant,
  isLenient: boolean,
): Promise<Compiled> {
  if (schedule.window !== undefined) {
    const windows = ((await windowsNamed(lookups, schedule.window)) ?? []).filter(({ spec }) => !spec.disabled);
    const timetables = await Promise.all(windows.map((window) => compileWindow(lookups, window)));
    return {
      timetable: new WindowTimetable(
        timetables,
        atField("schedule", () => boundsOf(schedule)),
      ),
      calendars: [],
      missing: [],
    };
  }
  atField("schedule", () => calendarNames(schedule));
  const { calendars: found, missing } = await loadCalendars(lookups, schedule);
  const calendars = isLenient
    ? { ...found, ...Object.fromEntries(missing.map((name) => [name, { dates: [] }])) }
    : found;
  const timetable = atField("schedule", () => compileSchedule(schedule, { anchor, calendars }));
  return { timetable, calendars: Object.keys(calendars), missing };
}
