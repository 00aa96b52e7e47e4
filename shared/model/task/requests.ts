import * as z from "zod";
import { signedDurationSchema } from "../../calendar/index.js";
import { patchShapeOf } from "../merge-patch.js";
import { qualifiedNameSchema } from "../names.js";
import { parameterValueSchema } from "../parameters/index.js";
import { optionsSchema } from "./options.js";

export const MAX_BATCH_TASKS = 100;

export const instantSchema = z.string().max(100).describe("ISO 8601; without an offset, local to the schedule's zone");
export const valuesSchema = z.record(z.string().max(200), parameterValueSchema);
const [instant, parameters] = [instantSchema, valuesSchema];
const note = z.string().trim().min(1).max(1000);
export const dryRunSchema = z.boolean().default(false).describe("Changes nothing, and says what it would do");
const movedTo = instant.describe("Runs this one task at exactly this time, and leaves the series alone");

export const submitSchema = z.strictObject({
  script: qualifiedNameSchema.describe("NAME for the caller's own script, else OWNER.NAME"),
  name: qualifiedNameSchema.optional().describe("Names the job; the name also stands for its open task"),
  parameters: parameters.optional(),
  hold: z.boolean().optional(),
  movedTo: movedTo.optional(),
  copyFlowFrom: z.string().min(1).max(300).optional().describe("Copies all tasks beneath this one, to follow the new"),
  ...optionsSchema.shape,
});

export const batchSchema = z.strictObject({
  tasks: z
    .array(submitSchema.extend({ ref: z.string().min(1).max(100).optional().describe("For flow.after in this batch") }))
    .min(1)
    .max(MAX_BATCH_TASKS),
});

export const editSchema = z.strictObject({
  ...patchShapeOf(optionsSchema.shape),
  parameters: parameters.optional().describe("Only those that change; null is SQL's NULL"),
  hold: z.boolean().optional(),
  adjust: z
    .strictObject({ by: signedDurationSchema.optional(), onDate: z.string().max(10).optional() })
    .refine((adjust) => adjust.by ?? adjust.onDate, "Give by or onDate")
    .optional()
    .describe("Shifts the date on which the schedule is based; onDate keeps the time of day"),
  movedTo: movedTo.nullish(),
  moveBy: signedDurationSchema.optional(),
  reschedule: z.boolean().optional().describe("false takes the date as it is, even if the schedule does not allow it"),
});

export const skipSchema = z
  .strictObject({
    count: z.int().max(100_000).optional().describe("Default 1"),
    until: instant.optional().describe("Skips all dates before this"),
    date: instant.optional().describe("Skips only this date, which may lie further ahead"),
    countsTowardMax: z.boolean().default(true),
  })
  .refine(
    ({ count, until, date }) => [count, until, date].filter((way) => way !== undefined).length <= 1,
    "Give only one of count, until and date",
  );

export const unskipSchema = z.strictObject({ date: instant.optional().describe("By default, all dates still ahead") });
export const releaseSchema = z.strictObject({ skipMissed: z.boolean().default(false) });
export const runSchema = z.strictObject({
  parameters: parameters.optional(),
  asOf: instant.optional().describe("The business date. Default: now"),
  followers: z.boolean().optional().describe("Also runs the jobs that follow this one, for the same date"),
  dryRun: dryRunSchema,
});
export const restartSchema = z.strictObject({
  at: instant.optional(),
  parameters: parameters.optional().describe("Only those that change, and only for this task"),
  dryRun: dryRunSchema,
  keepSucceeded: z.boolean().optional().describe("A chain does not run again the steps that succeeded"),
  fromStep: z.string().max(128).optional().describe("As keepSucceeded, but this step and those after it do run again"),
});
export const resolveSchema = z.strictObject({
  status: z.enum(["finished", "error", "passed"]),
  note: note.describe("What was checked, and why this is the true result"),
});
export const acknowledgeSchema = z.strictObject({ note: note.optional() });
export const suspendSchema = z.strictObject({ until: instant.optional() });

export type Submit = z.infer<typeof submitSchema>;
export type BatchEntry = z.infer<typeof batchSchema>["tasks"][number];
export type Edit = z.infer<typeof editSchema>;
export type Restart = z.infer<typeof restartSchema>;
export type Resolve = z.infer<typeof resolveSchema>;
export type RunNow = z.infer<typeof runSchema>;
export type Skip = z.infer<typeof skipSchema>;
