import { DAY, MINUTE } from "../time/civil.js";
import type { Warning } from "../time/schedule-error.js";
import { listOf, monthNames, ordinal, range } from "../time/words.js";
import type { ScheduleFrame } from "./dates.js";

const MIN_MONTH_DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/** Warns when a month that the schedule covers can lack one of its days. */
export function shortMonthWarnings(
  monthDays: readonly number[] | undefined,
  months: readonly number[] = range(1, 12),
): Warning[] {
  if (!monthDays || monthDays.includes(-1)) return [];
  // A range such as 25 to 31 means "to the end of the month", and loses nothing.
  const late = monthDays.includes(28) ? [] : monthDays.map(Math.abs).filter((date) => date > 28);
  const short = months.filter((month) => late.some((date) => date > (MIN_MONTH_DAYS[month - 1] ?? 31)));
  if (short.length === 0) return [];
  const detail =
    `A month that has no ${listOf(late.map(ordinal), "or")} day gets no run for it, which affects ${monthNames(short)}. ` +
    "For the last day of every month, use BYMONTHDAY=-1 in a rule or L in cron.";
  return [{ code: "short-months", detail }];
}

/** Warns when a step of elapsed time will land on other wall times once the clocks have changed. */
export function elapsedWarnings(step: number, { zone, start, schedule }: ScheduleFrame, picksHours = false): Warning[] {
  const warnings: Warning[] = [];
  if (schedule.dst) {
    warnings.push({ code: "dst-has-no-effect", detail: "This schedule counts elapsed time, so dst changes nothing." });
  }
  const [change] = zone.changesBetween(start.at, start.at + 366 * DAY);
  if (change && (change.after - change.before) % step !== 0) {
    const minutes = Math.abs(change.after - change.before) / MINUTE;
    const detail = `This schedule counts elapsed time, so its wall times move by ${minutes} minutes when the clocks change in ${zone.name}.`;
    const silence = " They may then miss the chosen hours for months. To keep to the clock, leave INTERVAL out.";
    warnings.push({ code: "clock-change", detail: picksHours ? detail + silence : detail });
  }
  return warnings;
}
