import { Logger } from "@aws-lambda-powertools/logger";
import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { EventBridgeClient } from "@aws-sdk/client-eventbridge";
import * as z from "zod";
import { AlarmQueue } from "../shared/aws/alarm-queue.js";
import { Bus } from "../shared/aws/bus.js";
import { Concurrency } from "../shared/aws/concurrency.js";
import { Containers } from "../shared/aws/containers.js";
import { Invoker } from "../shared/aws/invoker.js";
import { Secrets } from "../shared/aws/secrets.js";
import { Vault } from "../shared/aws/vault.js";
import { Workflows } from "../shared/aws/workflows.js";
import { type Clock, SECOND, systemClock } from "../shared/model/clock.js";
import type { Services } from "../shared/operations/context.js";
import { openStore } from "../shared/store/store.js";

/** What the construct gives every function. */
export const environmentSchema = z.object({
  BELFRY_STATE_TABLE: z.string(),
  BELFRY_OUTPUT_TABLE: z.string(),
  BELFRY_BUS: z.string(),
  BELFRY_TASK_MACHINE: z.string(),
  BELFRY_ALARM_MACHINE: z.string(),
  BELFRY_ALARM_QUEUE: z.string(),
  BELFRY_RUNNER: z.string(),
  BELFRY_CHILDREN: z.string(),
  BELFRY_ADMIN_TOKEN: z.string(),
  BELFRY_DATA_KEY: z.string(),
  BELFRY_MAX_RUNNERS: z.string().regex(/^\d+$/).optional(),
  BELFRY_CONTAINER_CLUSTER: z.string().optional(),
  BELFRY_CONTAINER_IDENTITY: z.string().optional(),
  /** Set if the tables were restored from a backup. */
  BELFRY_RESTORED: z.string().optional(),
});

export type Environment = z.infer<typeof environmentSchema>;

/** What a function runs on. Lambda is one platform; local mode is another, with its own transport for the SDK. */
export interface Platform {
  env: NodeJS.ProcessEnv;
  /** Where the function's own files lie. */
  root: string;
  clock: Clock;
  /** Options for every AWS SDK client. */
  sdk: object;
  /** Replaces some of them for calls that last as long as a program does. */
  longCallSdk?: object;
  log: Services["log"];
  /** Registers what must be done before the platform goes. Lambda gives no such notice. */
  onClose?(close: () => Promise<void>): void;
}

export function lambdaPlatform(): Platform {
  // The SDK has no request timeout of its own, and its number of retries differs between versions.
  const requestHandler = { connectionTimeout: 3 * SECOND, requestTimeout: 20 * SECOND, throwOnRequestTimeout: true };
  return {
    env: process.env,
    root: process.env.LAMBDA_TASK_ROOT ?? process.cwd(),
    clock: systemClock,
    sdk: { maxAttempts: 5, cacheMiddleware: true, requestHandler },
    longCallSdk: {
      requestHandler: { connectionTimeout: requestHandler.connectionTimeout, httpsAgent: { keepAlive: true } },
    },
    log: new Logger({ serviceName: "belfry" }),
  };
}

export function createServices({ env, clock, sdk, log }: Platform): Services {
  const given = environmentSchema.parse(env);
  const secrets = new Secrets(sdk, clock);
  const { BELFRY_MAX_RUNNERS: runners, BELFRY_CONTAINER_CLUSTER: cluster, BELFRY_CONTAINER_IDENTITY: identity } = given;
  return {
    clock,
    log,
    secrets,
    store: openStore(new DynamoDBClient(sdk), { state: given.BELFRY_STATE_TABLE, output: given.BELFRY_OUTPUT_TABLE }),
    bus: new Bus(new EventBridgeClient(sdk), given.BELFRY_BUS),
    workflows: new Workflows(
      sdk,
      {
        task: given.BELFRY_TASK_MACHINE,
        alarm: given.BELFRY_ALARM_MACHINE,
      },
      given.BELFRY_RESTORED && given.BELFRY_STATE_TABLE,
    ),
    alarmQueue: new AlarmQueue(sdk, given.BELFRY_ALARM_QUEUE, clock),
    concurrency: new Concurrency(sdk, clock, runners === undefined ? undefined : Number(runners)),
    containers: cluster && identity ? new Containers(sdk, cluster, identity) : undefined,
    vault: new Vault(() => secrets.read(given.BELFRY_DATA_KEY)),
    invoker: new Invoker(sdk),
    names: { runner: given.BELFRY_RUNNER, children: given.BELFRY_CHILDREN, adminToken: given.BELFRY_ADMIN_TOKEN },
  };
}
