import { DAY, dateInMonth, dayOfWall, HOUR, MINUTE, modulo, monthOf, SECOND, secondOfDay } from "../../time/civil.js";
import { invalidSchedule, quote } from "../../time/schedule-error.js";
import { counted, everyNth, listOf } from "../../time/words.js";
import type { ScheduleDialect } from "../dates.js";
import { MAX_DURATION_MS, splitDuration } from "../duration.js";
import { Grid } from "../grid.js";
import type { DayTest, Pattern, Times } from "../pattern.js";
import { monthPeriod } from "../rule/periods.js";
import { dialectOfRule } from "./rule.js";

interface Step {
  months: number;
  days: number;
  elapsed: number;
}

const SIMPLE_UNITS: Record<string, Partial<Step>> = {
  YEAR: { months: 12 },
  QUARTER: { months: 3 },
  MONTH: { months: 1 },
  WEEK: { days: 7 },
  DAY: { days: 1 },
  HOUR: { elapsed: HOUR },
  MINUTE: { elapsed: MINUTE },
  SECOND: { elapsed: SECOND },
};

const UNIT_PARTS = new Map<string, string[]>([
  ...Object.keys(SIMPLE_UNITS).map((unit): [string, string[]] => [unit, [unit]]),
  ["YEAR_MONTH", ["YEAR", "MONTH"]],
  ["DAY_HOUR", ["DAY", "HOUR"]],
  ["DAY_MINUTE", ["DAY", "HOUR", "MINUTE"]],
  ["DAY_SECOND", ["DAY", "HOUR", "MINUTE", "SECOND"]],
  ["HOUR_MINUTE", ["HOUR", "MINUTE"]],
  ["HOUR_SECOND", ["HOUR", "MINUTE", "SECOND"]],
  ["MINUTE_SECOND", ["MINUTE", "SECOND"]],
]);

const MAX_MONTHS = 1200;

/** MySQL takes any punctuation between the parts, and a short quantity lacks its leftmost ones. */
function stepOfUnits(quantity: string, parts: readonly string[], position: number): Step {
  const amounts = quantity.split(/\D+/).map(Number);
  if (!/^\d(.*\d)?$/.test(quantity) || /[a-z]/i.test(quantity) || amounts.length > parts.length) {
    const allowed =
      parts.length === 1 ? "a whole number above 0" : `up to ${parts.length} whole numbers (${parts.join(", ")})`;
    throw invalidSchedule(`At position ${position}: expected ${allowed}, but found ${quote(quantity)}.`, { position });
  }
  const units = parts.slice(-amounts.length);
  const sum = (key: keyof Step): number =>
    units.reduce((total, unit, index) => total + (SIMPLE_UNITS[unit]?.[key] ?? 0) * (amounts[index] ?? 0), 0);
  return { months: sum("months"), days: sum("days"), elapsed: sum("elapsed") };
}

