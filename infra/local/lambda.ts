import { randomUUID } from "node:crypto";
import type { Context } from "aws-lambda";
import * as z from "zod";
import * as api from "../../functions/api.js";
import * as children from "../../functions/children.js";
import * as site from "../../functions/console.js";
import * as events from "../../functions/events.js";
import type { Handler } from "../../functions/invocation.js";
import * as runner from "../../functions/runner.js";
import type { Platform } from "../../functions/services.js";
import * as settle from "../../functions/settle.js";
import * as submit from "../../functions/submit.js";
import * as tick from "../../functions/tick.js";
import { SECOND } from "../../shared/model/clock.js";
import { messageOf } from "../../shared/model/errors.js";
import { withCause } from "../../shared/time/with-cause.js";
import { FUNCTION_NAMES, type FunctionName } from "../package-files.js";
import type { Template } from "./template.js";
import { FunctionError, ServiceError } from "./transport.js";

const MODULES: Record<FunctionName, { create(platform: Platform): Handler }> = {
  api,
  submit,
  tick,
  settle,
  runner,
  children,
  events,
  console: site,
};

const functionSchema = z.object({
  Handler: z
    .string()
    .transform((handler) => handler.split(".")[0])
    .pipe(z.enum(FUNCTION_NAMES)),
  Timeout: z.int(),
  Environment: z.object({ Variables: z.record(z.string(), z.string()) }),
});

const destinationSchema = z.object({ Destination: z.string() }).optional();
const asyncConfigSchema = z.object({
  FunctionName: z.string(),
  DestinationConfig: z.object({ OnSuccess: destinationSchema, OnFailure: destinationSchema }).optional(),
});

interface Deployed {
  role: FunctionName;
  create(): Handler;
  /** The handlers that can take an invocation now. */
  free: Handler[];
  platform: Platform;
  timeLimit: number;
}

/** Lambda: the template's functions, with their own settings, in this process. */
export class Lambdas {
  private readonly functions = new Map<string, Deployed>();
  private readonly asyncConfigs: z.infer<typeof asyncConfigSchema>[];

  /** See `CloudOptions` for `isolated`. */
  constructor(
    template: Template,
    platformFor: (role: FunctionName, env: Record<string, string>) => Platform,
    private readonly isolated: boolean,
  ) {
    this.asyncConfigs = template
      .all("AWS::Lambda::EventInvokeConfig", asyncConfigSchema)
      .map((each) => each.properties);
    for (const { name, arn, properties } of template.all("AWS::Lambda::Function", functionSchema)) {
      const role = properties.Handler;
      const platform = platformFor(role, properties.Environment.Variables);
      // All runners share the processes for procedures, because one machine could not start a set for each.
      const deps = role === "runner" ? runner.createRunnerDeps(platform) : undefined;
      const create = (): Handler => (deps ? runner.create(platform, deps) : MODULES[role].create(platform));
      const deployed = { role, platform, create, free: [create()], timeLimit: properties.Timeout * SECOND };
      for (const key of [role, name, arn]) this.functions.set(key, deployed);
    }
  }

  roleOf(name: string): string {
    return this.functions.get(name)?.role ?? name;
  }

  /** Carries out an asynchronous invocation through `invoke`, and tells the function's destination how it ended. */
  async invokeAsync(
    name: string,
    payload: string,
    invoke: (name: string, event: unknown, requestId?: string) => Promise<unknown>,
  ): Promise<void> {
    const [requestId, requestPayload] = [randomUUID(), JSON.parse(payload)];
    const [ending] = await Promise.allSettled([invoke(name, requestPayload, requestId)]);
    const config = this.asyncConfigs.find(({ FunctionName }) => this.roleOf(FunctionName) === this.roleOf(name));
    const hasSucceeded = ending.status === "fulfilled";
    const target = config?.DestinationConfig?.[hasSucceeded ? "OnSuccess" : "OnFailure"]?.Destination;
    if (target === undefined) return;
    // The function has logged its failure, and the minute tick makes up for it.
    void invoke(target, {
      requestContext: { requestId, condition: hasSucceeded ? "Success" : "RetriesExhausted" },
      requestPayload,
      responsePayload: hasSucceeded ? ending.value : { errorMessage: messageOf(ending.reason) },
    }).catch(() => {});
  }

  /** Events and replies pass through JSON, as they do on AWS. */
  async invoke(name: string, payload: string, requestId: string = randomUUID()): Promise<unknown> {
    const deployed = this.functions.get(name);
    if (!deployed) throw new ServiceError("ResourceNotFoundException", `Local mode has no function ${name}`, 404);
    const { create, free, platform, role, timeLimit } = deployed;
    const handler = (this.isolated ? free.pop() : free[0]) ?? create();
    const deadline = platform.clock.now() + timeLimit;
    const context = {
      functionName: role,
      awsRequestId: requestId,
      getRemainingTimeInMillis: () => deadline - platform.clock.now(),
    };
    try {
      return JSON.parse(JSON.stringify((await handler(JSON.parse(payload), context as Context)) ?? null));
    } catch (error) {
      throw withCause(new FunctionError(error instanceof Error ? error.name : "Error", messageOf(error)), error);
    } finally {
      if (this.isolated) free.push(handler);
    }
  }
}
