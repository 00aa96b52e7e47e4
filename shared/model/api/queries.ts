import * as z from "zod";
import { MAX_PREVIEW_DATES } from "../../calendar/index.js";
import { parseInstant } from "../../calendar/instant.js";
import type { Instant } from "../../time/civil.js";
import { BEHIND } from "../deadline/schema.js";
import { atField } from "../errors.js";
import { jobFilterSchema, listOr } from "../job/requests.js";
import { labelFilterSchema } from "../labels.js";
import { nameSchema, qualifiedNameSchema } from "../names.js";
import { DEFAULT_DESTINATION, MAX_DESTINATION_NAME_LENGTH } from "../run.js";
import { oneOf } from "../suggest.js";
import { taskScheduleSchema } from "../task/schedule.js";
import { STATUSES } from "../task/status.js";

const text = z.string().min(1).max(300);
const instant = z.string().max(100).describe("ISO 8601; UTC without an offset");
const flag = z.stringbool().default(false);

function paging(
  usual: number,
  most: number,
): { limit: z.ZodDefault<z.ZodCoercedNumber>; cursor: z.ZodOptional<z.ZodString> } {
  return { limit: z.coerce.number().int().min(1).max(most).default(usual), cursor: z.string().max(400).optional() };
}

export const pageQuery = z.strictObject(paging(100, 1000));

export const shortListQuery = pageQuery.extend({
  limit: z.coerce.number().int().min(1).max(1000).optional().describe("Default: all"),
});

export const taskFilterShape = {
  status: listOr(z.array(oneOf("status", STATUSES)).min(1))
    .optional()
    .describe("One or more, separated by commas"),
  script: qualifiedNameSchema.optional(),
  queue: nameSchema.optional(),
  series: text.optional().describe("A job's name"),
  parent: text.optional(),
  label: listOr(labelFilterSchema).optional().describe("key=value; all that are given must match"),
  acknowledged: z
    .union([z.boolean(), z.stringbool()])
    .optional()
    .describe("Whether the task, or the task that caused its failure, has been acknowledged"),
  behind: listOr(z.array(oneOf("way of being behind", BEHIND)).min(1))
    .optional()
    .describe("late, at-risk or deadline-missed; any that is given may match"),
  from: instant.optional(),
  to: instant.optional(),
};

export const taskListQuery = z.strictObject({
  ...taskFilterShape,
  order: z.enum(["asc", "desc"]).default("desc").describe("By asOf"),
  predict: flag.describe("Also give the predicted start and end of each open task"),
  ...paging(100, 1000),
});

export const jobListQuery = jobFilterSchema.extend(paging(100, 1000));

export const metricsQuery = jobFilterSchema.pick({ label: true, queue: true });

export const deleteTaskQuery = z.strictObject({
  force: flag.describe("Kill the task if it has started"),
  following: flag.describe("Also delete the series' later tasks that exist already"),
});

export const outputQuery = z.strictObject({
  destination: z.string().min(1).max(MAX_DESTINATION_NAME_LENGTH).default(DEFAULT_DESTINATION),
  ...paging(1000, 10_000),
  cursor: z
    .string()
    .regex(/^\d{1,10}$/, "The number of the last line that was read")
    .optional(),
});

export const previewRequest = z.strictObject({
  schedule: taskScheduleSchema,
  after: z.string().max(100).optional().describe("Default: now"),
  count: z.int().min(1).max(MAX_PREVIEW_DATES).default(10),
});

export const forecastQuery = z.strictObject({
  from: instant.optional().describe("Default: now"),
  to: instant.optional().describe("Default: a week after from"),
  script: qualifiedNameSchema.optional(),
  queue: nameSchema.optional(),
  series: text.optional().describe("A job's name"),
  label: listOr(labelFilterSchema).optional().describe("key=value; all that are given must match"),
  skipped: flag.describe("Also list the dates that were skipped"),
  ...paging(1000, 5000),
});

export const logQuery = z.strictObject({
  type: text.optional().describe("Such as task.error, or task for all that begin so; several separated by commas"),
  subject: text.optional(),
  by: text.optional(),
  script: qualifiedNameSchema.optional(),
  queue: nameSchema.optional(),
  series: text.optional().describe("A job's name"),
  label: listOr(labelFilterSchema).optional(),
  from: instant.optional(),
  to: instant.optional(),
  ...paging(100, 1000),
});

export const purgeLogQuery = logQuery
  .omit({ from: true, to: true, limit: true })
  .extend({ before: instant.optional().describe("Default: now") });

export const deleteDefinitionQuery = z.strictObject({
  force: flag.describe("Calendars: delete it although tasks use it; they are held"),
  finishedTasks: flag.describe("Scripts: also delete its ended tasks"),
});

export type PageQuery = z.infer<typeof pageQuery>;
export type ShortListQuery = z.infer<typeof shortListQuery>;
export type TaskListQuery = z.infer<typeof taskListQuery>;
export type TaskFilter = z.infer<z.ZodObject<typeof taskFilterShape>>;
export type JobListQuery = z.infer<typeof jobListQuery>;
export type MetricsQuery = z.infer<typeof metricsQuery>;
export type OutputQuery = z.infer<typeof outputQuery>;
export type PreviewRequest = z.infer<typeof previewRequest>;
export type ForecastQuery = z.infer<typeof forecastQuery>;
export type LogQuery = z.infer<typeof logQuery>;
export type PurgeLogQuery = z.infer<typeof purgeLogQuery>;
export type DeleteDefinitionQuery = z.infer<typeof deleteDefinitionQuery>;

export function utcInstant(path: string, text: string | undefined): Instant | undefined {
  return text === undefined ? undefined : atField(path, () => parseInstant(text, "UTC"));
}
