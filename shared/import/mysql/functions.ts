import { parseStep } from "../../calendar/dialects/every.js";
import { assertZone, fromWall, toWall } from "../../calendar/index.js";
import { DAY, floorTo, modulo } from "../../time/civil.js";
import { ImportRefusal } from "../findings.js";
import { localText } from "../moment.js";

/** As in MySQL, a date or a number is its text. */
export type Term = string;

const DELIMITED = /^(\d{4}|\d\d)[-/.](\d\d?)[-/.](\d\d?)(?:[T\s]+(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.\d*)?)?)?)?$/;
const PACKED = /^(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d))?$/;
const LAST_WALL = Date.UTC(10_000, 0, 1);
/** Where each of a format's letters stands in a date's text. */
const PIECES: Record<string, [number, number]> = {
  Y: [0, 4],
  y: [2, 4],
  m: [5, 7],
  d: [8, 10],
  H: [11, 13],
  i: [14, 16],
  s: [17, 19],
  S: [17, 19],
  T: [11, 19],
};

export function wallOf(term: Term): number {
  const match = DELIMITED.exec(term.trim()) ?? PACKED.exec(term);
  const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] =
    match?.slice(1).map((part) => Number(part ?? 0)) ?? [];
  const century = year >= 100 ? 0 : year < 70 ? 2000 : 1900;
  const wall = Date.UTC(century + year, month - 1, day, hour, minute, second);
  const date = new Date(wall);
  if (date.getUTCMonth() === month - 1 && date.getUTCDate() === day && minute < 60 && second < 60) return wall;
  throw new ImportRefusal(`"${term.slice(0, 40)}" is not a date such as '2027-01-04 09:00:00'.`);
}

/** A date with an offset is the same instant in the session's zone. */
export function inZone(literal: Term, zone: string): Term {
  const [, date, offset] = /^(\d{4}-[\d-]+[T ][\d:.]+)(Z|[+-]\d\d:\d\d)$/.exec(literal) ?? [];
  if (!date || !offset) return literal;
  return textOf(toWall(fromWall(wallOf(date), assertZone(offset.replace("Z", "UTC"))), zone));
}

export function textOf(wall: number): Term {
  if (!(wall >= 0 && wall < LAST_WALL)) throw new ImportRefusal("The date is not between 1970 and 9999.");
  return localText(floorTo(wall, 1000)).replace("T", " ");
}

export function numberOf(term: Term): number {
  if (/^\s*-?\d+(\.\d*)?\s*$/.test(term)) return Number(term);
  throw new ImportRefusal("Expected a number. Add to a date with INTERVAL.");
}

function dayOf(wall: number): Term {
  return textOf(wall).slice(0, 10);
}

function dateOf(term: Term): Date {
  return new Date(wallOf(term));
}

/** Day 0 of a month is the last of the month before. */
function inMonth(date: Date, monthsAhead: number, day: number): number {
  return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + monthsAhead, day);
}

function lengthOf(time: Term): number {
  const spaced = /^\d{1,6}$/.test(time) ? time.padStart(6, "0").replace(/(..)(..)/, "$1:$2:") : time.trim();
  const match = /^(-)?(?:(\d+) )?(\d+):(\d+)(?::(\d+)(?:\.\d*)?)?$/.exec(spaced);
  if (!match) throw new ImportRefusal("Expected a time such as '09:00:00'.");
  const [days = 0, hours = 0, minutes = 0, seconds = 0] = match.slice(2).map((part) => Number(part ?? 0));
  return (match[1] ? -1000 : 1000) * (((days * 24 + hours) * 60 + minutes) * 60 + seconds);
}

/** Compares two numbers, times of day or dates, and gives -1, 0 or 1. */
export function compared(left: Term, right: Term): number {
  const both = (pattern: RegExp): boolean => pattern.test(left) && pattern.test(right);
  const sizeOf = both(/^-?[\d.]+$/) ? numberOf : both(/^\d+:[\d:]+$/) ? lengthOf : wallOf;
  return Math.sign(sizeOf(left) - sizeOf(right));
}

