import { type Day, dateInMonth, modulo, monthOf, weekdayOf } from "../../time/civil.js";
import { invalidSchedule, quote } from "../../time/schedule-error.js";
import { ascending, monthNamed, range, weekdayNamed } from "../../time/words.js";
import type { DayTest } from "../pattern.js";
import type { WeekdayChoice } from "../rule/rule.js";

/** A piece of a cron line, with its 1-based position. */
export interface CronToken {
  text: string;
  position: number;
}

export interface CronField {
  name: string;
  least: number;
  most: number;
  /** Further forms, for the error message. */
  extras?: string;
  named?: (text: string) => number | undefined;
}

/** A day of the month; a negative one counts from the end. */
export interface MonthDayChoice {
  date: number;
  nearestWeekday: boolean;
}

export const SECONDS: CronField = { name: "second", least: 0, most: 59 };
export const MINUTES: CronField = { name: "minute", least: 0, most: 59 };
export const HOURS: CronField = { name: "hour", least: 0, most: 23 };
export const MONTH_FIELD: CronField = { name: "month", least: 1, most: 12, extras: ", JAN to DEC", named: monthNamed };
export const YEARS: CronField = { name: "year", least: 1970, most: 2199 };
const MONTH_DAYS: CronField = { name: "day of the month", least: 1, most: 31, extras: ", L, L-2, LW, 15W" };

function refuse({ text, position }: CronToken, { name, least, most, extras = "" }: CronField): never {
  const allowed = `${least} to ${most}${extras}, *, a range or a step`;
  throw invalidSchedule(`At position ${position}: the ${name} takes ${allowed}, but found ${quote(text)}.`, {
    position,
  });
}

function itemsOf(token: CronToken): CronToken[] {
  let position = token.position;
  return token.text.split(",").map((text) => {
    position += text.length + 1;
    return { text: text.toUpperCase(), position: position - text.length - 1 };
  });
}

function numberIn(text: string, item: CronToken, field: CronField): number {
  const value = /^\d+$/.test(text) ? Number(text) : field.named?.(text);
  return value !== undefined && value >= field.least && value <= field.most ? value : refuse(item, field);
}

/** A range such as `22-2` or `FRI-MON` wraps around after `cycle` values. */
function expand(item: CronToken, field: CronField, cycle = field.most - field.least + 1): number[] {
  const [, all, from, to, step] = /^(?:(\*)|(\w+)(?:-(\w+))?)(?:\/(\d+))?$/.exec(item.text) ?? refuse(item, field);
  const stride = Number(step ?? 1);
  if (stride < 1 || stride > field.most + 1) refuse(item, field);
  const first = all ? field.least : numberIn(from ?? "", item, field);
  const last = to ? numberIn(to, item, field) : all || step ? field.most : first;
  if (last < first && field === YEARS) refuse(item, field);
  return range(first, last < first ? last + cycle : last)
    .filter((_, index) => index % stride === 0)
    .map((value) => (value > field.most ? value - cycle : value));
}

export function readNumbers(token: CronToken, field: CronField): number[] {
  return ascending(itemsOf(token).flatMap((item) => expand(item, field)));
}

export function readMonthDays(token: CronToken): MonthDayChoice[] {
  const choices = itemsOf(token).flatMap((item): MonthDayChoice[] => {
    const [, last, back, date, weekday] = /^(?:(L)(?:-(\d+))?|(\d+))(W)?$/.exec(item.text) ?? [];
    const nearestWeekday = weekday !== undefined;
    if (last)
      return Number(back ?? 0) > 30 ? refuse(item, MONTH_DAYS) : [{ date: -1 - Number(back ?? 0), nearestWeekday }];
    if (date) return [{ date: numberIn(date, item, MONTH_DAYS), nearestWeekday }];
    return expand(item, MONTH_DAYS).map((value) => ({ date: value, nearestWeekday: false }));
  });
  return [...new Map(choices.map((choice) => [`${choice.date} ${choice.nearestWeekday}`, choice])).values()];
}

/** `sunday` is the number of Sunday: 0 in Unix cron, where 7 is Sunday too, and 1 in EventBridge. */
export function readWeekdays(token: CronToken, sunday: 0 | 1): WeekdayChoice[] {
  const field: CronField = {
    name: "weekday",
    least: sunday,
    most: 7,
    extras: ", SUN to SAT, FRIL, MON#2",
    named(text) {
      const weekday = text === "L" ? 5 : weekdayNamed(text);
      return weekday === undefined ? undefined : ((weekday + 1) % 7) + sunday;
    },
  };
  const choices = itemsOf(token).flatMap((item): WeekdayChoice[] => {
    const [, day, nth] = /^(\w+?)(?:#?L|#([1-5]))$/.exec(item.text) ?? [];
    const values = day === undefined ? expand(item, field, 7) : [numberIn(day, item, field)];
    return values.map((value) => ({
      weekday: modulo(value - sunday - 1, 7),
      nth: day === undefined ? undefined : Number(nth ?? -1),
    }));
  });
  return [...new Map(choices.map((choice) => [`${choice.weekday} ${choice.nth}`, choice])).values()];
}

/** The Monday to Friday nearest a day, without leaving its month. */
function weekdayNearest(day: Day): Day {
  const weekday = weekdayOf(day);
  if (weekday === 5) return dateInMonth(day) === 1 ? day + 2 : day - 1;
  if (weekday === 6) return dateInMonth(day) === monthOf(day).length ? day - 2 : day + 1;
  return day;
}

export function onMonthDays(choices: readonly MonthDayChoice[]): DayTest {
  return (day) => {
    const { first, length } = monthOf(day);
    return choices.some(({ date, nearestWeekday }) => {
      const meant = date > 0 ? first + date - 1 : first + length + date;
      return Math.abs(date) <= length && (nearestWeekday ? weekdayNearest(meant) : meant) === day;
    });
  };
}
