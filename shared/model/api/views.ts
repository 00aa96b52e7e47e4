import * as z from "zod";
import { taskFactsSchema } from "../change.js";
import { BEHIND } from "../deadline/schema.js";
import type { Kind, Specs } from "../definitions/kinds.js";
import { taskDefaultsShape } from "../definitions/script.js";
import { userSchema } from "../definitions/user.js";
import { parameterValueSchema } from "../parameters/index.js";
import { CAVEATS } from "../prediction/caveat.js";
import { stepViewSchema } from "../run.js";
import { optionsSchema } from "../task/options.js";
import { failureSchema, statusSchema } from "../task/status.js";

const instant = z.iso.datetime();

export function pageOf<Item extends z.ZodType>(
  item: Item,
): z.ZodObject<{ items: z.ZodArray<Item>; nextCursor: z.ZodNullable<z.ZodString> }> {
  return z.object({ items: z.array(item), nextCursor: z.string().nullable() });
}

export interface Page<Item> {
  items: Item[];
  nextCursor: string | null;
}

export const problemSchema = z
  .object({
    title: z.string(),
    status: z.int(),
    code: z.string().describe("Stable; programs may depend on it"),
    detail: z.string(),
    fields: z.array(z.object({ path: z.string(), detail: z.string() })),
  })
  .meta({ id: "Problem" });

export const WAIT_REASONS = [
  "time",
  "hold",
  "flow",
  "queue-full",
  "queue-closed",
  "load",
  "exclusive",
  "series",
  "script-disabled",
  "paused",
  "agent",
  "children",
  "stalled",
  "window",
  "suspended",
  "starting",
  "session",
  "container",
  "runner",
  "concurrency",
  "resource",
] as const;

const noteSchema = z.object({ by: z.string(), at: instant, note: z.string().nullable() });

/** A prediction takes further reads, so only a request for one task, for a flow or with `predict` gives these. */
const predictionShape = z
  .object({
    predictedStart: instant.nullable(),
    predictedEnd: instant
      .nullable()
      .describe("Null once it has ended. Given for one task, for a flow, and with predict"),
    decidedBy: z.string().nullable().describe("The task before this one on its critical path"),
    criticalPath: z.array(z.string()).describe("The open tasks that decide its end, itself last. Only for one task"),
    caveats: z
      .array(z.object({ reason: z.enum(CAVEATS), task: z.string(), detail: z.string() }))
      .describe("What the prediction does not know or leaves out: one example for each reason"),
  })
  .partial().shape;

export const taskViewSchema = z
  .object({
    ...optionsSchema.shape,
    ...taskDefaultsShape,
    ...taskFactsSchema.shape,
    name: z.string().nullable(),
    asOf: instant.describe("The business date. It is fixed when the first attempt starts"),
    cause: z.string().nullable().describe("The task whose failure ended this one"),
    revision: z.int().describe("For If-Match"),
    parameters: z.record(z.string(), parameterValueSchema),
    createdAt: instant,
    run: z.int().describe("Which date of the schedule this is, as counted toward maxRuns"),
    extra: z.boolean().describe("Made by run now, a trigger or a backfill"),
    movedTo: instant.nullable(),
    skipped: z.array(instant),
    next: z.string().nullable().describe("The series' next task, once it exists"),
    followers: z.array(z.string()),
    children: z.partialRecord(statusSchema, z.int()).describe("How many children have each status"),
    steps: z.array(stepViewSchema).nullable().describe("Of a chain that has started"),
    step: z.string().nullable().describe("The step of its parent that it is"),
    trigger: z.string().nullable(),
    backfill: z.string().nullable(),
    resolution: noteSchema.nullable().describe("Set if an operator has set the status by hand"),
    acknowledged: noteSchema.nullable(),
    attempts: z
      .array(
        z.object({
          attempt: z.int(),
          status: statusSchema,
          startedAt: instant.nullable(),
          endedAt: instant,
          error: failureSchema.nullable(),
          parameters: z.record(z.string(), parameterValueSchema).describe("The values that it used"),
        }),
      )
      .describe("The last 20 attempts before this one. After a resolve, also this one as it really ended"),
    progress: z
      .object({
        done: z.number(),
        total: z.number(),
        percent: z.number(),
        remainingSeconds: z.number().nullable(),
        expectedEnd: instant.nullable(),
      })
      .nullable(),
    awaitsRetry: z.boolean().describe("An attempt has failed, and retry or recover will start another"),
    stopping: z.boolean().describe("Told to stop, and not yet stopped"),
    suspension: z.object({ by: z.string(), at: instant, until: instant.nullable() }).nullable(),
    waitingFor: z.object({ reason: z.enum(WAIT_REASONS), detail: z.string() }).nullable(),
    deadlineAt: instant.nullable(),
    behind: z.array(z.enum(BEHIND)).describe("The ways in which it is behind now. Empty once it has finished"),
    ...predictionShape,
  })
  .meta({ id: "Task" });

