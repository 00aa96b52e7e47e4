import * as z from "zod";
import { nameSchema } from "../names.js";
import { parameterSchema } from "../parameters/index.js";
import { programSchema } from "./program.js";

/** The defaults that a script sets for its tasks. A task may override one, unless the script locks that field. */
export const taskDefaultsShape = {
  queue: nameSchema,
  priority: z.int().min(0).max(99).describe("Higher starts first"),
  load: z.int().min(0).max(99).describe("Counts against the server load in the settings"),
  exclusive: z.boolean().describe("Runs alone in its queue"),
  holdExclusive: z.boolean().describe("While an exclusive task is due, nothing else starts in its queue"),
  keepDays: z.int().min(0).max(36_500).describe("Days after its end until a task and its output are purged"),
};

export const lockableSchema = z.object(taskDefaultsShape).keyof();
export type TaskDefaults = z.infer<z.ZodObject<typeof taskDefaultsShape>>;

export const DEFAULT_QUEUE = "DEFAULT";

export const scriptSchema = z.strictObject({
  description: z.string().max(1000).optional(),
  program: programSchema,
  parameters: z.array(parameterSchema).max(255).default([]),
  check: z
    .strictObject({ procedure: z.string().min(1), atStart: z.boolean().default(true) })
    .optional()
    .describe("A procedure that refuses a task by throwing: at submit, and again before the start"),
  queue: taskDefaultsShape.queue.default(DEFAULT_QUEUE),
  priority: taskDefaultsShape.priority.default(50),
  load: taskDefaultsShape.load.default(1),
  exclusive: taskDefaultsShape.exclusive.default(false),
  holdExclusive: taskDefaultsShape.holdExclusive.default(false),
  keepDays: taskDefaultsShape.keepDays.default(365),
  locked: z.array(lockableSchema).default([]).describe("Defaults that a task may not override"),
  child: z
    .enum(["allowed", "never", "always"])
    .default("allowed")
    .describe("never: a running task that submits it is not its parent. always: only a running task can submit it"),
  childQueue: z.boolean().default(false).describe("As a child, it counts against its queue's limit"),
  public: z.boolean().default(false).describe("Every user may submit and change its tasks"),
  publicRead: z.boolean().default(false).describe("Every user may see its tasks"),
  sealed: z.boolean().default(false).describe("Only the owner may read the program"),
  blocked: z.boolean().default(false).describe("Tasks cannot be submitted or changed; waiting ones still start"),
  disabled: z.boolean().default(false).describe("Tasks do not start; they can still be submitted and changed"),
  grants: z.array(nameSchema).max(500).optional().describe("Users who may use it; left out, the grants stay"),
});

export type Script = z.infer<typeof scriptSchema>;
