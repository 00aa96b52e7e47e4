import { assertZone, calendarNames, formatInstant, parseInstant, previewSchedule } from "../../calendar/index.js";
import { listFrom } from "../../calendar/skip.js";
import type { PreviewRequest } from "../../model/api/queries.js";
import type { PreviewView } from "../../model/api/views.js";
import { atField } from "../../model/errors.js";
import type { Context } from "../context.js";
import { Lookups } from "../lookups.js";
import { compileGiven, loadCalendars } from "../tasks/timetable.js";

export async function preview(
  { store, clock }: Context,
  { schedule, after: text, count }: PreviewRequest,
): Promise<PreviewView> {
  const zone = atField("schedule.timeZone", () => assertZone(schedule.timeZone ?? "UTC"));
  const after = text === undefined ? clock.now() : atField("after", () => parseInstant(text, zone));
  if (schedule.window !== undefined) {
    const { timetable } = await compileGiven(new Lookups(store), schedule, after);
    const dates = listFrom(timetable, timetable.first(after), count).map(formatInstant);
    return { dates, description: `Each time that ${schedule.window} opens`, warnings: [], timeZone: zone };
  }
  atField("schedule", () => calendarNames(schedule));
  const { calendars } = await loadCalendars(new Lookups(store), schedule);
  const options = { after, count, anchor: after, calendars, asNew: text === undefined };
  const result = atField("schedule", () => previewSchedule(schedule, options));
  return { ...result, dates: result.dates.map(formatInstant) };
}