export const capacitySchema = z.object({
  runners: z.object({
    inUse: z.int(),
    limit: z.int().describe("The most runners that Belfry uses at once, over all queues"),
    account: z.int().describe("The account's Lambda concurrency that no function has reserved"),
  }),
  containers: z.boolean().describe("Whether this stack can run programs in containers"),
});

export const warningSchema = z.object({ code: z.string(), detail: z.string() });

export const wouldRunSchema = z.object({ items: z.array(taskViewSchema).describe("The tasks that would run") });
export const restartedSchema = taskViewSchema.extend({ warnings: z.array(warningSchema) });
export const wouldRestartSchema = wouldRunSchema.extend({ warnings: z.array(warningSchema) });

export const actionReplySchema = z.object({
  count: z.int().describe("How many it changes"),
  items: z.array(z.string()).describe("The names or ids of the first 1,000 of them"),
  complete: z.boolean().describe("False if time ran out. Belfry then does the rest in the background"),
});

export const flowViewSchema = z.object({
  tasks: z.array(taskViewSchema),
  edges: z.array(z.object({ from: z.string(), to: z.string() })),
});

export const seriesViewSchema = z.object({
  series: z.string(),
  runs: z.int(),
  failures: z.int(),
  failuresInARow: z.int(),
  complete: z.boolean().describe("No further task will follow"),
  task: taskViewSchema.describe("The open task, or the last"),
});

export const outputLineSchema = z.object({ line: z.int(), at: instant, text: z.string() });
export const destinationSchema = z.object({ name: z.string(), lines: z.int(), bytes: z.int() });

export const previewSchema = z.object({
  dates: z.array(instant),
  description: z.string(),
  warnings: z.array(warningSchema),
  timeZone: z.string(),
});

export const forecastItemSchema = z.object({
  scheduledAt: instant,
  asOf: instant.describe("The business date"),
  taskId: z.string().describe("The open task that this run is, or that it follows from"),
  ...taskFactsSchema.pick({ script: true, scriptOwner: true, series: true, queue: true }).shape,
  kind: z.enum(["task", "projected", "skipped"]),
  skippable: z.boolean().describe("Whether skip and unskip on its task apply to this run"),
});

export const queueUseSchema = z.object({
  queue: z.string(),
  running: z.int(),
  limit: z.int(),
  open: z.boolean(),
  load: z.int(),
});

export const callerSchema = userSchema.extend({ name: z.string() });

export const tokenViewSchema = z.object({
  id: z.string(),
  description: z.string().optional(),
  createdAt: instant,
  expiresAt: instant.nullable(),
});

export const definitionFactsSchema = z.object({
  name: z.string(),
  owner: z.string().optional().describe("Scripts only"),
  open: z.boolean().optional().describe("Windows and queues only"),
  closesAt: instant.nullable().optional().describe("Windows only"),
  nextOpening: instant.nullable().optional().describe("Windows only"),
  series: z.string().optional().describe("Triggers only: the series that its tasks are in"),
  online: z.boolean().optional().describe("Agents only"),
  lastSeenAt: instant.nullable().optional().describe("Agents only"),
  zoneData: z.string().nullable().optional().describe("Agents only: the version of its time zone rules"),
  revision: z.int().describe("For If-Match"),
  createdAt: instant,
  updatedAt: instant,
});

export type Problem = z.infer<typeof problemSchema>;
export type TaskView = z.infer<typeof taskViewSchema>;
export type RunReply = TaskView | z.infer<typeof wouldRunSchema>;
export type RestartReply = z.infer<typeof restartedSchema | typeof wouldRestartSchema>;
export type ActionReply = z.infer<typeof actionReplySchema>;
export type WaitingFor = NonNullable<TaskView["waitingFor"]>;
export type FlowView = z.infer<typeof flowViewSchema>;
export type SeriesView = z.infer<typeof seriesViewSchema>;
export type OutputLine = z.infer<typeof outputLineSchema>;
export type Destination = z.infer<typeof destinationSchema>;
export type PreviewView = z.infer<typeof previewSchema>;
export type ForecastItem = z.infer<typeof forecastItemSchema>;
export type QueueUse = z.infer<typeof queueUseSchema>;
export type TokenView = z.infer<typeof tokenViewSchema>;

/** If a script is sealed, users other than its owner see only the type of its program. */
export type DefinitionView<K extends Kind = Kind> = z.infer<typeof definitionFactsSchema> & Specs[K];
export type CapacityView = z.infer<typeof capacitySchema>;
