import { setImmediate as nextTurn } from "node:timers/promises";
import { Activity } from "../../../infra/local/activity.js";
import type { Cloud } from "../../../infra/local/cloud.js";
import { Database } from "../../../infra/local/dynamodb.js";
import type { Template } from "../../../infra/local/template.js";
import { type AwsCall, FunctionError, type Send, ServiceError } from "../../../infra/local/transport.js";
import type { Clock } from "../../../shared/model/clock.js";
import { LaggingIndexes } from "./lagging-indexes.js";
import { partly } from "./partial-replies.js";
import { breachOf } from "./payload-limits.js";
import { FaultInjector, type Rates } from "./random-faults.js";

const WRITES = ["PutItem", "UpdateItem", "DeleteItem", "BatchWriteItem", "PutEvents", "StartExecution", "SendMessage"];
const THROTTLED = { dynamodb: "ProvisionedThroughputExceededException", lambda: "TooManyRequestsException" };
const MAX_EVENT_DELAY_CALLS = 80;

export function isWrite({ action, input }: AwsCall) {
  return WRITES.includes(action) || input.InvocationType === "Event";
}

export function isWake({ from, input }: AwsCall) {
  return from === "rules" && JSON.parse(String(input.Payload)).source === "belfry.engine";
}

const token = (count: number) => ({ getRetryCount: () => count, getRetryDelay: () => 0 });

/** The SDK retries as it does on AWS, but without its pauses, which take real time. */
export const RETRY_AT_ONCE = {
  acquireInitialRetryToken: async () => token(0),
  async refreshRetryTokenForRetry(last, { errorType }) {
    if (last.getRetryCount() === 4 || !["THROTTLING", "TRANSIENT"].includes(errorType)) throw new Error("No retry");
    return token(last.getRetryCount() + 1);
  },
  recordSuccess() {},
};

interface Site {
  clock: Clock;
  cloud: Cloud;
}

interface Options {
  seed: number | string;
  rates: Rates;
  /** For tests that know nothing of lag: lag ends before each request, and the alarms set because of it fire early. */
  makesUp?: boolean;
}

/** Stands between Belfry and the services, and makes them behave as AWS does at its worst. */
export class HostileAws {
  readonly faults: FaultInjector;
  readonly breaches: string[] = [];
  private readonly indexes: LaggingIndexes;
  private late: { calls: number; deliver(): void }[] = [];
  /** The tasks whose alarm is set for the next second, in case the index has caught up by then. */
  private covered: string[] = [];
  /** The functions that have died. Each stays dead until all its invocations have been given up. */
  private dead = new Set<string>();
  private running = new Activity();

  private constructor(
    private readonly site: Site,
    replica: Database,
    private readonly options: Options,
  ) {
    this.faults = new FaultInjector(options.seed, options.rates);
    this.indexes = new LaggingIndexes(replica, site.clock, this.faults);
  }

  static async before(site: Site, template: Template, options: Options) {
    return new HostileAws(site, await Database.open(template, {}), options);
  }

  async intercept(call: AwsCall, send: Send): Promise<unknown> {
    this.check(call);
    const { running } = this;
    this.deliverLate(1);
    if (this.faults.occurs("slowCall")) for (let turns = this.faults.below(12); turns > 0; turns--) await nextTurn();
    // A call that a power cut has overtaken must not become work for the next cloud.
    if (running !== this.running) return new Promise(() => {});
    const isFromSdk = !["gateway", "states", "rules", "sqs", "lambda", "operator"].includes(call.from);
    const reply = await (isFromSdk ? this.fromFunction(call, send) : this.fromService(call, send));
    this.check(call, reply);
    return reply;
  }

  endOfWait(at: number) {
    return at % 1000 > 0 && this.faults.occurs("earlyWait") ? at - (at % 1000) : at;
  }

  /** Called when Belfry is at rest. Lets late events and lagging indexes arrive, and tells if that made work. */
  async catchUp() {
    this.indexes.catchUp();
    if (this.deliverLate(Number.POSITIVE_INFINITY)) return true;
    const tasks = this.covered.splice(0);
    if (tasks.length === 0) return false;
    await this.site.cloud.invoke("tick", { source: "belfry.engine", detail: { tasks } });
    // The index has caught up, so an alarm that is set again is for a timer that really lies a second ahead.
    this.covered = this.covered.filter((id) => !tasks.includes(id));
    return true;
  }

  /** For a test that waits while Belfry is at work. If it knows nothing of late events, it must not wait for one. */
  deliverIfMakingUp() {
    if (this.options.makesUp) this.deliverLate(Number.POSITIVE_INFINITY);
  }

  forgetWorkInFlight() {
    this.late = [];
    this.covered = [];
    this.dead = new Set();
    this.running = new Activity();
  }