export function parseStep(text: string): Step {
  const start = /^\s*((EVERY|INTERVAL)\s+)?/i.exec(text)?.[0].length ?? 0;
  const body = text.slice(start).trimEnd();
  const [, years, months] = /^P(?=\d)(?:(\d+)Y)?(?:(\d+)M)?$/i.exec(body) ?? [];
  if (years ?? months) return { months: Number(years ?? 0) * 12 + Number(months ?? 0), days: 0, elapsed: 0 };

  const unitStart = body.search(/(?<![a-z_])[a-z_]{3,}$/i);
  if (unitStart < 0) return { months: 0, ...splitDuration(body) };
  const unit = body.slice(unitStart);
  const parts = UNIT_PARTS.get(unit.toUpperCase().replace(/S$/, ""));
  if (!parts) {
    const position = start + unitStart + 1;
    throw invalidSchedule(
      `At position ${position}: expected one of ${[...UNIT_PARTS.keys()].join(", ")}, but found ${quote(unit)}.`,
      { position },
    );
  }
  const quantity =
    unitStart === 0
      ? "1"
      : body
          .slice(0, unitStart)
          .trim()
          .replace(/^(['"])(.*)\1$/, "$2")
          .trim();
  return stepOfUnits(quantity, parts, start + 1);
}

/** Each date is counted from the start, so a short month pulls no later one forward. */
function monthsDialect(months: number): ScheduleDialect {
  return {
    description: months % 12 === 0 ? everyNth(months / 12, "year") : everyNth(months, "month"),
    dates(frame) {
      const start = dayOfWall(frame.start.wall);
      const [origin, date] = [monthPeriod(start).index, dateInMonth(start)];
      const has: DayTest = (day) =>
        dateInMonth(day) === Math.min(date, monthOf(day).length) && (monthPeriod(day).index - origin) % months === 0;
      const times = [secondOfDay(frame.start.wall)];
      return new Grid([{ has, times: () => times }], frame);
    },
    warnings: () => [],
  };
}

function describeElapsed(seconds: number): string {
  const amounts = { hour: Math.floor(seconds / 3600), minute: Math.floor(seconds / 60) % 60, second: seconds % 60 };
  const parts = Object.entries(amounts).filter(([, amount]) => amount > 0);
  return `every ${listOf(parts.map(([unit, amount]) => (parts.length === 1 && amount === 1 ? unit : counted(amount, unit))))}`;
}

function dialectOfStep({ months, days, elapsed }: Step, text: string): ScheduleDialect {
  const length = days * DAY + elapsed;
  if (!(months <= MAX_MONTHS && length <= MAX_DURATION_MS))
    throw invalidSchedule(`The interval ${quote(text)} is longer than 100 years.`);
  if (months > 0) return monthsDialect(months);
  if (length < SECOND || length % SECOND !== 0) {
    throw invalidSchedule(`The interval ${quote(text)} must be a whole number of seconds, and at least one.`);
  }
  if (elapsed === 0)
    return dialectOfRule(days % 7 === 0 ? { FREQ: "WEEKLY", INTERVAL: days / 7 } : { FREQ: "DAILY", INTERVAL: days });
  const elapsedDialect = dialectOfRule({ FREQ: "SECONDLY", INTERVAL: length / SECOND });
  return {
    description: describeElapsed(length / SECOND),
    dates: (frame) =>
      frame.schedule.wallClock ? new Grid([wallGrid(length, frame.start.wall)], frame) : elapsedDialect.dates(frame),
    warnings: (frame) => (frame.schedule.wallClock ? [] : elapsedDialect.warnings(frame)),
  };
}

/** The wall times that lie a whole number of steps from the start. Days that begin alike share one list. */
function wallGrid(step: number, start: number): Pattern {
  const known = new Map<number, Times>();
  const firstOn = (day: number): number => modulo(start - day * DAY, step);
  return {
    has: (day) => firstOn(day) < DAY,
    times(day) {
      const first = firstOn(day);
      const length = Math.ceil((DAY - first) / step);
      const times = known.get(first) ?? Array.from({ length }, (_, turn) => Math.floor((first + turn * step) / SECOND));
      known.set(first, times);
      return times;
    },
  };
}

export function everyDialect(text: string): ScheduleDialect {
  return dialectOfStep(parseStep(text), text);
}

/** EventBridge's `rate(...)`, whose day is 24 elapsed hours. */
export function rateDialect(text: string): ScheduleDialect {
  const [, amount, unit] = /^\s*rate\s*\(\s*(\d+)\s+(minute|hour|day)s?\s*\)\s*$/i.exec(text) ?? [];
  if (amount === undefined || unit === undefined) {
    throw invalidSchedule(
      `${quote(text)} is not a rate such as rate(5 minutes). Its units are minutes, hours and days.`,
    );
  }
  const { days, elapsed } = stepOfUnits(amount, [unit.toUpperCase()], 1);
  return dialectOfStep({ months: 0, days: 0, elapsed: days * DAY + elapsed }, text);
}
