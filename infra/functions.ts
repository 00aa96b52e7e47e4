import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Duration } from "aws-cdk-lib";
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import {
  Architecture,
  Code,
  type FunctionOptions,
  type IDestination,
  Function as Lambda,
  LoggingFormat,
  RecursiveLoop,
  Runtime,
  SystemLogLevel,
} from "aws-cdk-lib/aws-lambda";
import type { IQueue } from "aws-cdk-lib/aws-sqs";
import type { Construct } from "constructs";
import { bundleProcedures } from "../shared/programs/procedure/bundle.js";
import { HOST_FILE } from "../shared/programs/procedure/host-file.js";
import type { DeadLetters } from "./dead-letters.js";
import type { Logs } from "./logs.js";
import { built, type FunctionName } from "./package-files.js";
import type { BelfryProps } from "./props.js";
import { suppressNag } from "./suppress-nag.js";

export type Functions = Record<FunctionName, Lambda>;

interface Wiring {
  environment: Record<string, string>;
  /** The runner and the children function call each other, so their names are fixed beforehand. */
  names: { runner: string; children: string };
  logs: Logs;
  deadLetters: DeadLetters;
  alarmQueue: IQueue;
}

export const RUNNER_TIME_LIMIT = Duration.minutes(15);
export const STEP_TIME_LIMIT = Duration.minutes(2);
const REQUEST_TIME_LIMIT = Duration.seconds(29);
/** Later ticks have done an older event's work, and a backlog of them would only crowd out the runners. */
export const TICK_EVENT_LIFE = Duration.minutes(5);

export function createFunctions(scope: Construct, props: BelfryProps, wiring: Wiring): Functions {
  const { environment, names, logs, deadLetters, alarmQueue } = wiring;
  const create = (name: FunctionName, options: FunctionOptions, folder = built("lambda", name)): Lambda => {
    const id = name.charAt(0).toUpperCase() + name.slice(1);
    // The role that CDK would make can write to every log group of the account.
    const role = new Role(scope, `${id}Role`, { assumedBy: new ServicePrincipal("lambda.amazonaws.com") });
    const logGroup = name === "runner" ? logs.runner : logs.engine;
    logGroup.grantWrite(role);
    const created = new Lambda(scope, id, {
      runtime: Runtime.NODEJS_24_X,
      architecture: Architecture.ARM_64,
      code: Code.fromAsset(folder),
      handler: `${name}.handler`,
      memorySize: 512,
      role,
      logGroup,
      loggingFormat: LoggingFormat.JSON,
      // Lambda's own lines on each invocation would be most of the log.
      systemLogLevelV2: SystemLogLevel.WARN,
      ...options,
      environment: { ...options.environment, ...environment },
    });
    suppressNag(created, "L1", "The runtime is the one that the bundles are tested on, and changes with a release.");
    return created;
  };
  const request = { timeout: REQUEST_TIME_LIMIT };
  // One task's end starts the next, so a long flow is a loop by design. Lambda would cut it at about 16 turns.
  const inLoop = { timeout: STEP_TIME_LIMIT, recursiveLoop: RecursiveLoop.ALLOW };
  const { maxConcurrency: _, timeout = RUNNER_TIME_LIMIT, ...settings } = props.runner ?? {};
  if (timeout.toSeconds() < 60)
    throw new Error(`runner.timeout must be at least a minute, not ${timeout.toHumanString()}.`);
  const runner = {
    ...inLoop,
    ...settings,
    memorySize: props.runner?.memorySize ?? 1024,
    timeout,
    functionName: names.runner,
    // Its reports say how much memory the programs take.
    systemLogLevelV2: SystemLogLevel.INFO,
  };
  const functions = {
    api: create("api", request),
    submit: create("submit", request),
    tick: create("tick", {
      ...inLoop,
      deadLetterQueue: deadLetters.tick,
      maxEventAge: TICK_EVENT_LIFE,
      reservedConcurrentExecutions: props.existing?.stopTick ? 0 : undefined,
    }),
    settle: create("settle", inLoop),
    events: create("events", { ...inLoop, deadLetterQueue: deadLetters.events }),
    console: create("console", { ...request, memorySize: 256 }),
    children: create("children", { ...inLoop, ...request, functionName: names.children }),
    runner: create("runner", runner, runnerFolder(props.procedures)),
  };
  // Each alarm waits for its own second, so two must not share an invocation.
  functions.tick.addEventSourceMapping("Alarms", { eventSourceArn: alarmQueue.queueArn, batchSize: 1 });
  reportDirectRuns(functions);
  return functions;
}

/** Has Lambda tell the settle function how each direct invocation of the runner ended, also when it crashed. */
function reportDirectRuns({ runner, settle }: Functions): void {
  const destination: IDestination = { bind: () => ({ destination: settle.functionArn }) };
  // The tick gives a leg to the state machine if no runner has claimed it in time, so Lambda need not try for long.
  const limits = { retryAttempts: 0, maxEventAge: Duration.minutes(1) };
  runner.configureAsyncInvoke({ ...limits, onSuccess: destination, onFailure: destination });
  runner.addEnvironment("BELFRY_SETTLE", settle.functionName);
}

/** The runner's own code, with the user's procedures beside it. */
function runnerFolder(procedures: string | undefined): string {
  const folder = mkdtempSync(join(tmpdir(), "belfry-runner-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  cpSync(built("lambda", "runner"), folder, { recursive: true });
  bundleProcedures(procedures, join(folder, HOST_FILE));
  return folder;
}
