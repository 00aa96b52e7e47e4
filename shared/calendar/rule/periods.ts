import { type Day, dayOf, firstDayOfIsoYear, isoYearOf, monthOf, SEARCH_DAYS, weekdayOf } from "../../time/civil.js";
import { countBelow, type DayTest } from "../pattern.js";

/** One unit of a frequency: the days from `first` up to, not including, `past`. */
export interface Period {
  /** Rises by one from each period to the next. */
  index: number;
  first: Day;
  past: Day;
}

export type Periods = (day: Day) => Period | undefined;

export function weekPeriod(day: Day): Period {
  const first = day - weekdayOf(day);
  return { index: Math.floor(first / 7), first, past: first + 7 };
}

export function monthPeriod(day: Day): Period {
  const { year, month, first, length } = monthOf(day);
  return { index: year * 12 + month, first, past: first + length };
}

export function yearPeriod(day: Day): Period {
  const { year } = monthOf(day);
  return { index: year, first: dayOf(year, 1, 1), past: dayOf(year + 1, 1, 1) };
}

export function isoYearPeriod(day: Day): Period {
  const year = isoYearOf(day);
  return { index: year, first: firstDayOfIsoYear(year), past: firstDayOfIsoYear(year + 1) };
}

/** Keeps the last period, which the next day asked for nearly always shares. */
export function remembering(periods: Periods): Periods {
  let recent: Period | undefined;
  return (day) => {
    if (!recent || day < recent.first || day >= recent.past) recent = periods(day);
    return recent;
  };
}

/** Each date of a calendar opens a period, from index 0. Its last date only closes one. */
export function calendarPeriods(opens: DayTest, from: Day): Periods {
  const openings: Day[] = [];
  let scanned = from;
  return (day) => {
    while ((openings.at(-1) ?? -Infinity) <= day && scanned < (openings.at(-1) ?? from) + SEARCH_DAYS) {
      if (opens(scanned)) openings.push(scanned);
      scanned++;
    }
    const index = countBelow(openings, day + 1) - 1;
    const [first, past] = [openings[index], openings[index + 1]];
    return first === undefined || past === undefined ? undefined : { index, first, past };
  };
}
