import { type Day, dateInMonth, dayOf, isDate, monthOf, weekdayOf } from "../../time/civil.js";
import type { DayTest } from "../pattern.js";
import { countsInMonth } from "./parse.js";
import { isoYearPeriod, monthPeriod, type Periods, remembering, yearPeriod } from "./periods.js";
import { type DateSpan, type FrequencyRule, inheritsDays } from "./rule.js";

/** Tests a day's place in its period, counted from either end in steps of `size` days. */
function atPlace(places: readonly number[], periods: Periods, size: number): DayTest {
  const wanted = new Set(places);
  return (day) => {
    const period = periods(day);
    if (!period) return false;
    return (
      wanted.has(Math.floor((day - period.first) / size) + 1) || wanted.has(Math.floor((day - period.past) / size))
    );
  };
}

function onWeekday(rule: FrequencyRule, periods: Periods): DayTest {
  const counting = countsInMonth(rule) ? remembering(monthPeriod) : periods;
  const tests = Array.from({ length: 7 }, (_, weekday): DayTest => {
    const places = (rule.BYDAY ?? []).filter((choice) => choice.weekday === weekday).map(({ nth }) => nth ?? 0);
    if (places.length === 0) return () => false;
    return places.includes(0) ? () => true : atPlace(places, counting, 7);
  });
  return (day) => tests[weekdayOf(day)]?.(day) ?? false;
}

function onDates(spans: readonly DateSpan[]): DayTest {
  const years = new Map<number, Uint8Array>();
  const yearOf = remembering(yearPeriod);
  function mark(year: number, first: Day): Uint8Array {
    const days = new Uint8Array(366);
    // An offset of 376 days can carry a date across two new years.
    for (let source = year - 2; source <= year + 2; source++) {
      for (const span of spans) {
        if ((span.year ?? source) !== source || (span.date === 29 && !isDate(source, span.month, 29))) continue;
        const index = dayOf(source, span.month, span.date) - first;
        if (index + span.to >= 0) days.fill(1, Math.max(0, index + span.from), index + span.to + 1);
      }
    }
    years.set(year, days);
    return days;
  }
  return (day) => {
    const year = yearOf(day);
    return year !== undefined && (years.get(year.index) ?? mark(year.index, year.first))[day - year.first] === 1;
  };
}

/** The rule with the month, day or weekday that it leaves out taken from the start. */
export function withDayDefaults(rule: FrequencyRule, start: Day): FrequencyRule {
  if (!inheritsDays(rule)) return rule;
  const BYMONTHDAY = [dateInMonth(start)];
  switch (rule.FREQ) {
    case "YEARLY":
      return { ...rule, BYMONTHDAY, BYMONTH: rule.BYMONTH ?? [monthOf(start).month] };
    case "MONTHLY":
      return { ...rule, BYMONTHDAY };
    case "WEEKLY":
      return { ...rule, BYDAY: [{ weekday: weekdayOf(start), nth: undefined }] };
    default:
      return rule;
  }
}

/** The days that pass all of a rule's BY clauses. */
export function chosenDays(rule: FrequencyRule, periods: Periods): DayTest {
  const { BYMONTH, BYDAY, BYMONTHDAY, BYYEARDAY, BYWEEKNO, BYDATE } = rule;
  const tests = [
    BYMONTH && ((day: Day): boolean => BYMONTH.includes(monthOf(day).month)),
    BYDAY && onWeekday(rule, periods),
    BYMONTHDAY && atPlace(BYMONTHDAY, remembering(monthPeriod), 1),
    BYYEARDAY && atPlace(BYYEARDAY, remembering(yearPeriod), 1),
    BYWEEKNO && atPlace(BYWEEKNO, remembering(isoYearPeriod), 7),
    BYDATE && onDates(BYDATE),
    typeof rule.FREQ !== "string" && inheritsDays(rule) ? atPlace([1], periods, 1) : undefined,
  ].filter((test) => test !== undefined);
  return (day) => {
    for (const test of tests) if (!test(day)) return false;
    return true;
  };
}
