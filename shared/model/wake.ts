import * as z from "zod";

export const MAX_HINTS = 100;

/**
 * A wake asks the tick to run now. It names the tasks that have just changed, because the index may not show them yet.
 */
export const wakeSchema = z.object({
  queue: z.string().optional().describe("All queues when left out"),
  tasks: z.array(z.string()).default([]),
  deliveries: z.array(z.string()).optional(),
  jobs: z.array(z.string()).optional().describe("Jobs that are soon to be enabled again, or to complete"),
});

export const alarmSchema = wakeSchema.omit({ queue: true }).extend({ at: z.iso.datetime() });

export type Wake = z.infer<typeof wakeSchema>;
export type Alarm = z.infer<typeof alarmSchema>;

export const EVENT_SOURCE = "belfry";
export const WAKE_SOURCE = "belfry.engine";
export const WAKE_TYPE = "wake";

/** An event from `POST /v1/events` is marked with a resource that consists of this prefix and the event's id. */
export const POSTED = "belfry:event/";
