import { setMaxListeners } from "node:events";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import * as z from "zod";
import { environmentSchema, type Platform } from "../../functions/services.js";
import { type Clock, SECOND } from "../../shared/model/clock.js";
import type { Logger } from "../../shared/operations/context.js";
import { HOST_FILE } from "../../shared/programs/procedure/host-file.js";
import { built, type FunctionName } from "../package-files.js";
import { Activity } from "./activity.js";
import type { Database } from "./dynamodb.js";
import { LocalContainers } from "./ecs.js";
import { Rules } from "./event-bridge.js";
import { Gateway } from "./gateway.js";
import { Lambdas } from "./lambda.js";
import { MessageQueues } from "./sqs.js";
import { type MachineOptions, StateMachines } from "./step-functions.js";
import type { Template } from "./template.js";
import { type AwsCall, type Send, ServiceError, sdkOptions } from "./transport.js";

const MAX_SHUTDOWN_MS = 5 * SECOND;
/** One machine has no quota. The queues' limits are what should hold tasks back. */
const CONCURRENCY = 100_000;
const NEVER = new Promise<never>(() => {});
const invokeSchema = z.object({
  FunctionName: z.string(),
  Payload: z.string(),
  InvocationType: z.string().optional(),
  RequestId: z.string().optional(),
});

export interface CloudOptions {
  template: Template;
  database: Database;
  clock: Clock;
  log: Logger;
  /** The folder that holds the bundle of procedures. */
  runnerRoot: string;
  /** What procedures see, beside the template's variables. */
  env: NodeJS.ProcessEnv;
  secrets: { adminToken: string; dataKey: string };
  /**
   * Gives each invocation a handler to itself, as Lambda does. Otherwise a function's invocations share one, which
   * takes less memory, and lets their reads and events share calls.
   */
  isolated?: boolean;
  /** Stands between the services and all that call them, to watch calls or to break them. */
  intercept?(call: AwsCall, send: Send): Promise<unknown>;
  onState?: MachineOptions["onState"];
  endOfWait?: MachineOptions["endOfWait"];
  /** Replaces the SDK's own, except for the calls of programs, which are never retried. */
  retryStrategy?: object;
}

/** The deployed stack, in one process: each AWS service as far as Belfry uses it, wired as the template says. */
export class Cloud {
  readonly gateway: Gateway;
  readonly activity = new Activity();
  readonly containers: LocalContainers;
  private readonly lambdas: Lambdas;
  private readonly machines: StateMachines;
  private readonly rules: Rules;
  private readonly queues: MessageQueues;
  private readonly secrets = new Map<string, string>();
  private readonly closers: (() => Promise<void>)[] = [];
  private readonly stopping = new AbortController();
  private isClosed = false;

  constructor(private readonly options: CloudOptions) {
    const { template, clock, log, env, runnerRoot, secrets, onState, endOfWait } = options;
    const { signal } = this.stopping;
    setMaxListeners(0, signal);
    const platformFor = (role: FunctionName, variables: Record<string, string>): Platform => {
      const names = environmentSchema.parse(variables);
      this.secrets.set(names.BELFRY_ADMIN_TOKEN, secrets.adminToken).set(names.BELFRY_DATA_KEY, secrets.dataKey);
      const sdk = { ...sdkOptions(role, (call) => this.send(call)), retryStrategy: options.retryStrategy };
      return {
        env: { ...env, ...variables },
        root: role === "runner" ? runnerRoot : built("lambda", role),
        clock,
        log,
        sdk,
        longCallSdk: { retryStrategy: undefined },
        onClose: (close) => this.closers.push(close),
      };
    };
    this.lambdas = new Lambdas(template, platformFor, options.isolated ?? false);
    const deliverFrom =
      (from: string) =>
      (target: string, event: object): void => {
        // The function has logged its failure, and the minute tick makes up for it.
        if (!signal.aborted) this.invoke(target, event, from).catch(() => {});
      };
    this.rules = new Rules(template, { clock, signal, deliver: deliverFrom("rules") });
    this.queues = new MessageQueues(template, { clock, signal, deliver: deliverFrom("sqs") });
    this.machines = new StateMachines(template, {
      clock,
      signal,
      onState,
      endOfWait,
      activity: this.activity,
      invoke: (resource, event) =>
        resource.endsWith(":ecs:runTask.sync") ? this.runContainer(event) : this.invoke(resource, event, "states"),
    });
    this.gateway = new Gateway(template, (target, event) => this.invoke(target, event, "gateway"));
    this.containers = new LocalContainers(template, {
      gateway: this.gateway,
      hostFile: join(runnerRoot, HOST_FILE),
      env,
    });
  }

