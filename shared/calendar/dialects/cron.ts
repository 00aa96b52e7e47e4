import { monthOf } from "../../time/civil.js";
import type { Warning } from "../../time/schedule-error.js";
import { everyNth, listOf, monthNames, ordinal, ordinals, phrase, runsOf } from "../../time/words.js";
import { onMonthDays } from "../cron/fields.js";
import { type CronLine, parseCron } from "../cron/parse.js";
import type { ScheduleDialect } from "../dates.js";
import { Grid } from "../grid.js";
import { combineTimes, type DayTest, ELAPSED_DST } from "../pattern.js";
import { chosenDays } from "../rule/days.js";
import { describeClock, describeWeekdays } from "../rule/describe.js";
import { monthPeriod } from "../rule/periods.js";
import { shortMonthWarnings } from "../traps.js";
import { rateDialect } from "./every.js";

function cronDays({ monthDays, weekdays, months, years, eitherDay }: CronLine): DayTest {
  const onDate = monthDays ? onMonthDays(monthDays) : (): boolean => true;
  const onWeekday = chosenDays({ FREQ: "MONTHLY", BYDAY: weekdays }, monthPeriod);
  const inYears = years && new Set(years);
  return (day) =>
    (months?.includes(monthOf(day).month) ?? true) &&
    (inYears?.has(monthOf(day).year) ?? true) &&
    (eitherDay ? onWeekday(day) || onDate(day) : onWeekday(day) && onDate(day));
}

/** The distance between values that start at 0 and go on evenly to the end of their cycle. */
function strideOf(values: readonly number[], cycle: number): number | undefined {
  const stride = values[1] ?? 0;
  return values.length === Math.ceil(cycle / stride) && values.every((value, index) => value === index * stride)
    ? stride
    : undefined;
}

function describeTimes({ hours, minutes, seconds }: CronLine): string {
  const someHours = hours.length < 24 ? hours : undefined;
  const [secondStride, minuteStride] = [strideOf(seconds, 60), strideOf(minutes, 60)];
  if (secondStride && 60 % secondStride === 0) {
    return phrase(
      everyNth(secondStride, "second"),
      describeClock(undefined, minuteStride === 1 ? undefined : minutes, undefined),
      describeClock(someHours, undefined, undefined),
    );
  }
  if (minuteStride && 60 % minuteStride === 0) {
    return phrase(
      everyNth(minuteStride, "minute"),
      describeClock(someHours, undefined, `${seconds}` === "0" ? undefined : seconds),
    );
  }
  return phrase(!someHours && "every hour", describeClock(someHours, minutes, seconds));
}

function describeCron(line: CronLine): string {
  const { monthDays = [], weekdays, months, years, eitherDay } = line;
  const exact = monthDays.filter((choice) => !choice.nearestWeekday).map(({ date }) => date);
  const dates = listOf([
    ...(exact.length > 0 ? [`the ${ordinals(exact)} day`] : []),
    ...monthDays
      .filter((choice) => choice.nearestWeekday)
      .map(({ date }) => `the weekday nearest the ${ordinal(date)} day`),
  ]);
  const days = [dates && `${dates} of the month`, weekdays && describeWeekdays(weekdays)].filter(Boolean);
  const times = describeTimes(line);
  return phrase(
    days.length === 0 && !times.startsWith("every") && "every day",
    times,
    days.length > 0 && `on ${days.join(eitherDay ? " and on " : " if it is also ")}`,
    months && `in ${monthNames(months)}`,
    years && `in ${runsOf(years)}`,
  );
}

function cronWarnings({ monthDays, months, minutes, hours, eitherDay, unclearWeekdays }: CronLine): Warning[] {
  const warnings = shortMonthWarnings(
    monthDays?.map(({ date }) => date),
    months,
  );
  if (eitherDay) {
    warnings.push({
      code: "either-day",
      detail: "With both a day of the month and a weekday, cron runs on days that match either one.",
    });
  }
  if (unclearWeekdays) {
    warnings.push({
      code: "weekday-numbers",
      detail: "Weekday 1 is Monday here, but Sunday in Quartz. Write MON to SUN to be sure.",
    });
  }
  for (const [values, cycle, unit] of [
    [minutes, 60, "minute"],
    [hours, 24, "hour"],
  ] as const) {
    const stride = strideOf(values, cycle);
    if (stride === undefined || cycle % stride === 0) continue;
    const detail = `A step of ${stride} starts again at ${unit} 0, so one gap is only ${cycle % stride} ${unit}s. For even gaps, use "every".`;
    warnings.push({ code: "uneven-step", detail });
  }
  return warnings;
}

export function cronDialect(text: string): ScheduleDialect {
  if (/^\s*rate\b/i.test(text)) return rateDialect(text);
  const line = parseCron(text);
  return {
    description: describeCron(line),
    dates(frame) {
      const times = combineTimes(line.hours, line.minutes, line.seconds);
      // A line for every hour keeps elapsed time, unless the schedule says otherwise.
      const { gap = ELAPSED_DST.gap, repeat = ELAPSED_DST.repeat } = frame.schedule.dst ?? {};
      return new Grid(
        [{ has: cronDays(line), times: () => times, dst: line.hours.length === 24 ? { gap, repeat } : undefined }],
        frame,
      );
    },
    warnings: () => cronWarnings(line),
  };
}
