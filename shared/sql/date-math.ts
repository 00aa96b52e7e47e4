import {
  DAY,
  dateInMonth,
  dayOf,
  dayOfWall,
  firstDayOfIsoYear,
  floorTo,
  HOUR,
  isoYearOf,
  MINUTE,
  type Month,
  modulo,
  monthOf,
  type Wall,
  weekdayOf,
} from "../time/civil.js";
import { quote } from "../time/schedule-error.js";
import { Rational } from "./rational.js";
import { SqlError } from "./sql-error.js";
import { EARLIEST_YEAR } from "./value.js";

export const SUNDAY = 6;

export function monthAt(wall: Wall): Month {
  return monthOf(dayOfWall(wall));
}

function monthIndex(wall: Wall): number {
  const { year, month } = monthAt(wall);
  return year * 12 + month - 1;
}

function startOfMonth(index: number): Wall {
  // Date.UTC reads the years 0 to 99 as 1900 to 1999.
  if (index < EARLIEST_YEAR * 12) return -Infinity;
  return dayOf(Math.floor(index / 12), modulo(index, 12) + 1, 1) * DAY;
}

function isMonthEnd(wall: Wall): boolean {
  return dateInMonth(dayOfWall(wall)) === monthAt(wall).length;
}

export function lastDay(wall: Wall): Wall {
  const { first, length } = monthAt(wall);
  return (first + length - 1) * DAY + modulo(wall, DAY);
}

/** The same day and time in another month, rolling over where that month is too short. */
export function shiftMonths(wall: Wall, months: number): Wall {
  return startOfMonth(monthIndex(wall) + months) + wall - monthAt(wall).first * DAY;
}

/** A month's last day gives the other month's last day, and so does a day which that month lacks. */
export function addMonths(wall: Wall, months: number): Wall {
  const end = startOfMonth(monthIndex(wall) + months + 1) - DAY + modulo(wall, DAY);
  return isMonthEnd(wall) ? end : Math.min(end, shiftMonths(wall, months));
}

export function monthsBetween(later: Wall, earlier: Wall): Rational {
  const months = monthIndex(later) - monthIndex(earlier);
  const sameDate = dateInMonth(dayOfWall(later)) === dateInMonth(dayOfWall(earlier));
  if (sameDate || (isMonthEnd(later) && isMonthEnd(earlier))) return Rational.of(months);
  const rest = later - earlier - (monthAt(later).first - monthAt(earlier).first) * DAY;
  return Rational.of(months).plus(Rational.of(rest, 31 * DAY));
}

/** The first such weekday after the date, at the same time of day. Monday is 0. */
export function nextDay(wall: Wall, weekday: number): Wall {
  return wall + (modulo(weekday - weekdayOf(dayOfWall(wall)) - 1, 7) + 1) * DAY;
}

/** The unit that holds a date: where it starts, from where it rounds up, and where the next one starts. */
type Span = (wall: Wall) => { start: Wall; half: Wall; end: Wall };

function fixed(size: number, origin: (wall: Wall) => Wall = () => 0): Span {
  return (wall) => {
    const start = origin(wall) + floorTo(wall - origin(wall), size);
    return { start, half: start + size / 2, end: start + size };
  };
}

function months(count: number, origin = 0): Span {
  return (wall) => {
    const first = origin + floorTo(monthIndex(wall) - origin, count);
    const half = startOfMonth(first + Math.floor(count / 2)) + (count % 2) * 15 * DAY;
    return { start: startOfMonth(first), half, end: startOfMonth(first + count) };
  };
}

const isoYear: Span = (wall) => {
  const year = isoYearOf(dayOfWall(wall));
  return {
    start: firstDayOfIsoYear(year) * DAY,
    half: dayOf(year, 7, 1) * DAY,
    end: firstDayOfIsoYear(year + 1) * DAY,
  };
};

const weekFrom = (weekday: number): Span => fixed(7 * DAY, () => nextDay(0, weekday));

const SPANS: [names: string, span: Span][] = [
  ["CC SCC", months(1200, 12)],
  ["YYYY SYYYY YEAR SYEAR YYY YY Y RRRR RR", months(12)],
  ["IYYY IYY IY I", isoYear],
  ["Q", months(3)],
  ["MM MONTH MON RM", months(1)],
  ["WW", fixed(7 * DAY, (wall) => dayOf(monthAt(wall).year, 1, 1) * DAY)],
  ["IW", weekFrom(0)],
  ["W", fixed(7 * DAY, (wall) => monthAt(wall).first * DAY)],
  ["DAY DY D", weekFrom(SUNDAY)],
  ["DD DDD J", fixed(DAY)],
  ["HH HH12 HH24", fixed(HOUR)],
  ["MI", fixed(MINUTE)],
];
const UNITS = new Map(SPANS.flatMap(([names, span]) => names.split(" ").map((name) => [name, span] as const)));

export function snapDate(how: "trunc" | "round", wall: Wall, unit: string): Wall {
  const span = UNITS.get(unit.trim().toUpperCase());
  if (!span) {
    const allowed = SPANS.map(([names]) => names.split(" ")[0]).join(", ");
    throw new SqlError(`${quote(unit)} is not a unit of dates. Use one of ${allowed}.`);
  }
  const { start, half, end } = span(wall);
  return how === "round" && wall >= half ? end : start;
}
