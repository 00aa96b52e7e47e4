import { dayOfWall, floorTo, SECOND, secondOfDay } from "../time/civil.js";
import { inField, invalidSchedule, noDatePossible, ScheduleError } from "../time/schedule-error.js";
import { withCause } from "../time/with-cause.js";
import { type Zone, zoneNamed } from "../time/zone.js";
import { calendarKey } from "./calendar-name.js";
import { type ParsedTime, parseDay, parseMoment, parseUntil } from "./instant.js";
import { clipped, type DayTest, type Pattern, shifted, timesOn } from "./pattern.js";
import { FREQUENCY_NAMES, parseRule } from "./rule/parse.js";
import { type ResolvedCalendar, type RuleScope, rulePatterns } from "./rule/patterns.js";
import type { CalendarDefinition, Calendars } from "./schema.js";

// A search tests every reference on every day, so these bound its cost.
const MAX_REFERENCES = 40;
const MAX_DEPTH = 10;
const MAX_TOTAL_RULE_LENGTH = 12_000;

function remembered(test: DayTest): DayTest {
  const pages = new Map<number, Int8Array>();
  return (day) => {
    let page = pages.get(day >> 9);
    if (!page) {
      page = new Int8Array(512);
      pages.set(day >> 9, page);
    }
    page[day & 511] ||= test(day) ? 1 : -1;
    return page[day & 511] === 1;
  };
}

function datesPattern(dates: readonly string[], start: ParsedTime): Pattern {
  const days = new Set(dates.map((date, index) => inField(`dates.${index}`, () => parseDay(date))));
  const times = [secondOfDay(start.wall)];
  return { has: (day) => days.has(day), times: () => times };
}

/** Compiles the named calendars that one schedule reaches, each once. */
export class CalendarLibrary {
  private readonly compiled = new Map<string, ResolvedCalendar>();
  private references = 0;
  private ruleLength = 0;

  constructor(
    private readonly calendars: Calendars,
    private readonly zone: Zone,
  ) {}

  /** A calendar without a start borrows `start`. `path` holds the calendars that led here. */
  scope(start: ParsedTime, path: readonly string[] = []): RuleScope {
    return {
      zone: this.zone,
      start,
      resolve: ({ name, offset }, role) => {
        const calendar = this.load(name, start, path, role);
        this.references += calendar.patterns.length;
        if (this.references > MAX_REFERENCES) {
          throw invalidSchedule(`A schedule and its calendars may refer to calendars at most ${MAX_REFERENCES} times.`);
        }
        const patterns = calendar.patterns.map((pattern) => shifted(pattern, offset));
        return { ...calendar, patterns, has: (day) => calendar.has(day - offset) };
      },
    };
  }

  compile(definition: CalendarDefinition, borrowed: ParsedTime, path: readonly string[]): ResolvedCalendar {
    const { zone } = this;
    const { start: startText, until: untilText, rule: ruleText } = definition;
    const own = startText === undefined ? undefined : inField("start", () => parseMoment(startText, zone));
    const start = own ? { at: floorTo(own.at, SECOND), wall: floorTo(own.wall, SECOND) } : borrowed;
    const until = untilText === undefined ? undefined : inField("until", () => parseUntil(untilText, zone));
    if (own && until !== undefined && until < own.at)
      throw noDatePossible("The calendar ends before it starts.", { field: "until" });
    this.ruleLength += ruleText?.length ?? 0;
    if (this.ruleLength > MAX_TOTAL_RULE_LENGTH) {
      throw invalidSchedule(
        `The calendars of one schedule may hold at most ${MAX_TOTAL_RULE_LENGTH} characters of rules.`,
      );
    }

    const rule = ruleText === undefined ? undefined : inField("rule", () => parseRule(ruleText));
    const whole = rule
      ? inField("rule", () => rulePatterns(rule, this.scope(start, path)))
      : [datesPattern(definition.dates ?? [], start)];
    const patterns = whole.map((pattern) => clipped(pattern, zone, own && start.at, until));
    const offset = zone.offsetAt(start.at);
    return {
      patterns,
      has: remembered((day) => patterns.some((pattern) => timesOn(pattern, day, offset).length > 0)),
      firstDay: dayOfWall(start.wall),
      periods: rule?.PERIODS,
    };
  }

  private load(
    name: string,
    borrowed: ParsedTime,
    path: readonly string[],
    role: "frequency" | undefined,
  ): ResolvedCalendar {
    if (path.includes(name)) {
      const cycle = [...path.slice(path.indexOf(name)), name].join(" -> ");
      throw new ScheduleError("calendar-cycle", `Calendars may not refer to each other: ${cycle}.`);
    }
    if (path.length >= MAX_DEPTH) throw invalidSchedule(`Calendars may be nested at most ${MAX_DEPTH} deep.`);
    const definition = Object.hasOwn(this.calendars, name) ? this.calendars[name] : undefined;
    if (!definition) {
      const hint = role === "frequency" ? ` After FREQ= comes a calendar or one of ${FREQUENCY_NAMES}.` : "";
      throw new ScheduleError("unknown-calendar", `There is no calendar named ${name}.${hint}`);
    }
    const key = `${name} ${definition.start ?? borrowed.wall}`;
    try {
      const calendar = this.compiled.get(key) ?? this.compile(definition, borrowed, [...path, name]);
      this.compiled.set(key, calendar);
      return calendar;
    } catch (error) {
      if (!(error instanceof ScheduleError)) throw error;
      // The field and the position lie in that calendar, and would mislead whoever reads them against the referrer.
      throw withCause(
        new ScheduleError(
          error.code,
          error.code === "calendar-cycle" ? error.message : `In calendar ${name}: ${error.message}`,
        ),
        error,
      );
    }
  }
}

/** Throws for a bad rule, a bad date, a missing reference or a cycle in `calendars[name]` or what it reaches. */
export function checkCalendar(name: string, calendars: Calendars): void {
  const key = calendarKey(name);
  const definition = calendars[key];
  if (!definition) throw new ScheduleError("unknown-calendar", `There is no calendar named ${key}.`);
  new CalendarLibrary(calendars, zoneNamed("UTC")).compile(definition, { at: 0, wall: 0 }, [key]);
}
