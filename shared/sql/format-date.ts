import {
  dateInMonth,
  dayOf,
  dayOfWall,
  isoWeekOf,
  isoYearOf,
  MINUTE,
  modulo,
  monthOf,
  SECOND,
  secondOfDay,
  weekdayOf,
} from "../time/civil.js";
import { MONTHS, WEEKDAYS } from "../time/words.js";
import { SUNDAY } from "./date-math.js";
import { JULIAN_DAY_OF_1970, splitMask } from "./mask.js";
import { SqlError } from "./sql-error.js";
import { type SqlDate, sqlInstantOf } from "./value.js";

const MAX_NAME_LENGTH = 9;

function numbersOf({ wall }: SqlDate): Record<string, [value: number, width: number]> {
  const [day, second] = [dayOfWall(wall), secondOfDay(wall)];
  const { year, month } = monthOf(day);
  const [dayInYear, hour] = [day - dayOf(year, 1, 0), Math.floor(second / 3600)];
  return {
    YYYY: [year, 4],
    RRRR: [year, 4],
    YY: [year % 100, 2],
    RR: [year % 100, 2],
    IYYY: [isoYearOf(day), 4],
    Q: [Math.ceil(month / 3), 1],
    MM: [month, 2],
    WW: [Math.ceil(dayInYear / 7), 2],
    IW: [isoWeekOf(day), 2],
    W: [Math.ceil(dateInMonth(day) / 7), 1],
    DDD: [dayInYear, 3],
    DD: [dateInMonth(day), 2],
    D: [modulo(weekdayOf(day) - SUNDAY, 7) + 1, 1],
    J: [day + JULIAN_DAY_OF_1970, 7],
    HH24: [hour, 2],
    HH: [hour % 12 || 12, 2],
    MI: [Math.floor(second / 60) % 60, 2],
    SS: [second % 60, 2],
    SSSSS: [second, 5],
  };
}

function wordFor(element: string, { wall }: SqlDate): string | undefined {
  const day = dayOfWall(wall);
  const half = secondOfDay(wall) < 43_200 ? "A" : "P";
  const [month, weekday] = [MONTHS[monthOf(day).month - 1], WEEKDAYS[weekdayOf(day)]];
  const short = { MON: month?.slice(0, 3), DY: weekday?.slice(0, 3) };
  return { ...short, MONTH: month, DAY: weekday, AM: `${half}M`, "A.M.": `${half}.M.` }[element];
}

function inCaseOf(written: string, word: string): string {
  if (/^[a-z]/.test(written)) return word.toLowerCase();
  return /^.[a-z]/.test(written) ? word : word.toUpperCase();
}

export function offsetMinutes(date: SqlDate, zone: string): number {
  return Math.trunc((date.wall - sqlInstantOf(date, zone)) / MINUTE);
}

function markFor(element: string, written: string, date: SqlDate, zone: string): string {
  if (element === "X") return ".";
  if (element === "TZR") return date.zoned?.zone ?? zone;
  if (element === "FF") {
    const digits = String(modulo(date.wall, SECOND)).padStart(3, "0").padEnd(9, "0");
    return digits.slice(0, Number(written[2] ?? 6));
  }
  const offset = offsetMinutes(date, zone);
  if (element === "TZM") return String(Math.abs(offset) % 60).padStart(2, "0");
  if (element === "TZH") return (offset < 0 ? "-" : "+") + String(Math.floor(Math.abs(offset) / 60)).padStart(2, "0");
  throw new SqlError(`TO_CHAR cannot write ${element}.`);
}

/** TO_CHAR. Names take the case of the mask, and are padded to nine characters until FM turns that off. */
export function formatDate(date: SqlDate, mask: string, zone: string): string {
  const numbers = numbersOf(date);
  let padded = true;
  const texts = splitMask(mask).map(({ element, written }) => {
    if (element === undefined) return written;
    if (element === "FM") {
      padded = !padded;
      return "";
    }
    const number = numbers[element];
    if (number) return String(number[0]).padStart(padded ? number[1] : 0, "0");
    const word = wordFor(element, date);
    if (word === undefined) return markFor(element, written, date, zone);
    return inCaseOf(written, word).padEnd(padded && (element === "MONTH" || element === "DAY") ? MAX_NAME_LENGTH : 0);
  });
  return texts.join("");
}
