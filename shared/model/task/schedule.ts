import * as z from "zod";
import { DIALECTS, scheduleSchema } from "../../calendar/index.js";
import { jitterSchema } from "../../calendar/schema.js";
import { nameSchema } from "../names.js";

/** The keys of which a task's schedule has at most one. */
export const RECURRENCES = [...DIALECTS, "window"] as const;

const WITH_WINDOW = new Set(["window", "stopOnClose", "timeZone", "start", "until", "maxRuns"]);

export const missedSchema = z.enum(["first", "latest", "none"]);
export type MissedPolicy = z.infer<typeof missedSchema>;

/** A calendar schedule, or the openings of a window. */
export const taskScheduleSchema = scheduleSchema
  .safeExtend({
    window: nameSchema.optional().describe("Runs each time that this window, or one of this group, opens"),
    missed: missedSchema.optional().describe("Which of the dates that went by is still run. Default: first"),
    jitter: jitterSchema.optional().describe("Each run starts up to this much later. Its business date stays the same"),
    stopOnClose: z.boolean().optional().describe("Kills the task when its window closes"),
  })
  .superRefine((schedule, context) => {
    const given = Object.entries(schedule).flatMap(([key, value]) => (value === undefined ? [] : [key]));
    const stray = given.find((key) => (schedule.window === undefined ? key === "stopOnClose" : !WITH_WINDOW.has(key)));
    const message =
      schedule.window === undefined ? "Only for a schedule with a window" : "Not for a schedule with a window";
    if (stray) context.addIssue({ code: "custom", path: [stray], message });
    if (schedule.jitter !== undefined && !hasRecurrence(schedule) && schedule.start === undefined && !schedule.repeat) {
      context.addIssue({ code: "custom", path: ["jitter"], message: "Only for a schedule that has run times" });
    }
    if (schedule.missed !== undefined && (schedule.catchUp || schedule.repeat?.catchUp)) {
      context.addIssue({ code: "custom", path: ["missed"], message: "Not with catchUp, which runs all missed dates" });
    }
  });

export type TaskSchedule = z.infer<typeof taskScheduleSchema>;

export function hasRecurrence(
  schedule: Partial<Record<(typeof RECURRENCES)[number], unknown>> | null | undefined,
): boolean {
  return RECURRENCES.some((key) => Boolean(schedule?.[key]));
}

/** Whether the schedule names any run time. One that only has a zone, for example, does not. */
export function hasDates(schedule: TaskSchedule | undefined): boolean {
  return schedule?.start !== undefined || schedule?.repeat !== undefined || hasRecurrence(schedule);
}
