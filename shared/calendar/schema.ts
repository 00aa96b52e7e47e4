import * as z from "zod";
import { ScheduleError } from "../time/schedule-error.js";
import { weekdayNamed } from "../time/words.js";
import { DIALECTS } from "./dialects/names.js";
import { parseDuration } from "./duration.js";

export const MAX_RULE_LENGTH = 4000;
export const MAX_CALENDAR_DATES = 10_000;
const MAX_COUNT = 1_000_000;

function duration(least: number, tooSmall: string): z.ZodString {
  return z.string().superRefine((text, context) => {
    try {
      if (parseDuration(text) < least) context.addIssue({ code: "custom", message: tooSmall });
    } catch (error) {
      if (!(error instanceof ScheduleError)) throw error;
      context.addIssue({ code: "custom", message: error.message });
    }
  });
}

export const durationSchema = duration(0, "A duration cannot be negative here.").describe(
  "A duration such as 90s, 15m, 1d2h or PT15M.",
);
export const jitterSchema = duration(1000, "A jitter must be at least one second.");
export const signedDurationSchema = duration(-Infinity, "").describe("A duration such as 1d or -2h.");

const dateTime = z.string().max(64);
const timeOfDay = z.string().max(64);
const ruleText = z.string().min(1).max(MAX_RULE_LENGTH);
const calendarName = z.string().min(1).max(261);

function numbersUpTo(most: number): z.ZodArray<z.ZodInt> {
  return z.array(z.int().min(1).max(most)).max(100);
}

const weekday = z
  .string()
  .refine((text) => weekdayNamed(text) !== undefined, "Expected a weekday such as mon or Monday.");

const daysSchema = z.strictObject({
  weekdays: z.array(weekday).max(100).optional().describe("English weekday names, short or long."),
  months: numbersUpTo(12).optional().describe("Months, 1 to 12."),
  monthDays: numbersUpTo(31).optional().describe("Days of the month, 1 to 31."),
  weeks: numbersUpTo(53).optional().describe("ISO week numbers, 1 to 53."),
  time: timeOfDay.optional().describe("HH, HH:MM or HH:MM:SS. Default: the time of start."),
  shiftDays: z.int().min(-366).max(366).optional().describe("Days added to each matching date."),
});

const repeatSchema = z.strictObject({
  every: duration(1000, "Repeats must be at least one second apart.").describe("The time between repeats."),
  count: z.int().min(1).max(MAX_COUNT).optional().describe("The most runs for each date, the first included."),
  untilTime: timeOfDay.optional().describe("The last time of day at which a repeat may start."),
  from: z.enum(["start", "end"]).optional().describe("Count from the last run's scheduled time (default) or its end."),
  catchUp: z.boolean().optional().describe("Run missed repeats rather than drop them."),
});

const dstSchema = z.strictObject({
  gap: z.enum(["end", "shift", "skip"]).optional().describe("A time that the clocks skip. Default: end."),
  repeat: z.enum(["first", "last", "both"]).optional().describe("A time that comes twice. Default: first."),
});

export const scheduleSchema = z
  .strictObject({
    timeZone: z.string().max(64).optional().describe("An IANA zone or a fixed offset. Default: UTC."),
    start: dateTime.optional().describe("No run is earlier. Local to timeZone unless it has an offset. Default: now."),
    until: dateTime.optional().describe("No run is later. A date alone includes that whole day."),
    maxRuns: z.int().min(1).max(MAX_COUNT).optional().describe("The most dates to run on; repeats do not count."),
    days: daysSchema.optional().describe("Runs on the days that match every list given."),
    rule: ruleText.optional().describe("An Oracle calendar rule, such as FREQ=DAILY;BYHOUR=9."),
    cron: ruleText.optional().describe("A cron line of five or six fields, @daily, cron(...) or rate(...)."),
    every: ruleText.optional().describe("A fixed interval from start, such as 1 MONTH or 15m."),
    wallClock: z
      .boolean()
      .optional()
      .describe("Counts an every of hours or less on the wall clock, not in elapsed time."),
    expression: ruleText.optional().describe("Date arithmetic that gives the next run, such as TRUNC(SYSDATE)+1."),
    calendar: calendarName.optional().describe("Runs on the dates of this named calendar."),
    repeat: repeatSchema.optional().describe("Further runs after each date."),
    exclude: z.array(calendarName).max(20).optional().describe("Named calendars on whose days nothing runs."),
    onExcluded: z
      .enum(["skip", "next", "previous"])
      .optional()
      .describe("Drop an excluded date (default), or move it to the next or previous day that is not excluded."),
    catchUp: z.boolean().optional().describe("Run missed dates rather than go on from now."),
    overlap: z.boolean().optional().describe("Let a run start while the one before it still runs."),
    precreate: z.boolean().optional().describe("Create all tasks of a bounded series at once."),
    dst: dstSchema.optional().describe("What happens when the clocks change."),
  })
  .superRefine((schedule, context) => {
    if (schedule.wallClock && schedule.every === undefined)
      context.addIssue({ code: "custom", message: "wallClock goes only with every.", path: ["wallClock"] });
    const given = DIALECTS.filter((key) => schedule[key] !== undefined);
    if (given.length < 2) return;
    const message = `A schedule takes only one of ${DIALECTS.join(", ")}; this one has ${given.join(" and ")}.`;
    context.addIssue({ code: "custom", message, path: given.slice(1, 2) });
  });

export const calendarSchema = z
  .strictObject({
    rule: ruleText.optional().describe("An Oracle calendar rule, or a list of other calendars."),
    dates: z.array(dateTime).max(MAX_CALENDAR_DATES).optional().describe("Dates such as 2027-12-25."),
    description: z.string().max(1000).optional().describe("What the calendar is for."),
    start: dateTime.optional().describe("Where it begins, and the source of the parts that its rule leaves out."),
    until: dateTime.optional().describe("Where it ends. A date alone includes that whole day."),
  })
  .refine(({ rule, dates }) => (rule === undefined) !== (dates === undefined), "A calendar has either rule or dates.");

export type Schedule = z.infer<typeof scheduleSchema>;
export type CalendarDefinition = z.infer<typeof calendarSchema>;
export type Calendars = Readonly<Record<string, CalendarDefinition>>;
