import * as z from "zod";
import type { Instant } from "../calendar/index.js";
import { type DatabaseSession, databaseSessionSchema } from "./database-session.js";
import { STEP_STATES } from "./definitions/chain.js";
import { openConnectionSchema } from "./definitions/connection.js";
import { programSchema } from "./definitions/program.js";
import { parameterValueSchema } from "./parameters/index.js";
import { failureSchema, statusSchema } from "./task/status.js";

// A leg is one uninterrupted part of a task's run, in one runner or agent. An attempt has several legs if its program
// stops at a checkpoint and continues later.

export const DEFAULT_DESTINATION = "output";
export const MAX_DESTINATION_NAME_LENGTH = 100;
export const MAX_LINE_BYTES = 32_000;
export const MAX_CHECKPOINT_BYTES = 64_000;
export const MASK = "********";

/**
 * The input of a task's Step Functions execution. It only identifies the leg and holds none of the task's data, because
 * many people can read execution history.
 */
export const executionInputSchema = z.object({
  taskId: z.string(),
  leg: z.int(),
  action: z.enum(["run", "container", "pass", "error", "settle"]),
  script: z.string().optional().describe("Lets the runner read the script together with the task"),
  queue: z.string().optional().describe("Lets Settle read the queue together with the task"),
  job: z.string().optional().describe("Lets Settle read the job together with the task"),
});

export const checkpointSchema = z.object({
  state: z.json().optional(),
  submitted: z.int().describe("How many submits were made before the state was saved"),
  children: z.array(z.string()).optional().describe("The children that they gave"),
});

export const outcomeSchema = z.discriminatedUnion("status", [
  z.object({ status: z.literal("finished") }),
  z.object({ status: z.literal("passed") }),
  z.object({ status: z.enum(["error", "unknown", "killed"]), error: failureSchema }),
  z.object({
    status: z.literal("yielded"),
    reason: z.enum(["time-limit", "suspend", "children", "chain"]),
    checkpoint: checkpointSchema,
  }),
]);

export const progressSchema = z.object({ done: z.number(), total: z.number(), startedAt: z.number(), at: z.number() });

export const childSchema = z.object({
  id: z.string(),
  script: z.string(),
  status: statusSchema,
  error: failureSchema.nullable(),
  detached: z.boolean().optional().describe("Its script is never a child, so the submitter does not wait for it"),
});

export const verdictSchema = z.discriminatedUnion("cause", [
  z.object({ cause: z.literal("flow"), action: z.enum(["pass", "error"]), detail: z.string() }),
  z.object({ cause: z.literal("overtime"), action: z.enum(["pass", "error"]), detail: z.string(), at: z.number() }),
]);

export const suspensionSchema = z.object({ by: z.string(), at: z.number(), until: z.number().optional() });

export const stepViewSchema = z.object({
  name: z.string(),
  state: z.enum(STEP_STATES),
  taskId: z.string().nullable(),
  errorCode: z.number().nullable(),
  fault: z.string().nullable().describe("Why the step's task could not be submitted"),
  skip: z.boolean(),
  pause: z.boolean(),
  pauseBefore: z.boolean(),
});

/** Stands in for a program whose connection or agent is a group: the task runs a child on each member. */
const fanOutSchema = z.object({ type: z.literal("group"), members: z.array(z.string()) });

/** Stands in for the program in a leg that ends the database session of the leg before. */
const endSessionSchema = z.object({ type: z.literal("end-session"), session: databaseSessionSchema });

/** Everything that a runner or agent needs to run one leg. */
export const legSpecSchema = z.object({
  taskId: z.string(),
  script: z.string(),
  attempt: z.int(),
  leg: z.int(),
  timeZone: z.string(),
  createdAt: z.number(),
  scheduledAt: z.number(),
  asOf: z.number().describe("The business date"),
  startedAt: z.number(),
  program: z.discriminatedUnion("type", [...programSchema.options, fanOutSchema, endSessionSchema]),
  connection: openConnectionSchema.optional(),
  parameters: z.record(z.string(), parameterValueSchema).describe("Every parameter, in the script's order"),
  types: z.record(z.string(), z.enum(["string", "number", "date", "boolean"])).optional(),
  secrets: z.array(z.string()).describe("Texts to mask in output and errors"),
  checks: z.array(z.object({ procedure: z.string(), parameter: z.string().optional() })),
  verdict: verdictSchema.optional().describe("Set when the task is passed or put in error without running"),
  trace: z.boolean(),
  traceSql: z.boolean(),
  recovered: z.boolean().describe("The attempt before this one ended unknown"),
  checkpoint: checkpointSchema.optional().describe("Set on each leg of an attempt but its first"),
  destinations: z.array(z.string()).optional().describe("The destinations that earlier legs made"),
  resumed: suspensionSchema.optional().describe("Set when this leg follows an operator's suspension"),
  children: z.array(childSchema),
  chain: z
    .object({ steps: z.array(stepViewSchema), endCode: z.number() })
    .optional()
    .describe("Set once a chain has ended"),
});

export const signalsSchema = z.object({
  stop: z.object({ status: z.enum(["killed", "error", "unknown"]), error: failureSchema }).optional(),
  suspend: suspensionSchema.optional(),
  trace: z.boolean(),
});

export const lineSchema = z.object({ at: z.number(), text: z.string() });

export type ExecutionInput = z.infer<typeof executionInputSchema>;
export type Checkpoint = z.infer<typeof checkpointSchema>;
export type Outcome = z.infer<typeof outcomeSchema>;
export type Progress = z.infer<typeof progressSchema>;
export type Child = z.infer<typeof childSchema>;
export type Verdict = z.infer<typeof verdictSchema>;
export type Suspension = z.infer<typeof suspensionSchema>;
export type StepView = z.infer<typeof stepViewSchema>;
export type LegSpec = z.infer<typeof legSpecSchema>;
export type Signals = z.infer<typeof signalsSchema>;
export type Line = z.infer<typeof lineSchema>;

/** How a running leg talks to Belfry: through the store in the runner, through the API on an agent. */
export interface RunChannel {
  /**
   * Appends lines; with none, it only makes the destination. Calls do not overlap. The channel may hold back a write
   * with `isLast`, to send it together with the outcome.
   */
  write(destination: string, lines: Line[], isLast?: boolean): Promise<void>;
  /**
   * Called about once a second. It reports that the leg is alive, and returns any request to stop, suspend or trace.
   */
  heartbeat(progress: Progress | undefined): Promise<Signals>;
  /** Stores the identity of a database session. It is called before any work is sent to that session. */
  recordSession(session: DatabaseSession): Promise<void>;
  /** Submits a child. The same request with the same ordinal gives the same child, in every leg and attempt. */
  submit(request: unknown, ordinal: number): Promise<Child>;
}

export interface ProgressEstimate {
  percent: number;
  remainingMs: number | undefined;
  expectedEnd: Instant | undefined;
}

export function estimate({ done, total, startedAt, at }: Progress): ProgressEstimate {
  const share = total > 0 ? Math.min(done / total, 1) : 1;
  const remainingMs = share > 0 ? Math.round(((at - startedAt) * (1 - share)) / share) : undefined;
  return {
    percent: Math.round(share * 100),
    remainingMs,
    expectedEnd: remainingMs === undefined ? undefined : at + remainingMs,
  };
}
