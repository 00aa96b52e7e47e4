import { type Day, formatDay } from "../../time/civil.js";
import { invalidSchedule } from "../../time/schedule-error.js";
import { ascending } from "../../time/words.js";
import { MAX_CALENDAR_DATES } from "../schema.js";

const MAX_SPAN_DAYS = 366;

/** Collects a file's days, and stops as soon as they are more than a calendar holds. */
export class DaySet {
  private readonly days = new Set<Day>();

  add(first: Day, last: Day): void {
    if (last < first) throw invalidSchedule(`It ends on ${formatDay(last)}, before it starts on ${formatDay(first)}.`);
    if (last - first >= MAX_SPAN_DAYS) throw invalidSchedule(`It lasts more than ${MAX_SPAN_DAYS} days.`);
    for (let day = first; day <= last; day++) this.days.add(day);
    if (this.days.size > MAX_CALENDAR_DATES)
      throw invalidSchedule(`A calendar holds at most ${MAX_CALENDAR_DATES} dates.`);
  }

  toDates(): string[] {
    return ascending(this.days).map(formatDay);
  }
}
