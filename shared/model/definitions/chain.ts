import * as z from "zod";
import { durationSchema } from "../../calendar/index.js";
import { qualifiedNameSchema } from "../names.js";
import { parameterValueSchema } from "../parameters/index.js";
import { retrySchema } from "../task/retry.js";
import { eventFilterShape } from "./event.js";

export const MAX_CHAIN_STEPS = 200;

const stepSchema = z
  .strictObject({
    script: qualifiedNameSchema.optional().describe("Run as a child task; it may be a chain itself"),
    parameters: z
      .record(z.string(), parameterValueSchema)
      .optional()
      .describe("Beside those of the chain that the script has too"),
    retry: retrySchema.optional(),
    event: z.strictObject(eventFilterShape).optional().describe("The step succeeds when such an event arrives"),
    timeout: durationSchema.optional().describe("After this long the step fails"),
    skip: z.boolean().optional().describe("Succeeds at once, without running"),
    pause: z.boolean().optional().describe("After it has run, it does not count as completed until it is unpaused"),
    pauseBefore: z.boolean().optional().describe("It does not run until it is unpaused"),
  })
  .refine((step) => (step.script === undefined) !== (step.event === undefined), "Give script or event")
  .refine((step) => !step.event || !(step.parameters || step.retry), "An event step has no parameters or retry");

export const chainProgram = z.strictObject({
  type: z.literal("chain"),
  steps: z.record(z.string().regex(/^[A-Za-z_][\w$#]{0,127}$/), stepSchema),
  rules: z
    .array(
      z.strictObject({
        name: z.string().max(128).optional(),
        when: z.string().min(1).max(4000).describe("Such as a SUCCEEDED AND b FAILED, or :a.state = 'SUCCEEDED'"),
        do: z
          .string()
          .min(1)
          .max(4000)
          .describe("START a, b; AFTER 00:10:00 START a; STOP a; END; END 20; END a.error_code"),
      }),
    )
    .min(1)
    .max(1000),
  evaluateEvery: durationSchema
    .optional()
    .describe("Also evaluate the rules this often, for those that depend on the time"),
});

export type Chain = z.infer<typeof chainProgram>;
export type Step = z.infer<typeof stepSchema>;

export const STEP_STATES = [
  "NOT_STARTED",
  "SCHEDULED",
  "RUNNING",
  "PAUSED",
  "SUCCEEDED",
  "FAILED",
  "STOPPED",
  "STALLED",
] as const;

/** An operator's change to one step of a running chain. */
export const stepChangeSchema = z.strictObject({
  skip: z.boolean().optional(),
  pause: z.boolean().optional(),
  pauseBefore: z.boolean().optional(),
  state: z
    .enum(["NOT_STARTED", "RUNNING", "SUCCEEDED", "FAILED", "STOPPED"])
    .optional()
    .describe("RUNNING starts the step"),
  errorCode: z.int().positive().optional().describe("With the state FAILED"),
});

export type StepChange = z.infer<typeof stepChangeSchema>;
