import {
  compileSchedule,
  fromWall,
  type Occurrence,
  skipOccurrences,
  type Timetable,
  toWall,
} from "../../calendar/index.js";
import { dateAt, Rational, type SqlValue } from "../../sql/index.js";
import { DAY, floorTo, modulo } from "../../time/civil.js";
import { ImportRefusal } from "../findings.js";
import type { ImportSettings } from "../import-result.js";
import { localText } from "../moment.js";
import type { Attributes } from "../oracle/fields.js";
import { offsetOf, SCHEDULE, scheduleOf, sumOf } from "./schedule.js";

export interface SoTask {
  name: string;
  /** Its name in Belfry. */
  script: string;
  zone: string;
  options: Attributes;
  values: Attributes;
  /** Its move stands for a date that an edit did not hold against the schedule. The next edit that does, takes it up. */
  isOffSchedule?: boolean;
}

/** Edits and skips come down to other arguments for SCHEDULE_CREATE. */
class Rewrite {
  readonly timetable: Timetable;
  readonly first: Occurrence;
  private readonly formula: string;

  constructor(
    settings: ImportSettings,
    private readonly task: SoTask,
    how: string,
  ) {
    const { schedule, computed } = scheduleOf(settings, task.options, task.zone);
    this.timetable = compileSchedule(schedule, { anchor: settings.now, calendars: {} });
    const first = this.timetable.first(settings.now);
    if (!first) throw new ImportRefusal("The task has no date left.");
    this.first = first;
    this.formula = `${task.options.moment("p_schedule_moved")?.computed ?? computed["schedule.start"] ?? "its first date"} ${how}`;
  }

  wallOf(at: number): number {
    return toWall(at, this.timetable.zone);
  }

  set(name: string, value: SqlValue): void {
    const { options } = this.task;
    options.values.set(name, { value, computed: this.formula, place: options.place, zone: this.timetable.zone });
  }

  startAt(wall: number): void {
    const { options } = this.task;
    this.set("p_schedule_date", dateAt(wall - offsetOf(options)));
    if (options.has("p_schedule_time")) this.set("p_schedule_time", localText(wall).slice(11));
    options.values.delete("p_schedule_moved");
  }
}

export function editTask(settings: ImportSettings, task: SoTask, changes: Attributes): void {
  const { options } = task;
  const [by, moveBy] = [sumOf(changes, "date_adjust"), sumOf(changes, "move_adjust")];
  const day = changes.moment("p_date_adjust_at");
  const isExact = changes.flag("p_reschedule") === false;
  const how = `EDITED ${day?.computed ?? day?.wall ?? ""} ${by} ${moveBy}`;
  // An adjustment counts from the date that the task had before this edit.
  const rewrite = by || day || moveBy || task.isOffSchedule ? new Rewrite(settings, task, how) : undefined;
  for (const [name, value] of changes.values) {
    if (changes.has(name) && SCHEDULE.split(" ").includes(name)) options.values.set(name, value);
  }
  if (!rewrite) return;
  const adjusted = (wall: number): number => (day ? floorTo(day.wall, DAY) + modulo(wall, DAY) : wall) + by;
  const base = rewrite.wallOf(rewrite.first.base);
  const current = options.moment("p_schedule_moved")?.wall ?? rewrite.wallOf(rewrite.first.at);
  const hasOwnDate = ["date", "time", "moved"].some((name) => changes.has(`p_schedule_${name}`));
  const takesUp = task.isOffSchedule && !isExact && !changes.has("p_schedule_moved");
  if (takesUp && hasOwnDate) options.values.delete("p_schedule_moved");
  else if (takesUp) rewrite.startAt(adjusted(current));
  else if (by || day) rewrite.startAt(isExact ? base : adjusted(base));
  if (isExact || moveBy) rewrite.set("p_schedule_moved", dateAt(adjusted(current) + moveBy));
  task.isOffSchedule = isExact && !moveBy;
}

export function skipTask(settings: ImportSettings, task: SoTask, fields: Attributes): void {
  const isNull = ["p_skip_tasks", "p_skip_till"].some((name) => fields.values.has(name) && !fields.has(name));
  const [till, count = 1] = [fields.moment("p_skip_till"), fields.number("p_skip_tasks")];
  if (isNull || count < 1) return;
  const rewrite = new Rewrite(settings, task, `SKIPPED ${till?.computed ?? till?.wall ?? count}`);
  const countsTowardMax = fields.flag("p_adjust_maximum_tasks") ?? true;
  const how = till ? { until: fromWall(till.wall, till.zone) } : { count };
  const skipped = skipOccurrences(rewrite.timetable, rewrite.first, { ...how, countsTowardMax });
  if (!("next" in skipped)) throw new ImportRefusal("It skips past the task's last date.");
  const { at, base, run } = skipped.next;
  task.isOffSchedule = false;
  rewrite.startAt(rewrite.wallOf(base));
  // A start among a day's repeats would begin every day at that time.
  if (at !== base) rewrite.set("p_schedule_moved", dateAt(rewrite.wallOf(at)));
  const most = task.options.number("p_schedule_maximum_tasks") ?? 1;
  rewrite.set("p_schedule_maximum_tasks", Rational.of(most - (run - 1)));
}