  private check(call: AwsCall, reply?: unknown) {
    const breach = breachOf(call, reply);
    if (!breach) return;
    this.breaches.push(breach);
    throw new ServiceError("ValidationException", breach);
  }

  private async fromFunction(call: AwsCall, send: Send) {
    const { faults, dead } = this;
    if (dead.has(call.from)) throw new ServiceError("Died", `The function ${call.from} has died`);
    if (faults.occursAtMostTwice("throttle", call))
      throw new ServiceError(THROTTLED[call.service] ?? "ThrottlingException", "");
    if (call.action === "Invoke" && !isWrite(call)) return this.invoke(call, send);
    const reply = await partly(faults, call, (part) => this.serve(part, send));
    if (!isWrite(call)) return reply;
    if (call.from !== "runner" && faults.occurs("death")) dead.add(call.from);
    if (faults.occursAtMostTwice("lostReply", call))
      throw Object.assign(new Error("socket hang up"), { code: "ECONNRESET" });
    return reply;
  }

  private async serve(call: AwsCall, send: Send) {
    if (call.input.IndexName) return this.indexes.query(call.input);
    if (call.action === "StartExecution" && this.options.makesUp) {
      const { at, tasks } = JSON.parse(String(call.input.input));
      if (Date.parse(at) === this.site.clock.now() + 1000) this.covered.push(...tasks);
    }
    const reply = await send(call);
    this.indexes.note(call.action, call.input);
    if (call.action === "StartExecution" && this.faults.occurs("stoppedExecution")) {
      await send({ from: "operator", service: "states", action: "StopExecution", input: reply });
    }
    return reply;
  }

  private async fromService(call: AwsCall, send: Send) {
    const { faults } = this;
    if (call.from === "gateway" && this.options.makesUp) this.indexes.catchUp();
    if (call.action !== "Invoke") return send(call);
    if (["sqs", "lambda"].includes(call.from) && faults.occurs("lostEvent")) return null;
    if (call.from !== "rules") return this.invoke(call, send);
    if (isWake(call) && faults.occurs("lostEvent")) return null;
    const deliver = () =>
      void this.site.cloud.activity.track(this.roleOf(call), () => this.run(call, send)).catch(() => {});
    for (let copies = faults.occurs("doubledEvent") ? 2 : 1; copies > 0; copies--) {
      if (faults.occurs("lateEvent")) this.late.push({ calls: 1 + faults.below(MAX_EVENT_DELAY_CALLS), deliver });
      else deliver();
    }
    return null;
  }

  /** HTTP requests are not doubled: whether to repeat one is up to its client. */
  private async invoke(call: AwsCall, send: Send) {
    const { faults } = this;
    // A notification is delivered at least once, so doubling its delivery would only double the message.
    const mayDouble = !["gateway", "operator", "tick"].includes(call.from);
    if (mayDouble && faults.occurs("overtakenInvocation")) {
      const { activity } = this.site.cloud;
      const both = [this.run(call, send), this.run(call, send)];
      await Promise.race(both).catch(() => {});
      void activity.track(this.roleOf(call), () => Promise.allSettled(both));
      return Promise.race(both);
    }
    if (!mayDouble || !faults.occurs("doubledInvocation")) return this.run(call, send);
    // Only runners are doubled side by side: the caller of any other function needs the reply of the first.
    if (this.roleOf(call) !== "runner") return this.run(call, send).finally(() => this.run(call, send));
    const replies = await Promise.all([this.run(call, send), this.run(call, send)]);
    // Lambda passes the reply of each copy of an asynchronous invocation to its destination.
    return call.from === "lambda" ? { reports: replies.flatMap(({ reports }) => reports) } : replies[0];
  }

  private async run(call: AwsCall, send: Send) {
    const role = this.roleOf(call);
    const { running, dead } = this;
    // The runner gives a failed submit three tries before it pauses on the clock, which stands still.
    while (role === "children" && dead.has(role)) await nextTurn();
    const [ending] = await Promise.allSettled([running.track(role, () => send(call))]);
    if (dead.has(role)) {
      if (running.count(role) === 0) dead.delete(role);
      if (call.from === "gateway") return { statusCode: 500, headers: {}, body: '{"message":"Internal Server Error"}' };
      throw new FunctionError("Runtime.ExitError", `The function ${role} has died`);
    }
    if (ending.status === "rejected") throw ending.reason;
    return ending.value;
  }

  private roleOf({ input }: AwsCall) {
    return this.site.cloud.roleOf(String(input.FunctionName));
  }

  private deliverLate(calls: number) {
    for (const event of this.late) event.calls -= calls;
    const due = this.late.filter((event) => event.calls <= 0).reverse();
    this.late = this.late.filter((event) => event.calls > 0);
    for (const { deliver } of due) deliver();
    return due.length > 0;
  }
}
