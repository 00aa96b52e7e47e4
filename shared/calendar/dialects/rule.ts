import { dayOfWall, HOUR, SECOND } from "../../time/civil.js";
import type { Warning } from "../../time/schedule-error.js";
import { listOf } from "../../time/words.js";
import { calendarKey } from "../calendar-name.js";
import type { ScheduleDialect, ScheduleFrame } from "../dates.js";
import { Grid } from "../grid.js";
import { withDayDefaults } from "../rule/days.js";
import { describeRule } from "../rule/describe.js";
import { parseRule } from "../rule/parse.js";
import { rulePatterns } from "../rule/patterns.js";
import { type CalendarRule, calendarsIn, choosesDays, elapsedUnit, type FrequencyRule } from "../rule/rule.js";
import { elapsedWarnings, shortMonthWarnings } from "../traps.js";

function inheritedTimeWarnings(rule: FrequencyRule, { schedule, start }: ScheduleFrame): Warning[] {
  if (schedule.start !== undefined || rule.BYTIME || !(rule.BYHOUR ?? rule.BYMINUTE)) return [];
  const unit = elapsedUnit(rule) ?? Infinity;
  const missing = [
    unit >= HOUR && !rule.BYMINUTE && start.wall % HOUR >= 60 * SECOND && "BYMINUTE",
    unit > SECOND && !rule.BYSECOND && start.wall % (60 * SECOND) !== 0 && "BYSECOND",
  ].filter((clause) => clause !== false);
  if (missing.length === 0) return [];
  const detail = `Without ${listOf(missing)}, that part of the time is taken from the moment of submitting. Add ${missing.map((clause) => `${clause}=0`).join(";")} or set start.`;
  return [{ code: "time-from-start", detail }];
}

function ruleWarnings(rule: FrequencyRule, frame: ScheduleFrame): Warning[] {
  const { BYMONTHDAY, BYMONTH } = withDayDefaults(rule, dayOfWall(frame.start.wall));
  const unit = elapsedUnit(rule);
  const picksHours = (rule.INTERVAL ?? 1) > 1 && (rule.BYHOUR ?? rule.BYTIME?.[0]?.hour) !== undefined;
  const everyDay = rule.EXCLUDE && !rule.INCLUDE && !rule.INTERSECT && !rule.BYSETPOS && !choosesDays(rule);
  return [
    ...(rule.BYSETPOS ? [] : shortMonthWarnings(BYMONTHDAY, BYMONTH)),
    ...(unit === undefined ? [] : elapsedWarnings(unit * (rule.INTERVAL ?? 1), frame, picksHours)),
    ...inheritedTimeWarnings(rule, frame),
    ...(everyDay && unit === undefined && rule.FREQ !== "DAILY"
      ? [
          {
            code: "every-day",
            detail:
              "With EXCLUDE, the day is not taken from the start: this rule runs on every day that is not excluded. Add BYDAY or BYMONTHDAY.",
          },
        ]
      : []),
  ];
}

export function dialectOfRule(rule: CalendarRule): ScheduleDialect {
  return {
    description: describeRule(rule),
    references: calendarsIn(rule).map(({ name }) => name),
    dates: (frame) => new Grid(rulePatterns(rule, frame.calendars), frame),
    warnings: (frame) => ("FREQ" in rule ? ruleWarnings(rule, frame) : []),
  };
}

export function ruleDialect(text: string): ScheduleDialect {
  return dialectOfRule(parseRule(text));
}

export function calendarDialect(name: string): ScheduleDialect {
  return dialectOfRule({ calendars: [{ name: calendarKey(name), offset: 0 }] });
}