  private async runContainer(parameters: unknown): Promise<unknown> {
    const input = z.record(z.string(), z.unknown()).parse(parameters);
    const started = await this.send({ from: "states", service: "ecs", action: "RunTask", input });
    return this.containers.waitFor(z.object({ TaskArn: z.string() }).parse(started).TaskArn);
  }

  /** Starts the minute rule. Whatever was under way when the last process ended is taken up at once. */
  async start(): Promise<void> {
    this.rules.startSchedules();
    await this.invoke("tick", { recover: true });
  }

  invoke(name: string, event: unknown, from = "operator", RequestId?: string): Promise<unknown> {
    const input = { FunctionName: name, Payload: JSON.stringify(event), RequestId };
    return this.send({ from, service: "lambda", action: "Invoke", input });
  }

  /** Ends the running procedures, and gives the functions a moment to record that. */
  async close(timeoutMs = MAX_SHUTDOWN_MS): Promise<void> {
    this.stopping.abort();
    await Promise.all([...this.closers.map((close) => close()), this.containers.close(timeoutMs)]);
    for (const end = Date.now() + timeoutMs; this.activity.count() > 0 && Date.now() < end; ) await pause(10);
    this.isClosed = true;
  }

  /** Which of Belfry's functions a name or ARN stands for. */
  roleOf(name: string): string {
    return this.lambdas.roleOf(name);
  }

  /** Makes a call to one of the services. */
  send(call: AwsCall): Promise<unknown> {
    const send: Send = (each) => this.dispatch(each);
    const runsFunction = call.action === "Invoke" && call.input.InvocationType !== "Event";
    const kind = runsFunction ? this.roleOf(String(call.input.FunctionName)) : "call";
    return this.activity.track(kind, () => this.options.intercept?.(call, send) ?? send(call));
  }

  private async dispatch({ service, action, input }: AwsCall): Promise<unknown> {
    // What is left of a closed cloud stops here, as if its process had ended.
    if (this.isClosed) return NEVER;
    if (service === "dynamodb") {
      return this.options.database
        .call(action, input)
        .catch((error) => (this.isClosed ? NEVER : Promise.reject(error)));
    }
    switch (`${service}:${action}`) {
      case "lambda:Invoke": {
        const { FunctionName, Payload, InvocationType, RequestId } = invokeSchema.parse(input);
        if (InvocationType !== "Event") return this.lambdas.invoke(FunctionName, Payload, RequestId);
        void this.lambdas.invokeAsync(FunctionName, Payload, (name, event, id) =>
          this.invoke(name, event, "lambda", id),
        );
        return null;
      }
      case "lambda:GetAccountSettings":
        return { AccountLimit: { UnreservedConcurrentExecutions: CONCURRENCY } };
      case "ecs:RunTask":
        return this.containers.runTask(input);
      case "ecs:DescribeTasks":
        return this.containers.describeTasks(input);
      case "ecs:StopTask":
        return this.containers.stopTask(input);
      case "sqs:SendMessage":
        return this.queues.sendMessage(input);
      case "events:PutEvents":
        return this.rules.putEvents(input);
      case "states:StartExecution":
        return this.machines.startExecution(input);
      case "states:StopExecution":
        return this.machines.stopExecution(input);
      case "secretsmanager:GetSecretValue": {
        const SecretString = this.secrets.get(String(input.SecretId));
        if (SecretString === undefined)
          throw new ServiceError("ResourceNotFoundException", "Local mode has no such secret");
        return { SecretString };
      }
      default:
        throw new ServiceError("UnknownOperationException", `Local mode has no stand-in for ${service}:${action}`);
    }
  }
}
