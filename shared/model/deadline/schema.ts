import * as z from "zod";
import { positiveDurationSchema } from "../task/duration.js";

export const deadlineSchema = z
  .strictObject({
    at: z
      .string()
      .regex(/^([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?$/, "Not a time of day from 00:00 to 23:59, such as 06:00")
      .optional()
      .describe("The first such time of day after asOf, in the job's zone"),
    after: positiveDurationSchema.optional().describe("Counted from asOf"),
  })
  .refine(({ at, after }) => (at === undefined) !== (after === undefined), "Give one of at and after")
  .describe("When the task must have finished. Belfry raises events about it, and stops nothing");

export type Deadline = z.infer<typeof deadlineSchema>;

/** The ways in which a task can be behind. Each is also the name of an event, after `task.`. */
export const BEHIND = ["late", "at-risk", "deadline-missed"] as const;
export type Behind = (typeof BEHIND)[number];
