import type { Day } from "../../time/civil.js";
import { invalidSchedule, quote } from "../../time/schedule-error.js";
import { monthNamed } from "../../time/words.js";
import { parseDay } from "../instant.js";

export type DateOrder = "dmy" | "mdy";

/** A date as a person or a spreadsheet wrote it. */
export interface WrittenDate {
  text: string;
  year: string;
  /** Month and day; or, if `numeric`, the two numbers in the order written. */
  parts: [number, number];
  numeric: boolean;
}

const MAX_TEXT = 60;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;
const TIME = /(T|,?\s+)\d\d?:\d\d(:\d\d(\.\d+)?)?\s*([AP]M|Z|[+-][\d:]+)?$/i;
const FORMS = [
  /^(?<year>\d{4})[-/. 年]+(?<month>\d\d?|[a-z]{3,})[-/. 月]+(?<date>\d\d?)[.日]?$/i,
  /^(?<year>(?:19|2\d)\d\d)(?<month>\d\d)(?<date>\d\d)$/,
  /^(?<date>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?<month>[a-z]{3,})[-/., ]*(?<year>\d{4}|\d\d)$/i,
  /^(?<month>[a-z]{3,})[-/. ]+(?<date>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?<year>\d{4})$/i,
];

export function recogniseDate(cell: string): WrittenDate | undefined {
  if (cell.length > MAX_TEXT) return undefined;
  const bare = cell
    .normalize("NFKC")
    .replace(/[‐-―−]/g, "-")
    .replace(/^'/, "")
    .replace(WEEKDAY, "")
    .replace(TIME, "");
  const [, first, second, shortYear] = /^(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)$/.exec(bare) ?? [];
  if (shortYear) return { text: cell, year: shortYear, parts: [Number(first), Number(second)], numeric: true };
  for (const form of FORMS) {
    const { year, month = "", date } = form.exec(bare)?.groups ?? {};
    const number = /^\d/.test(month) ? Number(month) : monthNamed(month);
    if (year && number !== undefined) return { text: cell, year, parts: [number, Number(date)], numeric: false };
  }
  return undefined;
}

/** The order that a file proves by holding a number above 12 in one place only. */
export function provenOrder(dates: readonly WrittenDate[]): DateOrder | undefined {
  const numeric = dates.filter(({ numeric, year }) => numeric && year.length === 4);
  const dayFirst = numeric.some(({ parts }) => parts[0] > 12);
  const monthFirst = numeric.some(({ parts }) => parts[1] > 12);
  return dayFirst === monthFirst ? undefined : dayFirst ? "dmy" : "mdy";
}

export function dayOfWritten({ text, year, parts, numeric }: WrittenDate, order: DateOrder | undefined): Day {
  if (numeric && order === undefined && (parts[0] !== parts[1] || year.length < 4)) {
    throw invalidSchedule(
      `The file does not show whether ${quote(text)} has the day or the month first. Give the date order (dmy or mdy), or write dates as YYYY-MM-DD.`,
    );
  }
  const monthAndDate = numeric && order === "dmy" ? parts.toReversed() : parts;
  return parseDay([year.padStart(4, "20"), ...monthAndDate.map((part) => String(part).padStart(2, "0"))].join("-"));
}
