import * as z from "zod";
import { belongsToJob, type Task } from "./task/task.js";

export const MAX_HINTS = 100;

/** What a task refers to. A function that is told this can read the task and these items in one call. */
export const referencesSchema = z.object({ script: z.string(), owner: z.string(), job: z.string().optional() });

/**
 * A wake asks the tick to run now. It names the tasks that have just changed, because the index may not show them yet.
 */
export const wakeSchema = z.object({
  queue: z.string().optional().describe("All queues when left out"),
  tasks: z.array(z.string()).default([]),
  references: referencesSchema.optional().describe("Those of the first task"),
  deliveries: z.array(z.string()).optional(),
  jobs: z.array(z.string()).optional().describe("Jobs that are soon to be enabled again, or to complete"),
});

/** An alarm asks the tick to run at a given time. */
export const alarmSchema = wakeSchema.omit({ queue: true }).extend({
  at: z.iso.datetime(),
  queues: z.array(z.string()).optional().describe("All queues when left out"),
});

export type References = z.infer<typeof referencesSchema>;
export type Wake = z.infer<typeof wakeSchema>;
export type Alarm = z.infer<typeof alarmSchema>;

export function referencesOf(task: Task): References {
  return { script: task.script, owner: task.owner, job: belongsToJob(task) ? task.series : undefined };
}

export const EVENT_SOURCE = "belfry";
export const WAKE_SOURCE = "belfry.engine";
export const WAKE_TYPE = "wake";

/** An event from `POST /v1/events` is marked with a resource that consists of this prefix and the event's id. */
export const POSTED = "belfry:event/";
