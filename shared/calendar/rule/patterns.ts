import { type Day, dayOfWall, monthOf, secondOfDay } from "../../time/civil.js";
import { invalidSchedule } from "../../time/schedule-error.js";
import { ascending } from "../../time/words.js";
import type { Zone } from "../../time/zone.js";
import type { ParsedTime } from "../instant.js";
import { type DayTest, ELAPSED_DST, NO_TIMES, type Pattern, type Times } from "../pattern.js";
import { chosenDays, withDayDefaults } from "./days.js";
import {
  calendarPeriods,
  isoYearPeriod,
  monthPeriod,
  type Period,
  type Periods,
  remembering,
  weekPeriod,
  yearPeriod,
} from "./periods.js";
import {
  type CalendarReference,
  type CalendarRule,
  elapsedUnit,
  FREQUENCIES,
  type FrequencyRule,
  onlyIncludes,
} from "./rule.js";
import { elapsedTimes, nearPeriod, wallTimes } from "./times.js";

export interface ResolvedCalendar {
  patterns: readonly Pattern[];
  has: DayTest;
  firstDay: Day;
  /** How many of its dates make one cycle, when it serves as a frequency. */
  periods: number | undefined;
}

export interface RuleScope {
  zone: Zone;
  start: ParsedTime;
  resolve(reference: CalendarReference, role?: "frequency"): ResolvedCalendar;
}

export function inAny(references: readonly CalendarReference[] | undefined, scope: RuleScope): DayTest | undefined {
  const calendars = references?.map((reference) => scope.resolve(reference));
  return calendars && ((day) => calendars.some(({ has }) => has(day)));
}

/** EXCLUDE and INTERSECT, which apply after everything that adds days. */
function narrowing(rule: CalendarRule, scope: RuleScope): DayTest {
  const excluded = inAny(rule.EXCLUDE, scope);
  const required = inAny(rule.INTERSECT, scope);
  return (day) => !excluded?.(day) && (required?.(day) ?? true);
}

/** A rule's periods, and a test for the days in those that INTERVAL and BYPERIOD keep. */
function periodsOf(rule: FrequencyRule, scope: RuleScope): { periods: Periods; kept: DayTest } {
  const { FREQ, INTERVAL = 1, BYPERIOD } = rule;
  const start = dayOfWall(scope.start.wall);
  const keeping = (periods: Periods, origin: number, cycle = 1): { periods: Periods; kept: DayTest } => ({
    periods,
    kept(day) {
      const index = periods(day)?.index;
      return (
        index !== undefined && (index - origin) % INTERVAL === 0 && (BYPERIOD?.includes((index % cycle) + 1) ?? true)
      );
    },
  });
  switch (FREQ) {
    case "YEARLY":
      return keeping(remembering(rule.BYWEEKNO ? isoYearPeriod : yearPeriod), yearPeriod(start).index);
    case "MONTHLY":
      return keeping(remembering(monthPeriod), monthPeriod(start).index);
    case "WEEKLY":
      return keeping(remembering(weekPeriod), weekPeriod(start).index);
    case "DAILY":
      return { periods: () => undefined, kept: (day) => (day - start) % INTERVAL === 0 };
  }
  if (typeof FREQ === "string") {
    return { periods: () => undefined, kept: nearPeriod(FREQUENCIES[FREQ].length * INTERVAL, scope.start) };
  }

  const calendar = scope.resolve(FREQ, "frequency");
  if (BYPERIOD?.some((number) => number > (calendar.periods ?? 0))) {
    throw invalidSchedule(
      `BYPERIOD=${BYPERIOD} needs PERIODS=${BYPERIOD.at(-1)} or more in the calendar ${FREQ.name}.`,
    );
  }
  const periods = remembering(calendarPeriods(calendar.has, calendar.firstDay));
  return keeping(periods, periods(start)?.index ?? 0, calendar.periods);
}

/** BYSETPOS ranks every timestamp of a whole period, also those before the start. */
function atPositions(positions: readonly number[], has: DayTest, times: Times, periods: Periods): Pattern {
  const known = new Map<number, Map<Day, number[]>>();
  function pick({ index, first, past }: Period): Map<Day, number[]> {
    const days: Day[] = [];
    for (let day = first; day < past; day++) if (has(day)) days.push(day);
    const total = days.length * times.length;
    const picked = new Map<Day, number[]>();
    const present = positions.filter((position) => Math.abs(position) <= total);
    for (const rank of ascending(present.map((position) => (position > 0 ? position - 1 : total + position)))) {
      const day = days[Math.floor(rank / times.length)] ?? first;
      const onDay = picked.get(day) ?? [];
      onDay.push(times[rank % times.length] ?? 0);
      picked.set(day, onDay);
    }
    known.set(index, picked);
    return picked;
  }
  function pickedOn(day: Day): Times {
    const period = periods(day);
    return (period && (known.get(period.index) ?? pick(period)).get(day)) ?? NO_TIMES;
  }
  return { has: (day) => pickedOn(day).length > 0, times: pickedOn };
}

function frequencyPattern(rule: FrequencyRule, scope: RuleScope): Pattern {
  const { start, zone } = scope;
  const { periods, kept } = periodsOf(rule, scope);
  const chosen = onlyIncludes(rule) ? undefined : chosenDays(withDayDefaults(rule, dayOfWall(start.wall)), periods);
  const included = inAny(rule.INCLUDE, scope);
  // Under MONTHLY, BYMONTH drops whole periods, and with them the days that INCLUDE would add.
  const months = rule.FREQ === "MONTHLY" ? rule.BYMONTH : undefined;
  const added: DayTest = (day) =>
    included !== undefined && (months?.includes(monthOf(day).month) ?? true) && included(day);
  const allowed = narrowing(rule, scope);
  const has: DayTest = (day) => kept(day) && (chosen?.(day) || added(day)) && allowed(day);

  const unit = elapsedUnit(rule);
  if (unit !== undefined) return { has, times: elapsedTimes(rule, unit, start, zone), dst: ELAPSED_DST };
  const times = wallTimes(rule, secondOfDay(start.wall));
  return rule.BYSETPOS ? atPositions(rule.BYSETPOS, has, times, periods) : { has, times: () => times };
}

/** The patterns whose union a rule is. */
export function rulePatterns(rule: CalendarRule, scope: RuleScope): Pattern[] {
  if ("FREQ" in rule) return [frequencyPattern(rule, scope)];
  const allowed = narrowing(rule, scope);
  return [...rule.calendars, ...(rule.INCLUDE ?? [])]
    .flatMap((reference) => scope.resolve(reference).patterns)
    .map((pattern) => ({ ...pattern, has: (day) => pattern.has(day) && allowed(day) }));
}
