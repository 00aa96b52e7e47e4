import * as z from "zod";
import { taskDefaultsShape } from "../definitions/script.js";
import { jobTriggerSchema } from "../definitions/trigger.js";
import { JOB_STATES } from "../job/job.js";
import { backfillSchema } from "../job/requests.js";
import { labelsSchema } from "../labels.js";
import { parameterValueSchema } from "../parameters/index.js";
import { optionsSchema } from "../task/options.js";
import { END_STATUSES } from "../task/status.js";
import { pageOf } from "./views.js";

const instant = z.iso.datetime();

const resultSchema = z.object({
  id: z.string(),
  status: z.enum(END_STATUSES),
  asOf: instant,
  durationMs: z.number().nullable().describe("Of the last attempt; null if the program did not start"),
});

export const jobViewSchema = z
  .object({
    name: z.string().describe("The job's id, if it has no name"),
    id: z.string(),
    script: z.string(),
    scriptOwner: z.string(),
    owner: z.string(),
    ...optionsSchema.shape,
    ...taskDefaultsShape,
    labels: labelsSchema,
    parameters: z.record(z.string(), parameterValueSchema).describe("Those that were given"),
    trigger: jobTriggerSchema.optional(),
    timeZone: z.string().describe("In which dates for this job are read: its own zone, or else that of its flow"),
    state: z.enum(JOB_STATES),
    disabled: z
      .object({ by: z.string(), at: instant, reason: z.string().nullable(), until: instant.nullable() })
      .nullable(),
    nextRunAt: instant.nullable(),
    nextTask: z.string().nullable().describe("The task for the next run, once it exists"),
    running: z.array(z.string()).describe("The tasks that are under way, also those that wait for a retry"),
    lastRun: resultSchema.nullable(),
    recent: z.array(resultSchema).describe("The last 25, newest business date first"),
    usualDurationMs: z
      .number()
      .nullable()
      .describe("The median of the recent runs that finished, without waiting time"),
    runs: z.int(),
    failures: z.int(),
    failuresInARow: z.int(),
    revision: z.int().describe("For If-Match. A run does not change it"),
    createdAt: instant,
    updatedAt: instant,
  })
  .meta({ id: "Job" });

export const jobPageSchema = pageOf(jobViewSchema).extend({ total: z.int().describe("All that match, on any page") });

export const backfillViewSchema = z
  .object({
    id: z.string(),
    job: z.string(),
    by: z.string(),
    createdAt: instant,
    from: instant,
    to: instant,
    redo: backfillSchema.shape.redo.unwrap(),
    limit: z.int(),
    followers: z.boolean(),
    newestFirst: z.boolean(),
    status: z.enum(["running", "finished", "cancelled"]).describe("finished also if some dates have failed"),
    reason: z.string().nullable().describe("Why it was cancelled"),
    total: z.int().describe("How many dates it is to run"),
    finished: z.int(),
    failed: z.int(),
    skipped: z.int().describe("Dates that were open or done when their turn came, or were cancelled after that"),
    active: z.array(z.object({ asOf: instant, tasks: z.array(z.string()) })),
    endedAt: instant.nullable(),
  })
  .meta({ id: "Backfill" });

export const backfillReplySchema = z.object({
  id: z.string().nullable().describe("Null with dryRun"),
  dates: z.array(instant).describe("The dates that it runs, in order"),
  leftOut: z.int().describe("How many dates of the range are open, or have run and are not to be redone"),
});

export type JobView = z.infer<typeof jobViewSchema>;
export type JobPage = z.infer<typeof jobPageSchema>;
export type BackfillView = z.infer<typeof backfillViewSchema>;
export type BackfillReply = z.infer<typeof backfillReplySchema>;
