import { dateInMonth, isoWeekOf, monthOf, secondOfDay, weekdayOf } from "../../time/civil.js";
import { inField, invalidSchedule, noDatePossible, quote } from "../../time/schedule-error.js";
import {
  clockTime,
  counted,
  monthNames,
  ordinals,
  phrase,
  runsOf,
  weekdayNamed,
  weekdayNames,
} from "../../time/words.js";
import type { ScheduleDialect } from "../dates.js";
import { Grid } from "../grid.js";
import { parseTimeOfDay } from "../instant.js";
import { type DayTest, shifted } from "../pattern.js";
import type { Schedule } from "../schema.js";
import { shortMonthWarnings } from "../traps.js";

const LISTS = ["weekdays", "months", "monthDays", "weeks"] as const;

function parseWeekday(name: string): number {
  const weekday = weekdayNamed(name);
  if (weekday === undefined) throw invalidSchedule(`${quote(name)} is not a weekday.`, { field: "days.weekdays" });
  return weekday;
}

export function daysDialect(days: NonNullable<Schedule["days"]>): ScheduleDialect {
  const { months, monthDays, weeks, time, shiftDays = 0 } = days;
  const empty = LISTS.find((list) => days[list]?.length === 0);
  if (empty) {
    throw noDatePossible(`No date is possible: ${empty} is empty. Leave it out to allow all.`, {
      field: `days.${empty}`,
    });
  }
  const weekdays = days.weekdays?.map(parseWeekday);
  const second = time === undefined ? undefined : inField("days.time", () => parseTimeOfDay(time));
  const has: DayTest = (day) =>
    (weekdays?.includes(weekdayOf(day)) ?? true) &&
    (months?.includes(monthOf(day).month) ?? true) &&
    (monthDays?.includes(dateInMonth(day)) ?? true) &&
    (weeks?.includes(isoWeekOf(day)) ?? true);

  return {
    description: phrase(
      `every ${weekdays ? weekdayNames(weekdays) : monthDays ? "month" : "day"}`,
      monthDays && `${weekdays ? "that falls on" : "on"} the ${ordinals(monthDays)}`,
      months && `in ${monthNames(months)}`,
      weeks && `in week ${runsOf(weeks)}`,
      second !== undefined && `at ${clockTime(second)}`,
      shiftDays !== 0 && `(moved ${counted(Math.abs(shiftDays), "day")} ${shiftDays < 0 ? "earlier" : "later"})`,
    ),
    dates(frame) {
      const times = [second ?? secondOfDay(frame.start.wall)];
      return new Grid([shifted({ has, times: () => times }, shiftDays)], frame);
    },
    warnings: () => shortMonthWarnings(monthDays, months),
  };
}
