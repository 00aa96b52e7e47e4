import { DAY, HOUR, MINUTE, SECOND, WEEK } from "../../time/civil.js";

/** Each frequency's unit in words, and its longest length. */
export const FREQUENCIES = {
  YEARLY: { unit: "year", length: 366 * DAY },
  MONTHLY: { unit: "month", length: 31 * DAY },
  WEEKLY: { unit: "week", length: WEEK },
  DAILY: { unit: "day", length: DAY },
  HOURLY: { unit: "hour", length: HOUR },
  MINUTELY: { unit: "minute", length: MINUTE },
  SECONDLY: { unit: "second", length: SECOND },
};
export type Frequency = keyof typeof FREQUENCIES;

export interface CalendarReference {
  name: string;
  /** Days added to each of the calendar's dates. */
  offset: number;
}

/** One BYDATE value: the days from `from` to `to`, counted from the date. */
export interface DateSpan {
  year: number | undefined;
  month: number;
  date: number;
  from: number;
  to: number;
}

export interface WeekdayChoice {
  weekday: number;
  nth: number | undefined;
}

export interface ClockChoice {
  hour: number | undefined;
  secondInHour: number;
}

export interface Clauses {
  INTERVAL?: number;
  BYMONTH?: number[];
  BYWEEKNO?: number[];
  BYYEARDAY?: number[];
  BYDATE?: DateSpan[];
  BYMONTHDAY?: number[];
  BYDAY?: WeekdayChoice[];
  BYHOUR?: number[];
  BYMINUTE?: number[];
  BYSECOND?: number[];
  BYTIME?: ClockChoice[];
  BYSETPOS?: number[];
  BYPERIOD?: number[];
  PERIODS?: number;
  INCLUDE?: CalendarReference[];
  EXCLUDE?: CalendarReference[];
  INTERSECT?: CalendarReference[];
}

export interface FrequencyRule extends Clauses {
  /** A standard frequency, or the calendar whose dates open the periods. */
  FREQ: Frequency | CalendarReference;
}

/** The union of named calendars. */
export interface ListRule extends Pick<Clauses, "PERIODS" | "INCLUDE" | "EXCLUDE" | "INTERSECT"> {
  calendars: CalendarReference[];
}

export type CalendarRule = FrequencyRule | ListRule;

export function calendarsIn(rule: CalendarRule): CalendarReference[] {
  const base = "calendars" in rule ? rule.calendars : typeof rule.FREQ === "string" ? [] : [rule.FREQ];
  return [...base, ...(rule.INCLUDE ?? []), ...(rule.EXCLUDE ?? []), ...(rule.INTERSECT ?? [])];
}

/** The length of a unit that counts elapsed time: an hour, a minute or a second. */
export function elapsedUnit({ FREQ }: FrequencyRule): number | undefined {
  return typeof FREQ === "string" && FREQUENCIES[FREQ].length < DAY ? FREQUENCIES[FREQ].length : undefined;
}

export function choosesDays(rule: FrequencyRule): boolean {
  return Boolean(rule.BYWEEKNO ?? rule.BYYEARDAY ?? rule.BYDATE ?? rule.BYMONTHDAY ?? rule.BYDAY);
}

/** Whether the rule says nothing about days, so that they come from the start. */
export function inheritsDays(rule: FrequencyRule): boolean {
  return !choosesDays(rule) && !(rule.INCLUDE ?? rule.EXCLUDE ?? rule.INTERSECT);
}

/** A frequency longer than a day has no days of its own once INCLUDE has switched its default off. */
export function onlyIncludes(rule: FrequencyRule): boolean {
  return rule.INCLUDE !== undefined && !choosesDays(rule) && rule.FREQ !== "DAILY" && elapsedUnit(rule) === undefined;
}
