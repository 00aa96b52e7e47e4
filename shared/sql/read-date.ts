import { DAY, type Day, dayOf, floorTo, isDate, monthOf, SECOND, weekdayOf } from "../time/civil.js";
import { quote } from "../time/schedule-error.js";
import { monthNamed, weekdayNamed } from "../time/words.js";
import { monthAt } from "./date-math.js";
import { JULIAN_DAY_OF_1970, splitMask } from "./mask.js";
import { SqlError } from "./sql-error.js";
import { EARLIEST_YEAR, type SqlClock, type SqlDate, timestampAt, timestampIn } from "./value.js";
import { instantMarked, sqlZone, zoneBehind } from "./zone-names.js";

type Fields = Partial<Record<string, string>>;

const MAX_DATE_LENGTH = 200;
const PAIR = /^\d\d?/;
const MONTH = /^(?:\d\d?月?|[a-z]+)/i;
const MERIDIEM = /^(?:[ap]\.m\.|[ap]m|[上下]午)/i;
// A two-digit year also takes four digits, where a separator shows that they belong together.
const SHORT_YEAR = /^(?:\d{4}(?!\d)|\d\d?)/;

/** For each element, the field that it fills and the text that it takes. */
const READERS: Record<string, [field: string, pattern: RegExp]> = {
  YYYY: ["year", /^\d{1,4}/],
  RRRR: ["nearYear", /^\d{1,4}/],
  RR: ["nearYear", SHORT_YEAR],
  YY: ["centuryYear", SHORT_YEAR],
  MM: ["month", MONTH],
  MON: ["month", MONTH],
  MONTH: ["month", MONTH],
  DD: ["day", PAIR],
  DDD: ["dayInYear", /^\d{1,3}/],
  J: ["julian", /^\d{1,7}/],
  DY: ["weekday", /^[a-z]+/i],
  DAY: ["weekday", /^[a-z]+/i],
  HH24: ["hour", PAIR],
  HH: ["hour12", PAIR],
  MI: ["minute", PAIR],
  SS: ["second", PAIR],
  SSSSS: ["secondInDay", /^\d{1,5}/],
  X: ["point", /^[.,]?/],
  FF: ["fraction", /^\d{0,9}/],
  AM: ["meridiem", MERIDIEM],
  "A.M.": ["meridiem", MERIDIEM],
  TZR: ["zone", /^(?:[+-]?\d\d?(?::?\d\d)?|[a-z][\w/+-]*)/i],
  TZH: ["zone", /^(?:[+-]?\d\d?|Z)/i],
  TZM: ["zoneMinute", PAIR],
  TZD: ["abbreviation", /^(?:[a-z]{2,4}T|UTC|MS[KD]|[+-]\d\d(?:\d\d)?)(?![\w/:])/i],
};
const DATE_FIELD = /year$|^month|^day|^julian/i;

/** As lenient as Oracle: any punctuation stands for any other or for none, and the time may be left off. */
function readFields(text: string, mask: string): Fields {
  const fields: Fields = {};
  const parts = splitMask(mask).filter(({ element }) => element !== "FM");
  let rest = text.trim();
  const mismatch = (why: string): SqlError =>
    new SqlError(`${quote(text)} does not fit the mask ${quote(mask)}: ${why}.`);
  for (const [index, { element, written }] of parts.entries()) {
    const following = parts[index + 1]?.element;
    if (element === undefined) {
      const isWord = /[\p{L}\d]/u.test(written);
      if (isWord && rest.toUpperCase().startsWith(written.toUpperCase())) rest = rest.slice(written.length);
      else if (isWord && rest !== "") throw mismatch(`expected ${quote(written)} at ${quote(rest)}`);
      // The sign of an offset is no separator.
      else if (/^TZ[RHD]/.test(following ?? "") || /^\s+[+-]\d\d?:/.test(rest))
        rest = rest.replace(/^[^\p{L}\d+-]+/u, "");
      else rest = rest.replace(/^[^\p{L}\d]+/u, "");
      continue;
    }
    const reader = READERS[element];
    if (!reader) throw new SqlError(`${element} cannot be used to read a date.`);
    const [field, pattern] = reader;
    if (field in fields) throw new SqlError(`The mask ${quote(mask)} has ${element} twice.`);
    rest = rest.trimStart();
    if (rest === "" && !DATE_FIELD.test(field)) continue;
    const found = (pattern === SHORT_YEAR && following !== undefined ? PAIR : pattern).exec(rest)?.[0];
    if (found === undefined) throw mismatch(`expected ${element} at ${rest === "" ? "the end" : quote(rest)}`);
    fields[field] = found;
    rest = rest.slice(found.length);
  }
  if (rest !== "") throw mismatch(`${quote(rest)} is left over`);
  return fields;
}

function yearOf({ year, nearYear, centuryYear }: Fields, thisYear: number): number {
  const short = nearYear ?? centuryYear;
  if (short === undefined || short.length > 2) return Number(year ?? short ?? thisYear);
  // RR counts from the turn of the century that lies nearest.
  if (nearYear === undefined) return floorTo(thisYear, 100) + Number(short);
  return floorTo(thisYear + 50, 100) + Number(short) - (Number(short) < 50 ? 0 : 100);
}

/** Oracle reads 27 under YYYY as the year 27, which nobody means. */
function guessCentury(fields: Fields, text: string, { now, onGuess }: SqlClock): Fields {
  if (!onGuess || fields.year === undefined || Number(fields.year) >= EARLIEST_YEAR) return fields;
  const guessed = { ...fields, year: undefined, nearYear: String(Number(fields.year)) };
  const year = yearOf(guessed, monthAt(now).year);
  onGuess({
    detail: `The year in ${quote(text)} is taken to be ${year}, where Oracle reads the year ${guessed.nearYear}.`,
  });
  return guessed;
}

