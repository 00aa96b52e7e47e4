import type { InvokeCommandOutput, LambdaClient } from "@aws-sdk/client-lambda";
import * as z from "zod";
import { messageOf } from "../../model/errors.js";
import type { LegSpec, Outcome } from "../../model/run.js";
import { failure } from "../../model/task/status.js";
import type { Executor, ProgramContext } from "../program-context.js";

const NEVER_SENT = ["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN", "CredentialsProviderError"];
/** Lambda answers these with a 5xx status, although it could not start the function. */
const NEVER_STARTED = /^(EC2|ENI|KMS|Subnet|Invalid|ResourceNotReady)/;

const functionErrorSchema = z.object({ errorType: z.string().optional(), errorMessage: z.string().optional() });
const callErrorSchema = z.object({
  name: z.string().default("Error"),
  code: z.string().optional().catch(undefined),
  $metadata: z.object({ httpStatusCode: z.number().optional() }).optional(),
});

export interface LambdaOptions {
  /** An ARN without a version or alias also allows each of them. */
  allowed: string[];
  /** The client must not retry, or a function could run twice. */
  client: () => Promise<LambdaClient>;
}

export function lambdaExecutor({ allowed, client }: LambdaOptions): Executor {
  return async (context) => {
    const { legSpec, signal } = context;
    if (legSpec.program.type !== "lambda") throw new Error("The Lambda executor needs a lambda program");
    const { functionArn } = legSpec.program;
    const unqualified = functionArn.replace(/(:function:[^:]+):[^:]+$/, "$1");
    if (!allowed.includes(functionArn) && !allowed.includes(unqualified)) {
      const message = `The stack was not granted the function ${functionArn}`;
      return { status: "error", error: failure("function-not-allowed", message) };
    }
    const [{ InvokeCommand }, lambda] = await Promise.all([import("@aws-sdk/client-lambda"), client()]);
    if (signal.aborted)
      return { status: "error", error: failure("stopped", "Stopped before the function was invoked") };
    const command = new InvokeCommand({
      FunctionName: functionArn,
      LogType: "Tail",
      Payload: JSON.stringify(legSpec.parameters),
      ClientContext: clientContextOf(legSpec),
    });
    return lambda.send(command, { abortSignal: signal }).then(
      (reply) => outcomeOfReply(reply, context),
      (error: unknown) => outcomeOfFailedCall(error, signal),
    );
  };
}

function clientContextOf({ taskId, script, attempt, scheduledAt, asOf }: LegSpec): string {
  const custom = {
    taskId,
    script,
    attempt: String(attempt),
    scheduledAt: new Date(scheduledAt).toISOString(),
    asOf: new Date(asOf).toISOString(),
  };
  return Buffer.from(JSON.stringify({ custom })).toString("base64");
}

function outcomeOfReply({ LogResult, Payload, FunctionError }: InvokeCommandOutput, context: ProgramContext): Outcome {
  const reply = Buffer.from(Payload ?? []);
  if (LogResult) context.output(Buffer.from(LogResult, "base64").toString().trimEnd());
  // Lambda bounds a reply at 6 MB.
  if (reply.length > 0) context.output(reply.toString());
  if (!FunctionError) return { status: "finished" };
  const { errorType = FunctionError, errorMessage = "The function failed" } = readFunctionError(reply);
  // Not shortened here: the supervisor masks it first.
  return { status: "error", error: { code: errorType, message: errorMessage } };
}

function readFunctionError(reply: Buffer): z.infer<typeof functionErrorSchema> {
  try {
    return functionErrorSchema.parse(JSON.parse(reply.toString()));
  } catch {
    return {};
  }
}

function outcomeOfFailedCall(error: unknown, signal: AbortSignal): Outcome {
  const { name, code = name, $metadata } = callErrorSchema.safeParse(error).data ?? { name: "Error" };
  const status = $metadata?.httpStatusCode ?? 0;
  if ((status >= 400 && status < 500) || NEVER_STARTED.test(name) || NEVER_SENT.includes(code)) {
    return { status: "error", error: failure(code, `The function was not invoked: ${messageOf(error)}`) };
  }
  const reason = signal.aborted
    ? failure("not-stopped", "Stopped waiting for the function. Lambda cannot cancel it, so it may run to its end")
    : failure("connection-lost", `Lambda gave no result, and the function may have run: ${messageOf(error)}`);
  return { status: "unknown", error: reason };
}
