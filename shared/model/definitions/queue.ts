import * as z from "zod";

import { logDaysSchema, loggingSchema } from "./logging.js";

/** A queue with this limit is treated as having no limit. */
export const MAX_QUEUE_LIMIT = 9999;

const priority = z.int().min(0).max(99);

export const queueSchema = z
  .strictObject({
    description: z.string().max(1000).optional(),
    limit: z.int().min(0).max(MAX_QUEUE_LIMIT).default(MAX_QUEUE_LIMIT).describe("The most tasks that run at once"),
    open: z.boolean().default(true).describe("A closed queue takes tasks but starts none"),
    dispatch: z
      .enum(["workflow", "direct"])
      .optional()
      .describe('How a plain run starts: in a Step Functions execution ("workflow", the default), or without one'),
    minPriority: priority.default(0),
    maxPriority: priority.default(99),
    logging: loggingSchema.default("runs").describe("The least that is logged of its tasks"),
    logDays: logDaysSchema
      .optional()
      .describe("How long its tasks' log entries are kept; by default as in the settings"),
  })
  .refine((queue) => queue.minPriority <= queue.maxPriority, { path: ["minPriority"], error: "Above maxPriority" });

export type Queue = z.infer<typeof queueSchema>;
