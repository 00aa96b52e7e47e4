import { isDate, modulo } from "../../time/civil.js";
import { noDatePossible } from "../../time/schedule-error.js";
import { ascending, monthNamed, weekdayNamed } from "../../time/words.js";
import { calendarKey } from "../calendar-name.js";
import { FIRST_YEAR } from "../instant.js";
import type { CalendarReference, Clauses, ClockChoice, DateSpan, WeekdayChoice } from "./rule.js";
import type { RuleScanner } from "./scanner.js";

const INTEGER = /[+-]?\s*\d+/y;
const DIGITS = /\d+/y;
const WORD = /[a-z]+/iy;
const IDENTIFIER = String.raw`(?:"[^"]+"|[\p{L}_][\p{L}\d_$#]*(?:-[\p{L}\d_$#]+)*)`;
export const NAME = new RegExp(String.raw`(?:${IDENTIFIER}\.)?${IDENTIFIER}`, "uy");
const MAX_INTERVAL = 999_999_999;
const LEAP_YEAR = 2000;

function integer(
  scanner: RuleScanner,
  least: number,
  most: number,
  allowed = `a number from ${least} to ${most}`,
): number {
  return scanner.read(INTEGER, allowed, (token) =>
    Number(token) >= least && Number(token) <= most ? Number(token) : undefined,
  );
}

/** A place counted from the front, or from the back if negative. */
function place(scanner: RuleScanner, most: number): number {
  return scanner.read(INTEGER, `a number from 1 to ${most}, or from -1 to -${most} to count from the end`, (token) =>
    Number(token) !== 0 && Math.abs(Number(token)) <= most ? Number(token) : undefined,
  );
}

/** Oracle's manual forbids negative values here, but exports hold them. They count back. */
function clockPart(scanner: RuleScanner, size: number): number {
  return modulo(integer(scanner, -size, size - 1, `a number from 0 to ${size - 1}`), size);
}

function month(scanner: RuleScanner): number {
  return scanner.read(/[a-z]+|[+-]?\d+/iy, "a month, 1 to 12 or JAN to DEC", (token) => {
    const number = Number(token);
    if (Number.isNaN(number)) return monthNamed(token);
    return number === 0 || Math.abs(number) > 12 ? undefined : modulo(number, 13);
  });
}

function weekday(scanner: RuleScanner): WeekdayChoice {
  const nth = scanner.peek(INTEGER) ? place(scanner, 53) : undefined;
  return { nth, weekday: scanner.read(WORD, "a weekday, MON to SUN", weekdayNamed) };
}

function dayCount(scanner: RuleScanner): number {
  return scanner.read(/\d+\s*[DW]/iy, "1D to 376D, or 1W to 53W", (token) => {
    const days = Number.parseInt(token, 10) * (token.endsWith("W") ? 7 : 1);
    return days >= 1 && days <= 376 ? days : undefined;
  });
}

function offsetOrSpan(scanner: RuleScanner): { from: number; to: number } {
  const sign = scanner.take(/[-+^]/y);
  if (sign === undefined) return { from: 0, to: 0 };
  if (scanner.take(/SPAN\s*:/iy)) {
    const length = dayCount(scanner);
    if (sign === "^") return { from: -Math.floor(length / 2), to: Math.floor(length / 2) };
    return sign === "+" ? { from: 0, to: length - 1 } : { from: 1 - length, to: 0 };
  }
  if (sign === "^") throw scanner.expected("SPAN:");
  scanner.take(/OFFSET\s*:/iy);
  const offset = dayCount(scanner) * (sign === "-" ? -1 : 1);
  return { from: offset, to: offset };
}

function dateSpan(scanner: RuleScanner): DateSpan {
  const { position } = scanner;
  const digits = scanner.read(DIGITS, "a date, MMDD or YYYYMMDD", (token) =>
    token.length === 4 || (token.length === 8 && Number(token.slice(0, 4)) >= FIRST_YEAR) ? token : undefined,
  );
  const year = digits.length === 8 ? Number(digits.slice(0, 4)) : undefined;
  const [month, date] = [Number(digits.slice(-4, -2)), Number(digits.slice(-2))];
  if (!isDate(year ?? LEAP_YEAR, month, date)) {
    throw noDatePossible(`At position ${position}: the date ${digits} does not exist. Write MMDD or YYYYMMDD.`, {
      position,
    });
  }
  return { year, month, date, ...offsetOrSpan(scanner) };
}

function clock(scanner: RuleScanner): ClockChoice {
  return scanner.read(DIGITS, "a time, hhmmss or mmss", (token) => {
    const [, hour, minute, second] = /^([01]\d|2[0-3])?([0-5]\d)([0-5]\d)$/.exec(token) ?? [];
    if (minute === undefined) return undefined;
    return { hour: hour === undefined ? undefined : Number(hour), secondInHour: Number(minute) * 60 + Number(second) };
  });
}

export function reference(scanner: RuleScanner): CalendarReference {
  const name = scanner.take(NAME);
  if (name === undefined) throw scanner.expected("the name of a calendar");
  if (!scanner.take(/\+/y)) return { name: calendarKey(name), offset: 0 };
  scanner.take(/OFFSET\s*:/iy);
  return { name: calendarKey(name), offset: dayCount(scanner) };
}

function numbers(readOne: (scanner: RuleScanner) => number): (scanner: RuleScanner) => number[] {
  return (scanner) => ascending(scanner.list(() => readOne(scanner)));
}

function listOf<T>(readOne: (scanner: RuleScanner) => T): (scanner: RuleScanner) => T[] {
  return (scanner) => scanner.list(() => readOne(scanner));
}

export const CLAUSE_READERS: { [Name in keyof Required<Clauses>]: (scanner: RuleScanner) => Clauses[Name] } = {
  INTERVAL: (scanner) => integer(scanner, 1, MAX_INTERVAL),
  BYMONTH: numbers(month),
  BYWEEKNO: numbers((scanner) => place(scanner, 53)),
  BYYEARDAY: numbers((scanner) => place(scanner, 366)),
  BYDATE: listOf(dateSpan),
  BYMONTHDAY: numbers((scanner) => place(scanner, 31)),
  BYDAY: listOf(weekday),
  BYHOUR: numbers((scanner) => clockPart(scanner, 24)),
  BYMINUTE: numbers((scanner) => clockPart(scanner, 60)),
  BYSECOND: numbers((scanner) => clockPart(scanner, 60)),
  BYTIME: listOf(clock),
  BYSETPOS: numbers((scanner) => place(scanner, 9999)),
  BYPERIOD: numbers((scanner) => integer(scanner, 1, 100)),
  PERIODS: (scanner) => integer(scanner, 1, 100),
  INCLUDE: listOf(reference),
  EXCLUDE: listOf(reference),
  INTERSECT: listOf(reference),
};
