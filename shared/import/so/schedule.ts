import { compileSchedule, formatDuration, type Schedule, toWall } from "../../calendar/index.js";
import { parseTimeOfDay } from "../../calendar/instant.js";
import { DAY, floorTo, SECOND } from "../../time/civil.js";
import { range } from "../../time/words.js";
import { ImportRefusal } from "../findings.js";
import type { ImportSettings } from "../import-result.js";
import { localText, type SourceTime, spanOf } from "../moment.js";
import type { Attributes } from "../oracle/fields.js";
import { signature } from "./signature.js";

const WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday".split(" ");
const MONTHS = "january february march april may june july august september october november december".split(" ");
const MONTH_DAYS = range(1, 31).map((day) => `day_${day}`);
const WEEKS = range(1, 53).map((week) => `week_${week}`);
const SECONDS_IN = { seconds: 1, minutes: 60, hours: 3600, days: 86_400 };

const group = (prefix: string, names: string): string => names.replace(/\S+/g, `${prefix}_$&`);
const UNITS = Object.keys(SECONDS_IN).join(" ");

export const SCHEDULE = signature([
  "task_comment task_status queue_name",
  group("schedule", "priority date time moved historical next_if_error restart_on_error run_exclusive hold_exclusive"),
  group("schedule", "shift_days till load maximum_tasks precreate_tasks keep_days"),
  "trace_task trace_oracle",
  group("repeat", "number till_time seconds minutes hours historical from_starttime precreate_tasks"),
  group("overtime", `indication ${UNITS}`),
  group("flow", `wait_for_task_id reschedule restart finished error unknown pass ${UNITS}`),
  "copy_flow_from_task dbms_job_oracle_restart dbms_job_restart_wait",
  ...[...WEEKDAYS, ...MONTHS, ...MONTH_DAYS, ...WEEKS],
]);
export const LEADER = "p_flow_wait_for_task_id";
export const ADJUSTMENTS = signature([group("date_adjust", `${UNITS} at`), group("move_adjust", UNITS), "reschedule"]);

/** The sum of the fields PREFIX_seconds to PREFIX_days, in milliseconds. */
export function sumOf(fields: Attributes, prefix: string): number {
  const amounts = Object.entries(SECONDS_IN).map(([unit, size]) => size * (fields.number(`p_${prefix}_${unit}`) ?? 0));
  return amounts.reduce((sum, amount) => sum + amount) * SECOND;
}

export function durationOf(fields: Attributes, prefix: string): string | undefined {
  const sum = sumOf(fields, prefix);
  return sum === 0 ? undefined : formatDuration(sum);
}

/** The numbers, from 1, of the flags that are on. Nothing if all are. */
function allowed(fields: Attributes, flags: string[]): number[] | undefined {
  const on = flags.flatMap((flag, index) => (fields.flag(`p_${flag}`) === false ? [] : [index + 1]));
  if (on.length === 0) throw new ImportRefusal(`No date is possible: p_${flags[0]} to p_${flags.at(-1)} are all off.`);
  return on.length === flags.length ? undefined : on;
}

function daysOf(fields: Attributes): NonNullable<Schedule["days"]> | undefined {
  const days = {
    weekdays: allowed(fields, WEEKDAYS)?.map((day) => WEEKDAYS[day - 1]?.slice(0, 3) ?? ""),
    months: allowed(fields, MONTHS),
    monthDays: allowed(fields, MONTH_DAYS),
    weeks: allowed(fields, WEEKS),
  };
  const shiftDays = fields.number("p_schedule_shift_days") || undefined;
  return Object.values(days).some(Boolean) ? { ...days, shiftDays } : undefined;
}

/** When every day is allowed, shifting the days only moves the start. */
export function offsetOf(fields: Attributes): number {
  return daysOf(fields) ? 0 : DAY * (fields.number("p_schedule_shift_days") ?? 0);
}

function startOf(settings: ImportSettings, fields: Attributes, zone: string): SourceTime | undefined {
  const [date, time, offset] = [fields.moment("p_schedule_date"), fields.text("p_schedule_time"), offsetOf(fields)];
  if (time === undefined && offset === 0) return date;
  const day = date ?? { wall: toWall(settings.now, zone), zone, computed: "SYSDATE" };
  const wall = time === undefined ? day.wall : floorTo(day.wall, DAY) + parseTimeOfDay(time) * SECOND;
  const formula = [day.computed, time && `AT ${time}`, offset && `SHIFTED ${offset}`].filter(Boolean).join(" ");
  return { ...day, wall: wall + offset, computed: day.computed && formula };
}

function repeatOf(fields: Attributes): Schedule["repeat"] {
  const [every, count = 1] = [durationOf(fields, "repeat"), fields.number("p_repeat_number")];
  if (!every || count <= 1) return undefined;
  const fromEnd = fields.flag("p_repeat_from_starttime") === false;
  const catchUp = (!fromEnd && fields.flag("p_repeat_historical")) || undefined;
  return { every, count, untilTime: fields.text("p_repeat_till_time"), from: fromEnd ? "end" : undefined, catchUp };
}

export function scheduleOf(
  settings: ImportSettings,
  fields: Attributes,
  zone: string,
): { schedule: Schedule; computed: Record<string, string> } {
  const start = startOf(settings, fields, zone);
  const { schedule: span, computed } = spanOf(settings, zone, start, fields.moment("p_schedule_till"));
  const [days, repeat, maxRuns = 1] = [daysOf(fields), repeatOf(fields), fields.number("p_schedule_maximum_tasks")];
  const hasTime = fields.has("p_schedule_time");
  const follows = fields.has(LEADER) && fields.flag("p_flow_reschedule") !== false;
  // A time of day that has passed today means tomorrow.
  const isNextSuchTime = hasTime && start?.computed !== undefined && !follows;
  // A follower without dates of its own recurs with the task that it follows.
  const isDaily = maxRuns > 1 && !(follows && span.start === undefined);
  if (!(days || repeat || isDaily || isNextSuchTime)) return { schedule: span, computed };

  const time = hasTime && start ? localText(start.wall).slice(11) : undefined;
  const plain = { ...span, until: span.until?.replace("T00:00:00", ""), maxRuns, days: { ...days, time } };
  const firstFrom = (from: number): string | undefined => {
    const at = compileSchedule(plain, { anchor: settings.now, calendars: {} }).seek(from, 1)?.at;
    return at === undefined ? undefined : localText(toWall(at, span.timeZone));
  };
  // As a one-off it is held if its date has passed, where a series would go on to another.
  const onlyDate = maxRuns === 1 && !repeat && start && !start.computed ? firstFrom(-Infinity) : undefined;
  if (onlyDate) return { schedule: { timeZone: span.timeZone, start: onlyDate }, computed };

  const formula = fields.values.get("p_schedule_maximum_tasks")?.computed;
  if (formula) computed["schedule.maxRuns"] = formula;
  const schedule = { ...plain, repeat, precreate: fields.flag("p_schedule_precreate_tasks") || undefined };
  if (!fields.flag("p_schedule_historical")) return { schedule, computed };
  if (span.start === undefined) return { schedule: { ...schedule, catchUp: true }, computed };
  // Catching up from the source's own start would run again all that it has run.
  const next = firstFrom(settings.now);
  computed["schedule.start"] = `${start?.computed ?? span.start} OR LATER`;
  return { schedule: next ? { ...schedule, start: next, catchUp: true } : schedule, computed };
}
