import * as z from "zod";
import { labelsSchema } from "./labels.js";
import { failureSchema, statusSchema } from "./task/status.js";

/** The author of changes that no user asked for. No user can have this name. */
export const ENGINE = "(belfry)";

/** The type of the change that reports run times which were left out. */
export const MISSED = "job.missed";

// A field that format 1 lacked is optional, because the log still holds entries without it.
export const taskFactsSchema = z.object({
  id: z.string(),
  script: z.string(),
  scriptOwner: z.string(),
  owner: z.string(),
  series: z.string(),
  queue: z.string(),
  parent: z.string().nullable(),
  status: statusSchema,
  attempt: z.int(),
  scheduledAt: z.iso.datetime(),
  startedAt: z.iso.datetime().nullable(),
  endedAt: z.iso.datetime().nullable(),
  error: failureSchema.nullable(),
  asOf: z.iso.datetime().optional().describe("The business date"),
  cause: z.string().nullable().optional().describe("The task whose failure ended this one"),
  labels: labelsSchema.optional(),
});

export const jobFactsSchema = taskFactsSchema
  .pick({ series: true, script: true, scriptOwner: true, owner: true, queue: true, labels: true })
  .extend({ id: z.string(), onDemand: z.boolean().describe("It has no run times of its own") });

/** Something that happened. It is an entry in the log, and the detail of an event on the bus. */
export const changeSchema = z.object({
  id: z.string().describe("The same in every delivery"),
  type: z.string().describe("Subject, then action: task.finished, queue.changed"),
  at: z.iso.datetime(),
  by: z.string().describe(`A user, or ${ENGINE}`),
  subject: z.string().describe("The task's id, or the job's or definition's name"),
  task: taskFactsSchema.optional(),
  job: jobFactsSchema.optional().describe("Set instead of task when a job itself has changed"),
  reason: z.string().optional().describe("Why a task is late, is at risk, has missed its deadline or is unusual"),
  before: z.record(z.string(), z.unknown()).optional().describe("The fields that changed, as they were"),
  after: z.record(z.string(), z.unknown()).optional(),
});

export type Change = z.infer<typeof changeSchema>;
export type TaskFacts = z.infer<typeof taskFactsSchema>;
export type JobFacts = z.infer<typeof jobFactsSchema>;

type Fields = Record<string, unknown>;

export function sameJson(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return a === b;
  if (Array.isArray(a) !== Array.isArray(b)) return false;
  return differingKeys(a as Fields, b as Fields).length === 0;
}

function differingKeys(before: Fields, after: Fields): string[] {
  return Object.keys({ ...before, ...after }).filter((key) => !sameJson(before[key], after[key]));
}

export function difference(before: Fields | undefined, after: Fields | undefined): Pick<Change, "before" | "after"> {
  if (!before || !after) return { before, after };
  const keys = differingKeys(before, after);
  const pick = (fields: Fields): Fields => Object.fromEntries(keys.map((key) => [key, fields[key] ?? null]));
  return { before: pick(before), after: pick(after) };
}
