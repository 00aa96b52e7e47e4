import type { Instant } from "../../calendar/index.js";
import { type Clock, SECOND } from "../../model/clock.js";
import { messageOf } from "../../model/errors.js";
import type { LegSpec } from "../../model/run.js";
import { failure } from "../../model/task/status.js";
import type { HookEvents, HookFacts, HookName } from "../procedure/hooks.js";
import type { HostPool } from "../procedure/host-pool.js";
import type { HostListener } from "../procedure/host-process.js";
import { type Invocation, invoke } from "../procedure/invoke.js";
import type { HostCall, RunSetup } from "../procedure/protocol.js";
import { RUN_RULES } from "../procedure/run-rules.js";
import { defaultHookText } from "./default-hooks.js";
import type { OutputBuffer } from "./output.js";
import { withTimeLimit } from "./time-limit.js";

const MAX_HOOK_MS = 10 * SECOND;
const DONE_BEFORE_DEADLINE_MS = 5 * SECOND;
const TOO_SLOW = failure("time-limit", "It did not end in time");

/**
 * Fires a leg's hooks, one after the other. An override runs on a host of its own, never on the one that runs the
 * procedure, so nothing that it does can reach the task's result.
 */
export class HookRunner {
  private last: Promise<void> = Promise.resolve();
  private overridden: Promise<readonly string[]> | undefined;
  /** A hook that failed is not tried again in this leg: a `trace` hook that hangs would hold up every line. */
  private readonly broken = new Set<HookName>();

  constructor(
    private readonly legSpec: LegSpec,
    private readonly output: OutputBuffer,
    private readonly options: { hosts: HostPool; clock: Clock; deadline?: Instant | undefined },
  ) {}

  /** Never rejects. */
  fire<Name extends HookName>(name: Name, event: HookEvents[Name]): Promise<void> {
    // To the hooks, the attempt ended with the leg before.
    if (this.legSpec.program.type === "end-session") return this.last;
    this.last = this.last
      .then(() => this.run(name, event))
      .catch((error) => this.output.add(`== The ${name} hook failed: ${messageOf(error)}`));
    return this.last;
  }

  settled(): Promise<void> {
    return this.last;
  }

  private async run<Name extends HookName>(name: Name, event: HookEvents[Name]): Promise<void> {
    const { taskId, attempt, script, timeZone, createdAt, startedAt, scheduledAt } = this.legSpec;
    const now = new Date(this.options.clock.now());
    const facts: HookFacts = { script, timeZone, createdAt: new Date(createdAt), startedAt: new Date(startedAt), now };
    this.overridden ??= this.findOverridden();
    if ((await this.overridden).includes(name) && !this.broken.has(name)) {
      const fault = await this.callOverride(name, { ...facts, ...event });
      if (fault === undefined) return;
      this.broken.add(name);
      this.output.add(`== The ${name} hook failed: ${fault}`);
    }
    const text = defaultHookText(name, event, { ...facts, taskId, attempt, scheduledAt: new Date(scheduledAt) });
    this.output.add(text, "destination" in event ? String(event.destination) : undefined);
  }

  private async findOverridden(): Promise<readonly string[]> {
    const { hosts } = this.options;
    // A module that does not load leaves the defaults. If the program needs that module, it will say so itself.
    if (!hosts.hooks) await this.inTime((signal) => hosts.warm(signal)).catch(() => {});
    return hosts.hooks ?? [];
  }

  private callOverride(name: HookName, argument: object): Promise<string | undefined> {
    const { hosts, clock } = this.options;
    const call: HostCall = { kind: "hook", name, argument, setup: runSetup(this.legSpec, this.output, false) };
    const begin: Invocation["begin"] = () => {
      this.output.start();
      return { call, listener: outputListener(this.output) };
    };
    return this.inTime(async (signal) => {
      const ending = await invoke(hosts, clock, { begin, brief: true, signal, graceMs: 0 });
      if (ending.how === "returned") return undefined;
      if (signal.aborted) return TOO_SLOW.message;
      if (ending.how === "threw") return ending.error.stack ?? ending.error.message;
      return ending.how === "died" ? ending.message : undefined;
    });
  }

  private inTime<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    const { clock, deadline = Number.POSITIVE_INFINITY } = this.options;
    return withTimeLimit(
      clock,
      Math.min(clock.now() + MAX_HOOK_MS, deadline - DONE_BEFORE_DEADLINE_MS),
      TOO_SLOW,
      work,
    );
  }
}

export function runSetup(legSpec: LegSpec, output: OutputBuffer, tracing: boolean): RunSetup {
  const { taskId, attempt, scheduledAt, asOf, destinations: earlier = [] } = legSpec;
  const destinations = [...earlier, ...output.destinations];
  return { taskId, attempt, scheduledAt, asOf, destinations, tracing, rules: RUN_RULES };
}

export function outputListener(output: OutputBuffer): HostListener {
  return {
    report: (report) => {
      if (report.type === "output") output.add(report.text, report.destination);
      if (report.type === "destination") output.create(report.name);
      return output.backlog();
    },
    printed: (text) => {
      output.add(text);
      return output.backlog();
    },
  };
}
