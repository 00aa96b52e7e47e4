import type { Command } from "commander";
import { addFields, type FieldOption } from "./fields.js";
import { list, number, numbers, resourceUnits } from "./values.js";

export const SCHEDULE_FIELDS: FieldOption[] = [
  ["--zone <zone>", "schedule.timeZone", "the zone of all times without an offset (default: UTC)"],
  ["--at, --start <time>", "schedule.start", "no run is earlier; alone, it runs once, then"],
  ["--until <time>", "schedule.until", "no run is later"],
  ["--max-runs <n>", "schedule.maxRuns", "the most dates to run on", number],
  ["--rule <rule>", "schedule.rule", "an Oracle calendar rule, such as FREQ=DAILY;BYHOUR=9"],
  ["--cron <line>", "schedule.cron", "a cron line"],
  ["--every <interval>", "schedule.every", "such as 15m or '1 MONTH'"],
  ["--expression <sql>", "schedule.expression", "date arithmetic, such as TRUNC(SYSDATE)+1"],
  ["--calendar <name>", "schedule.calendar", "on the dates of a named calendar"],
  ["--window <name>", "schedule.window", "each time that this window, or one of this group, opens"],
  ["--stop-on-close", "schedule.stopOnClose", "kill it when its window closes"],
  ["--weekdays <mon,tue>", "schedule.days.weekdays", "on these weekdays", list],
  ["--months <1,7>", "schedule.days.months", "in these months", numbers],
  ["--month-days <1,15>", "schedule.days.monthDays", "on these days of the month", numbers],
  ["--weeks <1,2>", "schedule.days.weeks", "in these ISO weeks", numbers],
  ["--time <hh:mm>", "schedule.days.time", "at this time of day; alone, daily"],
  ["--shift-days <n>", "schedule.days.shiftDays", "days added to each matching date", number],
  ["--repeat <duration>", "schedule.repeat.every", "further runs after each date"],
  ["--repeat-count <n>", "schedule.repeat.count", "the most runs for each date", number],
  ["--repeat-until <hh:mm>", "schedule.repeat.untilTime", "the last time of day for a repeat"],
  ["--exclude <calendars>", "schedule.exclude", "calendars on whose days nothing runs", list],
  ["--on-excluded <action>", "schedule.onExcluded", "skip, next or previous"],
  ["--catch-up", "schedule.catchUp", "run missed dates"],
  ["--missed <which>", "schedule.missed", "which missed date is still run: first (default), latest or none"],
  ["--jitter <duration>", "schedule.jitter", "start each run up to this much later"],
  ["--overlap", "schedule.overlap", "let a run start while the last one still runs"],
  ["--precreate", "schedule.precreate", "create all tasks of a bounded series at once"],
];

const MOVED_TO: FieldOption = [
  "--moved-to <time>",
  "movedTo",
  "run this one task at this time, and leave the series alone",
];

const ADMISSION: FieldOption[] = [
  ["--queue <name>", "queue", "default: the script's"],
  ["--priority <0-99>", "priority", "higher starts first", number],
  ["--load <n>", "load", "counts against the server load", number],
  ["--exclusive", "exclusive", "run alone in the queue"],
  ["--hold-exclusive", "holdExclusive", "while it is due, nothing else starts in the queue"],
  ["--resource <name=units>", "resources.*", "needs these units, or all; it can be repeated", resourceUnits],
  ["--hold", "hold", "do not start until it is released"],
  ["--overtime <duration>", "overtime.after", "give up when it has not started this long after its date"],
  ["--overtime-action <action>", "overtime.action", "pass or error"],
];

const FLOW: FieldOption[] = [
  ["--after <tasks>", "flow.after", "wait for these tasks or jobs", list],
  ["--require <runs>", "flow.require", "of a predecessor that runs more often: last (default) or all"],
  ["--flow-delay <duration>", "flow.delay", "counted from the date of the flow's first task"],
  ["--on-finished <action>", "flow.onFinished", "activate (default), pass, error or wait"],
  ["--on-error <action>", "flow.onError", "default: error"],
  ["--on-unknown <action>", "flow.onUnknown", "default: error"],
  ["--on-passed <action>", "flow.onPassed", "default: pass"],
];

const ON_TIME: FieldOption[] = [
  ["--deadline <hh:mm>", "deadline.at", "warn if it will not finish by this time of day"],
  ["--deadline-after <duration>", "deadline.after", "the same, counted from its business date"],
  ["--late-after <duration>", "lateAfter", "warn if it has not started this long after its date"],
];

const RUNNING: FieldOption[] = [
  ["--retry <n>", "retry.attempts", "attempts after the first, on an error", number],
  ["--retry-delay <duration>", "retry.delay", "the wait before the first of them"],
  ["--retry-factor <n>", "retry.factor", "each wait is this many times the last", number],
  ["--recover <duration>", "recover.delay", "start again this long after an unknown end"],
  ["--max-failures <n>", "maxFailures", "failures in a row after which the job is broken", number],
  ["--max-duration <duration>", "maxDuration", "raise an event when an attempt lasts longer"],
  ["--timeout <duration>", "timeout", "stop an attempt that lasts longer"],
  ["--trace", "trace", "write the procedure's trace to the output"],
  ["--trace-sql", "traceSql", "write statements and their times to the output"],
  ["--logging <level>", "logging", "off, failed, runs or full"],
  ["--keep-days <n>", "keepDays", "days after its end until it is purged", number],
  ["--drop-when-complete", "dropWhenComplete", "forget the series when its last task has ended"],
  ["--comment <text>", "comment", "a note for people"],
];

/** The flags that submit and edit share. Options that are added later come under "Options" again. */
export function addTaskFields(command: Command): Command {
  return addGroups(command, [...SCHEDULE_FIELDS, MOVED_TO]);
}

export function addJobFields(command: Command): Command {
  return addGroups(command, SCHEDULE_FIELDS);
}

function addGroups(command: Command, schedule: FieldOption[]): Command {
  const groups = { Schedule: schedule, Queue: ADMISSION, Flow: FLOW, Deadline: ON_TIME, Running: RUNNING };
  for (const [heading, fields] of Object.entries(groups)) addFields(command.optionsGroup(`${heading}:`), fields);
  return command.optionsGroup("Options:");
}
