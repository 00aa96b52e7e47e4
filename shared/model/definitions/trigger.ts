import * as z from "zod";
import { durationSchema } from "../../calendar/index.js";
import { nameSchema } from "../names.js";
import { submitSchema } from "../task/requests.js";
import { eventFilterShape } from "./event.js";

const watchSchema = z
  .strictObject({
    bucket: z.string().min(3).max(63).optional().describe("An S3 bucket that sends its events to EventBridge"),
    agent: nameSchema.optional(),
    folder: z.string().min(1).max(4000).optional().describe("On the agent's host"),
    name: z
      .string()
      .min(1)
      .max(1024)
      .default("*")
      .describe("The object's key or the file's name; * and ? are wildcards"),
    minSize: z.int().min(0).default(0).describe("In bytes"),
    steadyFor: durationSchema.optional().describe("How long the file must stay as it is"),
    arrivalsOnly: z.boolean().optional().describe("Leaves out the files that are in the folder when the watch begins"),
  })
  .refine(({ bucket, arrivalsOnly }) => bucket === undefined || arrivalsOnly === undefined, {
    path: ["arrivalsOnly"],
    error: "Only a folder takes this. A bucket always fires on arrivals only",
  })
  .refine(
    ({ bucket, agent, folder }) =>
      bucket === undefined ? agent !== undefined && folder !== undefined : !agent && !folder,
    "Give bucket, or agent and folder",
  );

const firingShape = {
  pattern: eventFilterShape.pattern.optional(),
  watch: watchSchema.optional().describe("Fires for each file that arrives"),
  condition: eventFilterShape.condition,
};

const taskShape = {
  parameters: z
    .record(z.string(), z.string().max(500))
    .optional()
    .describe("The task's parameters that come from the event, each as a path such as $.detail.orderId"),
  whileRunning: z
    .enum(["queue", "ignore", "parallel"])
    .default("queue")
    .describe("For an event that comes while its last task is open"),
  rateLimit: z.int().min(1).max(6000).default(60).describe("The most tasks that it starts in a minute"),
};

const ONE_SOURCE = "Give pattern or watch";

function hasOneSource({ pattern, watch }: { pattern?: unknown; watch?: unknown }): boolean {
  return (pattern === undefined) !== (watch === undefined);
}

/** The part of a trigger that says when it fires. A job can have this in place of a schedule. */
export const jobTriggerSchema = z.strictObject({ ...firingShape, ...taskShape }).refine(hasOneSource, ONE_SOURCE);

export const triggerSchema = z
  .strictObject({
    description: z.string().max(1000).optional(),
    ...firingShape,
    task: submitSchema.omit({
      name: true,
      schedule: true,
      flow: true,
      movedTo: true,
      copyFlowFrom: true,
      maxFailures: true,
      dropWhenComplete: true,
    }),
    ...taskShape,
    disabled: z.boolean().default(false),
    owner: nameSchema.optional().describe("Whose rights it acts with; by default the user who makes it"),
  })
  .refine(hasOneSource, ONE_SOURCE);

/** Returns what a trigger watches, or undefined while it is disabled. A watch begins anew when this changes. */
export function watchedBy({ watch, disabled }: Partial<Pick<Trigger, "watch" | "disabled">>): string | undefined {
  return watch && !disabled ? JSON.stringify([watch.agent, watch.folder, watch.name, watch.arrivalsOnly]) : undefined;
}

export type Trigger = z.infer<typeof triggerSchema>;
export type JobTrigger = z.infer<typeof jobTriggerSchema>;
export type Watch = z.infer<typeof watchSchema>;
