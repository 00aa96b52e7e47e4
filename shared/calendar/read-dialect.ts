import { inField, invalidSchedule } from "../time/schedule-error.js";
import { assertZone } from "../time/zone.js";
import type { ScheduleDialect } from "./dates.js";
import { cronDialect } from "./dialects/cron.js";
import { dateArithmeticDialect } from "./dialects/date-arithmetic.js";
import { daysDialect } from "./dialects/days.js";
import { everyDialect } from "./dialects/every.js";
import { DIALECTS } from "./dialects/names.js";
import { calendarDialect, ruleDialect } from "./dialects/rule.js";
import { MAX_RULE_LENGTH, type Schedule } from "./schema.js";

const TEXT_DIALECTS = {
  rule: ruleDialect,
  cron: cronDialect,
  every: everyDialect,
  expression: dateArithmeticDialect,
  calendar: calendarDialect,
};

/** Parses the part of a schedule that says when it recurs, if it has one. */
export function readDialect(schedule: Schedule): ScheduleDialect | undefined {
  const [key, second] = DIALECTS.filter((name) => schedule[name] !== undefined);
  if (second) throw invalidSchedule(`A schedule cannot have both ${key} and ${second}.`, { field: second });
  if (key === undefined || key === "days") return schedule.days && daysDialect(schedule.days);
  const text = schedule[key];
  if (text === undefined) throw new Error(`The schedule has no ${key}`);
  if (text.length > MAX_RULE_LENGTH)
    throw invalidSchedule(`${key} may have at most ${MAX_RULE_LENGTH} characters.`, { field: key });
  const zone = inField("timeZone", () => assertZone(schedule.timeZone ?? "UTC"));
  return inField(key, () => TEXT_DIALECTS[key](text, zone));
}
