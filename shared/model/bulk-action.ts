import * as z from "zod";
import type { Instant } from "../calendar/index.js";
import { taskFilterShape } from "./api/queries.js";
import type { JobAction } from "./job/requests.js";
import { oneOf } from "./suggest.js";
import { acknowledgeSchema, dryRunSchema } from "./task/requests.js";

export const MAX_SELECTED_TASKS = 10_000;

export const taskActionSchema = z
  .strictObject({
    ids: z.array(z.string().min(1).max(300)).min(1).max(MAX_SELECTED_TASKS).optional(),
    filter: z.strictObject(taskFilterShape).optional(),
    all: z.boolean().optional().describe("Must be true if the filter is empty"),
    action: oneOf("action", ["restart", "acknowledge", "kill"]),
    note: acknowledgeSchema.shape.note,
    dryRun: dryRunSchema,
  })
  .refine(({ ids, filter, all }) => ids === undefined || (filter ?? all) === undefined, "Give ids or filter, not both")
  .refine(({ note, action }) => note === undefined || action === "acknowledge", {
    path: ["note"],
    error: "Only for the action acknowledge",
  });

export type BulkTaskAction = z.infer<typeof taskActionSchema>;

/** One job or task that an action is to be applied to. */
export interface BulkTarget {
  id: string;
  /** A task is acted on only while it is in this attempt, so that it is not restarted twice. */
  attempt?: number;
  /** The task follows another one that is restarted, and must wait for it. */
  waits?: boolean;
}

/**
 * An action on many jobs or tasks. Writing this item commits the action,
 * and the tick goes on with it if the request runs out of time or crashes.
 */
export type BulkAction = ({ on: "jobs"; request: JobAction } | { on: "tasks"; request: BulkTaskAction }) & {
  id: string;
  by: string;
  /** Tells a repeated request from another one with the same idempotency key. */
  fingerprint?: string;
  /** The id under which the targets are stored. */
  pages: string;
  count: number;
  /** The names of the first targets, for the reply. */
  items: string[];
  /** How many of the targets are done. */
  position: number;
  /** When the tick takes the action over, or removes it if it is complete. */
  dueAt: Instant;
};