function dayFrom(fields: Fields, clock: SqlClock): Day | undefined {
  if (fields.julian !== undefined) return Number(fields.julian) - JULIAN_DAY_OF_1970;
  const today = monthAt(clock.now);
  const year = yearOf(fields, today.year);
  if (year < EARLIEST_YEAR) throw new SqlError(`The year ${year} lies before the year ${EARLIEST_YEAR}.`);
  if (fields.dayInYear !== undefined) {
    const day = dayOf(year, 1, Number(fields.dayInYear));
    return monthOf(day).year === year ? day : undefined;
  }
  const month =
    fields.month === undefined ? today.month : (monthNamed(fields.month) ?? Number.parseInt(fields.month, 10));
  const date = Number(fields.day ?? 1);
  return isDate(year, month, date) ? dayOf(year, month, date) : undefined;
}

function secondFrom(fields: Fields): number | undefined {
  const { hour12, meridiem, secondInDay } = fields;
  if (secondInDay !== undefined) return Number(secondInDay) < 86_400 ? Number(secondInDay) : undefined;
  let hour = Number(hour12 ?? fields.hour ?? 0);
  if ((hour12 ?? meridiem) !== undefined && (hour < 1 || hour > 12)) return undefined;
  if (meridiem !== undefined) hour = (hour % 12) + (/^[p下]/i.test(meridiem) ? 12 : 0);
  const [minute, second] = [Number(fields.minute ?? 0), Number(fields.second ?? 0)];
  return hour < 24 && minute < 60 && second < 60 ? hour * 3600 + minute * 60 + second : undefined;
}

/** What the mask leaves out is this year, this month, the first day and midnight. */
export function readDate(text: string, mask: string, clock: SqlClock): SqlDate {
  if (text.length > MAX_DATE_LENGTH) throw new SqlError(`${quote(text)} is too long for a date.`);
  const fields = guessCentury(readFields(text, mask), text, clock);
  const [day, second] = [dayFrom(fields, clock), secondFrom(fields)];
  if (day === undefined) throw new SqlError(`The date ${quote(text)} does not exist.`);
  if (second === undefined)
    throw new SqlError(`The time in ${quote(text)} does not exist under the mask ${quote(mask)}.`);
  if (fields.weekday !== undefined && weekdayNamed(fields.weekday) !== weekdayOf(day)) {
    throw new SqlError(`The weekday in ${quote(text)} is not that of its date.`);
  }
  const milliseconds = Number((fields.fraction ?? "").padEnd(3, "0").slice(0, 3));
  const zone = fields.zone?.replace(/^\d/, "+$&").concat(fields.zoneMinute ? `:${fields.zoneMinute}` : "");
  const [wall, { abbreviation }] = [day * DAY + second * SECOND + milliseconds, fields];
  if (abbreviation === undefined) return timestampAt(wall, zone);
  const region = sqlZone(zone ?? zoneBehind(abbreviation, wall, clock.zone));
  return timestampIn(region, instantMarked(abbreviation, wall, region));
}

function timeMaskFor(text: string): string {
  const minutes = /\d[ T:]+\d\d?[:.]\d\d?[:.]\d/i.test(text) ? "MI:SSXFF" : "MI";
  const time = /\d ?[ap]m\b/i.test(text) ? `HH:${minutes} AM` : `HH24:${minutes}`;
  return `${time} TZR TZD`;
}

function readIfFitting(text: string, mask: string, clock: SqlClock): SqlDate | undefined {
  try {
    return readDate(text, mask, clock);
  } catch (error) {
    if (error instanceof SqlError) return undefined;
    throw error;
  }
}

/** A date in digits whose year does not come first, or has only two digits. */
function guessOrder(text: string, clock: SqlClock): SqlDate | undefined {
  const [, separator, year = ""] = /^\s*\d\d?([./-])\d\d?\1(\d{4}|\d\d)(?!\d)/.exec(text) ?? [];
  if (!separator) return undefined;
  // No territory puts the month first and writes dots.
  const orders = ["DD-MM-RR", separator !== "." && "MM-DD-RR", year.length === 2 && "RR-MM-DD"];
  const [date, ...others] = orders.flatMap(
    (order) => (order && readIfFitting(text, `${order} ${timeMaskFor(text)}`, clock)) || [],
  );
  const otherDates = others.map(({ wall }) => wall).filter((wall) => wall !== date?.wall);
  if (date && otherDates.length > 0) {
    const day = new Date(date.wall).toISOString().slice(0, 10);
    const detail = `${quote(text)} is taken to be ${day}, but it does not show the order of day, month and year.`;
    clock.onGuess?.({ detail, otherDate: Math.max(...otherDates) });
  }
  return date;
}

/** Text with no mask: ISO 8601, or Oracle's default form. A month in digits after the day needs `clock.onGuess`. */
export function readAnyDate(text: string, clock: SqlClock): SqlDate {
  const inSessionFormat = clock.dateMask && readIfFitting(text, clock.dateMask, clock);
  const local = inSessionFormat || (clock.onGuess && guessOrder(text, clock));
  if (local) return local;
  const isIso = /^\s*\d{4}\D/.test(text);
  if (!isIso && !/^\s*\d\d?\W?[a-z]/i.test(text)) {
    const examples = "'2027-01-04 09:00:00' or '04-JAN-27'";
    throw new SqlError(`${quote(text)} is not a date such as ${examples}. Use TO_DATE with a mask.`);
  }
  const date = (isIso ? "YYYY-MM-DD" : "DD-MON-RR") + (/\dT\d/i.test(text) ? '"T"' : " ");
  return readDate(text, `${date}${timeMaskFor(text)}`, clock);
}
