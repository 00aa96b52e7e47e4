import * as z from "zod";

/** The container's only override. It names the leg, as TASK.LEG, and is no secret. */
export const LEG_VARIABLE = "BELFRY_LEG";

export const NO_CONTAINERS = "This Belfry cannot run containers. Deploy it with the construct's prop `containers`.";

const MAX_REASON_LENGTH = 300;

/** The parts of ECS's description of a container that Belfry reads. */
export interface ContainerState {
  /** The id of the ECS task. */
  id: string;
  hasStopped: boolean;
  reason: string;
}

/** What the state machine knows when its step has ended: an error, or the ECS task that ended without one. */
export const stepEndSchema = z.object({
  Error: z.string().optional(),
  // Step Functions gives null for an error without a cause.
  Cause: z.string().nullish(),
  TaskArn: z.string().optional(),
});

export type StepEnd = z.infer<typeof stepEndSchema>;

/** If a container fails, the error's cause is its description. */
const descriptionSchema = z.object({
  TaskArn: z.string(),
  StoppedReason: z.string().optional(),
  Containers: z.array(z.object({ Reason: z.string().optional(), ExitCode: z.int().optional() })).default([]),
});

export function containerIdOf(arn: string): string {
  return arn.slice(arn.lastIndexOf("/") + 1);
}

export function stopReasonOf(
  stopped: string | undefined,
  reason: string | undefined,
  code: number | undefined,
): string {
  const parts = new Set([reason, stopped, code === undefined ? undefined : `exit code ${code}`].filter(Boolean));
  return [...parts].join("; ").slice(0, MAX_REASON_LENGTH) || "ECS gave no reason";
}

/** Returns the container that has stopped, or undefined if the step failed without knowing of one. */
export function stoppedContainerOf({ Cause, TaskArn }: StepEnd): ContainerState | undefined {
  const described = descriptionSchema.safeParse(TaskArn === undefined ? jsonOf(Cause) : { TaskArn }).data;
  if (!described) return undefined;
  const [first] = described.Containers;
  const reason = stopReasonOf(described.StoppedReason, first?.Reason, first?.ExitCode);
  return { id: containerIdOf(described.TaskArn), hasStopped: true, reason };
}

/** The error of a step, in one line. A function's error comes as JSON, with its stack. */
export function describeStepError({ Error: name, Cause }: StepEnd): string {
  const message = z.object({ errorMessage: z.string() }).safeParse(jsonOf(Cause)).data?.errorMessage ?? Cause;
  return [name, message].filter(Boolean).join(": ").replaceAll(/\s+/g, " ").slice(0, MAX_REASON_LENGTH);
}

function jsonOf(text: StepEnd["Cause"]): unknown {
  try {
    return JSON.parse(text ?? "null");
  } catch {
    return undefined;
  }
}
