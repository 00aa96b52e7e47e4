import { setMaxListeners } from "node:events";
import { join } from "node:path";
import type { LambdaClient } from "@aws-sdk/client-lambda";
import middy from "@middy/core";
import * as z from "zod";
import { replyOf } from "../shared/aws/invoker.js";
import { inquirySchema } from "../shared/model/inquiry.js";
import { ticketSchema } from "../shared/model/run.js";
import { failure } from "../shared/model/task/status.js";
import { answer } from "../shared/operations/runs/answer.js";
import { runLeg, type Workshop } from "../shared/operations/runs/run-leg.js";
import { runChain } from "../shared/programs/chain/index.js";
import { runOnGroup } from "../shared/programs/group/index.js";
import { runHttp } from "../shared/programs/http/index.js";
import { lambdaExecutor } from "../shared/programs/lambda/index.js";
import { HOST_FILE } from "../shared/programs/procedure/host-file.js";
import { HostPool } from "../shared/programs/procedure/host-pool.js";
import { runEndSession, runSql } from "../shared/programs/sql/index.js";
import type { Stop } from "../shared/programs/supervisor/control.js";
import { failures, type Handler, MIDDY_OPTIONS } from "./invocation.js";
import { connect, environmentSchema, type Platform } from "./services.js";

const eventSchema = z.union([ticketSchema, inquirySchema]);
const SHUT_DOWN: Stop = { status: "error", error: failure("shut-down", "Belfry was shut down during the task") };

export function create(platform: Platform): Handler {
  const { env, root, sdk, clock } = platform;
  const services = connect(platform);
  const own = Object.entries(env).filter(([name]) => !(name in environmentSchema.shape));
  const hosts = new HostPool({ hostFile: join(root, HOST_FILE), env: Object.fromEntries(own) });
  const shutdown = new AbortController();
  setMaxListeners(0, shutdown.signal);
  platform.onClose?.(() => {
    shutdown.abort(SHUT_DOWN);
    return hosts.close();
  });
  // A module that does not load is reported by each task that needs it.
  hosts.warm().catch(() => {});

  const client = async (): Promise<LambdaClient> => {
    const { LambdaClient } = await import("@aws-sdk/client-lambda");
    return new LambdaClient({ ...sdk, ...platform.patientSdk, maxAttempts: 1 });
  };
  const allowed = env.BELFRY_ALLOWED_FUNCTIONS?.split(",") ?? [];
  const workshop: Workshop = {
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

  return middy<unknown, unknown>(MIDDY_OPTIONS)
    .use(failures(services))
    .handler(async (raw, lambda) => {
      const event = eventSchema.parse(raw);
      if ("ask" in event) return replyOf(answer(services, workshop, event));
      await runLeg(
        services,
        workshop,
        { taskId: event.taskId, leg: event.leg },
        clock.now() + lambda.getRemainingTimeInMillis(),
      );
      return null;
    });
}
