import * as z from "zod";
import { jobTriggerSchema } from "../definitions/trigger.js";
import { labelFilterSchema } from "../labels.js";
import { patchShapeOf } from "../merge-patch.js";
import { nameSchema, qualifiedNameSchema } from "../names.js";
import { oneOf } from "../suggest.js";
import { optionsSchema } from "../task/options.js";
import { dryRunSchema, instantSchema, submitSchema, valuesSchema } from "../task/requests.js";
import { missedSchema } from "../task/schedule.js";
import { END_STATUSES } from "../task/status.js";
import { JOB_STATES } from "./job.js";

const reason = z.string().trim().min(1).max(200);
const hold = z.boolean().optional().describe("true disables the job, and false enables it");
const missed = missedSchema.optional().describe("Which of the dates that went by is still run. Default: none");

export const jobSchema = submitSchema
  .omit({ name: true, movedTo: true, copyFlowFrom: true })
  .extend({ hold, trigger: jobTriggerSchema.optional().describe("In place of a schedule") });

export const jobPatchSchema = z.strictObject({
  ...patchShapeOf({ ...optionsSchema.shape, trigger: jobTriggerSchema }),
  script: submitSchema.shape.script.optional(),
  parameters: valuesSchema.optional().describe("Only those that change; null is SQL's NULL"),
  hold,
});

export const disableSchema = z.strictObject({
  reason: reason.optional(),
  until: instantSchema.nullish().describe("When the job is enabled again by itself"),
});
export const enableSchema = z.strictObject({ missed });
export const renameSchema = z.strictObject({ to: qualifiedNameSchema });

/** A list in JSON, or words with commas between them in a query. */
export function listOr<Item>(list: z.ZodType<Item[], string[]>): z.ZodType<Item[], string | string[]> {
  return z
    .union([z.string(), z.array(z.string())])
    .transform((given) => (typeof given === "string" ? given.split(",") : given))
    .pipe(list);
}

export const jobFilterSchema = z
  .strictObject({
    search: z.string().min(1).max(300).describe("Any part of the name"),
    names: listOr(z.array(z.string().min(1).max(300)).min(1).max(1000)),
    label: listOr(labelFilterSchema),
    state: listOr(z.array(oneOf("state", JOB_STATES)).min(1)),
    lastStatus: listOr(z.array(oneOf("result", END_STATUSES)).min(1)).describe("How the last run ended"),
    script: qualifiedNameSchema,
    queue: nameSchema,
    reason: reason.describe("The reason for which the job was disabled"),
  })
  .partial();

export const jobActionSchema = z
  .strictObject({
    filter: jobFilterSchema.default({}),
    all: z.boolean().optional().describe("Must be true if the filter is empty"),
    action: oneOf("action", ["disable", "enable", "run", "delete"]),
    reason: reason
      .optional()
      .describe("Goes into the log. A job that is disabled keeps it, and a run gets it as its comment"),
    until: disableSchema.shape.until,
    missed,
    dryRun: dryRunSchema,
  })
  .superRefine((request, context) => {
    for (const [field, action] of [
      ["until", "disable"],
      ["missed", "enable"],
    ] as const) {
      if (request[field] === undefined || request.action === action) continue;
      context.addIssue({ code: "custom", path: [field], message: `Only for the action ${action}` });
    }
  });

export const MAX_BACKFILL_DATES = 100_000;

export const backfillSchema = z.strictObject({
  from: instantSchema.describe("A date alone means the start of that day, in the job's zone"),
  to: instantSchema.describe("A date alone includes that whole day"),
  redo: z.enum(["none", "failed", "all"]).default("none").describe("Which dates that have run are run again"),
  limit: z.int().min(1).max(100).default(1).describe("How many dates are under way at a time"),
  followers: z.boolean().default(false).describe("Also runs the jobs that follow this one"),
  newestFirst: z.boolean().default(false),
  dryRun: dryRunSchema,
});

export type JobBody = z.infer<typeof jobSchema>;
export type JobPatch = z.infer<typeof jobPatchSchema>;
export type Disable = z.infer<typeof disableSchema>;
export type JobFilter = z.infer<typeof jobFilterSchema>;
export type JobAction = z.infer<typeof jobActionSchema>;
export type BackfillRequest = z.infer<typeof backfillSchema>;
