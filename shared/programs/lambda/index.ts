import type { InvokeCommandOutput, LambdaClient } from "@aws-sdk/client-lambda";
import * as z from "zod";
import { MINUTE, SECOND } from "../../model/clock.js";
import { messageOf } from "../../model/errors.js";
import type { LegSpec, Outcome } from "../../model/run.js";
import { failure } from "../../model/task/status.js";
import type { Executor, ProgramContext } from "../program-context.js";

const NEVER_SENT = ["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN", "CredentialsProviderError"];
/** Lambda answers these with a 5xx status, although it could not start the function. */
const NEVER_STARTED = /^(EC2|ENI|KMS|Subnet|Invalid|ResourceNotReady)/;
/** The function is throttled, or Lambda is making it active again after weeks without use. It has not started. */
const WORTH_WAITING = ["TooManyRequestsException", "ResourceNotReadyException"];
const RETRY_DELAY_MS = 5 * SECOND;
const MAX_WAIT_MS = 5 * MINUTE;

const functionErrorSchema = z.object({ errorType: z.string().optional(), errorMessage: z.string().optional() });
const callErrorSchema = z.object({
  name: z.string().default("Error"),
  code: z.string().optional().catch(undefined),
  $metadata: z.object({ httpStatusCode: z.number().optional() }).optional(),
});

export interface LambdaOptions {
  /** An ARN without a version or alias also allows each of them. */
  allowed: string[];
  /** A function is reached only in its own region. The client must not retry, or a function could run twice. */
  client: (region: string | undefined) => Promise<LambdaClient>;
}

export function lambdaExecutor({ allowed, client }: LambdaOptions): Executor {
  return async (context) => {
    const { legSpec } = context;
    if (legSpec.program.type !== "lambda") throw new Error("The Lambda executor needs a lambda program");
    const { functionArn } = legSpec.program;
    const unqualified = functionArn.replace(/(:function:[^:]+):[^:]+$/, "$1");
    if (!allowed.includes(functionArn) && !allowed.includes(unqualified)) {
      const message = `The stack was not granted the function ${functionArn}`;
      return { status: "error", error: failure("function-not-allowed", message) };
    }
    const lambda = await client(functionArn.split(":")[3]);
    return invoke(lambda, functionArn, context).finally(() => lambda.destroy());
  };
}

async function invoke(lambda: LambdaClient, functionArn: string, context: ProgramContext): Promise<Outcome> {
  const { legSpec, signal, clock } = context;
  const { InvokeCommand } = await import("@aws-sdk/client-lambda");
  const request = {
    FunctionName: functionArn,
    LogType: "Tail",
    Payload: JSON.stringify(legSpec.parameters),
    ClientContext: clientContextOf(legSpec),
  } as const;
  const giveUpAt = clock.now() + MAX_WAIT_MS;
  for (let isFirst = true; !signal.aborted; isFirst = false) {
    try {
      return outcomeOfReply(await lambda.send(new InvokeCommand(request), { abortSignal: signal }), context);
    } catch (error) {
      const mayWait = error instanceof Error && WORTH_WAITING.includes(error.name) && clock.now() < giveUpAt;
      if (!mayWait) return outcomeOfFailedCall(error, signal);
      if (isFirst) context.output(`Waiting for Lambda to take the call: ${error.name}: ${error.message}`);
      await clock.sleepUntil(clock.now() + RETRY_DELAY_MS, signal);
    }
  }
  return { status: "error", error: failure("stopped", "Stopped before the function was invoked") };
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