export function shifted(term: Term, interval: string, sign: number): Term {
  if (/^\D*0[^1-9]*$/.test(interval)) return term;
  const direction = /^'?-/.test(interval) ? -sign : sign;
  const { months, days, elapsed } = parseStep(interval.replace(/^('?)-/, "$1"));
  const date = dateOf(term);
  const ahead = direction * months;
  const day = Math.min(inMonth(date, ahead, date.getUTCDate()), inMonth(date, ahead + 1, 0));
  const wall = day + modulo(date.getTime(), DAY) + direction * (days * DAY + elapsed);
  return term.length <= 10 && elapsed === 0 ? dayOf(wall) : textOf(wall);
}

function pieceOf(letter: string): [number, number] {
  const piece = PIECES[letter];
  if (!piece) throw new ImportRefusal(`The format %${letter} cannot be worked out here.`);
  return piece;
}

function parsed(text: Term, format: Term): Term {
  let [date, rest] = ["0000-00-00 00:00:00", text];
  for (const [, letter = ""] of format.replaceAll("%T", "%H%i%s").matchAll(/%(.)/g)) {
    const [from, to] = pieceOf(letter);
    const [read, digits] = new RegExp(`^\\D*(\\d{1,${to - from}})`).exec(rest) ?? [];
    if (!read || !digits) break;
    date = date.slice(0, from) + digits.padStart(to - from, "0") + date.slice(to);
    rest = rest.slice(read.length);
  }
  return textOf(wallOf(date));
}

type Work = (first: Term, second: Term, all: Term[], zone: string) => Term | number;

const FUNCTIONS: Record<string, Work> = {
  CONCAT: (_first, _second, all) => all.join(""),
  ELT: (index, _second, all) => all.slice(1)[numberOf(index) - 1] ?? "",
  IF: (condition, whenTrue, [, , whenFalse = ""]) => (numberOf(condition) !== 0 ? whenTrue : whenFalse),
  GREATEST: (_first, _second, all) => all.toSorted(compared).at(-1) ?? "",
  LEAST: (_first, _second, all) => all.toSorted(compared)[0] ?? "",
  FLOOR: (value) => Math.floor(numberOf(value)),
  CEIL: (value) => Math.ceil(numberOf(value)),
  CEILING: (value) => Math.ceil(numberOf(value)),
  TIME: (date) => textOf(wallOf(date)).slice(11),
  MOD: (value, divisor) => numberOf(value) % numberOf(divisor),
  DATE: (date) => dayOf(wallOf(date)),
  LAST_DAY: (date) => dayOf(inMonth(dateOf(date), 1, 0)),
  MAKEDATE: (year, day) => dayOf(Date.UTC(numberOf(year), 0, numberOf(day))),
  MAKETIME: (_first, _second, all) => all.join(":"),
  TIMESTAMP: (date, time) => textOf(wallOf(date) + lengthOf(time || "0")),
  ADDTIME: (date, time) => textOf(wallOf(date) + lengthOf(time)),
  SUBTIME: (date, time) => textOf(wallOf(date) - lengthOf(time)),
  YEAR: (date) => dateOf(date).getUTCFullYear(),
  QUARTER: (date) => Math.floor(dateOf(date).getUTCMonth() / 3) + 1,
  MONTH: (date) => dateOf(date).getUTCMonth() + 1,
  DAY: (date) => dateOf(date).getUTCDate(),
  DAYOFMONTH: (date) => dateOf(date).getUTCDate(),
  DAYOFYEAR: (date) => Math.floor((wallOf(date) - Date.UTC(dateOf(date).getUTCFullYear(), 0, 0)) / DAY),
  DAYOFWEEK: (date) => dateOf(date).getUTCDay() + 1,
  WEEKDAY: (date) => (dateOf(date).getUTCDay() + 6) % 7,
  HOUR: (date) => dateOf(date).getUTCHours(),
  MINUTE: (date) => dateOf(date).getUTCMinutes(),
  SECOND: (date) => dateOf(date).getUTCSeconds(),
  DATE_FORMAT: (date, format) => format.replace(/%(.)/g, (_, letter) => textOf(wallOf(date)).slice(...pieceOf(letter))),
  STR_TO_DATE: parsed,
  FROM_UNIXTIME: (seconds, _second, _all, zone) => textOf(toWall(wallOf(textOf(numberOf(seconds) * 1000)), zone)),
  CONVERT_TZ: (date, from, [, , to = ""]) => textOf(toWall(fromWall(wallOf(date), assertZone(from)), assertZone(to))),
};

export function called(name: string, terms: Term[], zone: string): Term {
  const work = FUNCTIONS[name];
  if (!work) throw new ImportRefusal(`The function ${name} cannot be worked out here. Give the date itself.`);
  return String(work(terms[0] ?? "", terms[1] ?? "", terms, zone));
}
