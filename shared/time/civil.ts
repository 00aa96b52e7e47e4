/** Milliseconds since 1970-01-01T00:00Z. */
export type Instant = number;
/** A reading of the wall clock, as the instant it would be in UTC. */
export type Wall = number;
/** A date, as days since 1970-01-01. */
export type Day = number;

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const WEEK = 7 * DAY;

export const END_OF_TIME: Instant = Date.UTC(10_000, 0, 1) - 1;
/** How far a search looks: 200 years. The rarest plain date, 29 February on a given weekday, can take 40. */
export const SEARCH_DAYS = 73_050;

export interface Month {
  year: number;
  /** 1 to 12. */
  month: number;
  first: Day;
  length: number;
}

export function modulo(value: number, by: number): number {
  return value - Math.floor(value / by) * by;
}

export function floorTo(value: number, unit: number): number {
  return Math.floor(value / unit) * unit;
}

export function dayOfWall(wall: Wall): Day {
  return Math.floor(wall / DAY);
}

export function secondOfDay(wall: Wall): number {
  return Math.floor(modulo(wall, DAY) / SECOND);
}

/** Months and days past their end roll over. */
export function dayOf(year: number, month: number, date: number): Day {
  return Date.UTC(year, month - 1, date) / DAY;
}

export function isDate(year: number, month: number, date: number): boolean {
  return month >= 1 && month <= 12 && date >= 1 && dayOf(year, month, date) < dayOf(year, month + 1, 1);
}

// Searches go day by day, so nearly every call asks for the month of the call before.
let recent: Month = { year: 1970, month: 1, first: 0, length: 31 };

export function monthOf(day: Day): Month {
  if (day < recent.first || day >= recent.first + recent.length) {
    const date = new Date(day * DAY);
    const year = date.getUTCFullYear();
    const month = date.getUTCMonth() + 1;
    const first = day - date.getUTCDate() + 1;
    recent = { year, month, first, length: dayOf(year, month + 1, 1) - first };
  }
  return recent;
}

export function dateInMonth(day: Day): number {
  return day - monthOf(day).first + 1;
}

/** Monday is 0. */
export function weekdayOf(day: Day): number {
  return modulo(day + 3, 7);
}

export function isoYearOf(day: Day): number {
  return monthOf(day - weekdayOf(day) + 3).year;
}

export function firstDayOfIsoYear(year: number): Day {
  const fourth = dayOf(year, 1, 4);
  return fourth - weekdayOf(fourth);
}

export function isoWeekOf(day: Day): number {
  return Math.floor((day - firstDayOfIsoYear(isoYearOf(day))) / 7) + 1;
}

export function formatDay(day: Day): string {
  return new Date(day * DAY).toISOString().slice(0, 10);
}
