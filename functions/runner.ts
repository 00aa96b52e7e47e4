import { setMaxListeners } from "node:events";
import { join } from "node:path";
import type { LambdaClient } from "@aws-sdk/client-lambda";
import middy from "@middy/core";
import * as z from "zod";
import { replyOf } from "../shared/aws/invoker.js";
import { directRunSchema } from "../shared/model/direct.js";
import { executionInputSchema } from "../shared/model/run.js";
import { runnerRequestSchema } from "../shared/model/runner-request.js";
import { failure } from "../shared/model/task/status.js";
import { runDirect } from "../shared/operations/3-run/run-direct.js";
import { type RunnerDeps, runLeg } from "../shared/operations/3-run/run-leg.js";
import { handleRunnerRequest } from "../shared/operations/3-run/runner-requests.js";
import { runChain } from "../shared/programs/chain/index.js";
import { runOnGroup } from "../shared/programs/group/index.js";
import { runHttp } from "../shared/programs/http/index.js";
import { lambdaExecutor } from "../shared/programs/lambda/index.js";
import { HOST_FILE } from "../shared/programs/procedure/host-file.js";
import { HostPool } from "../shared/programs/procedure/host-pool.js";
import { runEndSession, runSql } from "../shared/programs/sql/index.js";
import type { Stop } from "../shared/programs/supervisor/control.js";
import { failures, type Handler, MIDDY_OPTIONS } from "./invocation.js";
import { createServices, environmentSchema, type Platform } from "./services.js";

const eventSchema = z.union([executionInputSchema, directRunSchema, runnerRequestSchema]);
const runnerEnvironmentSchema = environmentSchema.extend({ BELFRY_SETTLE: z.string() });
const SHUT_DOWN: Stop = { status: "error", error: failure("shut-down", "Belfry was shut down during the task") };

/** Starts the processes in which procedures run, and prepares the other kinds of program. */
export function createRunnerDeps(platform: Platform): RunnerDeps {
  const { env, root, sdk } = platform;
  const own = Object.entries(env).filter(([name]) => !(name in runnerEnvironmentSchema.shape));
  const hosts = new HostPool({ hostFile: join(root, HOST_FILE), env: Object.fromEntries(own) });
  const shutdown = new AbortController();
  setMaxListeners(0, shutdown.signal);
  platform.onClose?.(() => {
    shutdown.abort(SHUT_DOWN);
    return hosts.close();
  });
  // A module that does not load is reported by each task that needs it.
  hosts.warm().catch(() => {});

  const client = async (region: string | undefined): Promise<LambdaClient> => {
    const { LambdaClient } = await import("@aws-sdk/client-lambda");
    return new LambdaClient({ ...sdk, ...platform.longCallSdk, region, maxAttempts: 1 });
  };
  const allowed = env.BELFRY_ALLOWED_FUNCTIONS?.split(",") ?? [];
  return {
    hosts,
    sdk,
    shutdown: shutdown.signal,
    executors: {
      sql: runSql,
      "end-session": runEndSession,
      http: runHttp,
      group: runOnGroup,
      chain: runChain,
      lambda: lambdaExecutor({ allowed, client }),
    },
  };
}

export function create(platform: Platform, deps: RunnerDeps = createRunnerDeps(platform)): Handler {
  const { clock } = platform;
  const services = createServices(platform);
  const settle = runnerEnvironmentSchema.parse(platform.env).BELFRY_SETTLE;
  return middy<unknown, unknown>(MIDDY_OPTIONS)
    .use(failures(services))
    .handler(async (raw, lambda) => {
      const event = eventSchema.parse(raw);
      if ("ask" in event) return replyOf(handleRunnerRequest(services, deps, event));
      const deadline = clock.now() + lambda.getRemainingTimeInMillis();
      if ("legs" in event)
        return runDirect(services, deps, event, { deadline, requestId: lambda.awsRequestId, settle });
      await runLeg(services, deps, event, deadline);
      return null;
    });
}
