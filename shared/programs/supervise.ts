import { once } from "node:events";
import type { Instant } from "../calendar/index.js";
import { type Clock, SECOND } from "../model/clock.js";
import type { LegSpec, Outcome, RunChannel, Verdict } from "../model/run.js";
import { failure } from "../model/task/status.js";
import type { HostPool } from "./procedure/host-pool.js";
import { describeThrown } from "./procedure/run-error.js";
import type { Executor } from "./program-context.js";
import { Control } from "./supervisor/control.js";
import { dateOf } from "./supervisor/default-hooks.js";
import { HookRunner } from "./supervisor/hook-runner.js";
import { type LegContext, recordSessionWithRetries, submitWithRetries, switchTracing } from "./supervisor/leg.js";
import { createMask, maskFailure } from "./supervisor/mask.js";
import { OutputBuffer } from "./supervisor/output.js";
import { runProcedure } from "./supervisor/run-procedure.js";
import { withTimeLimit } from "./supervisor/time-limit.js";

/** Left to the caller, to record the outcome in. */
const RETURN_BEFORE_DEADLINE_MS = 3 * SECOND;
const OUT_OF_TIME = failure("time-limit", "The runner's time ran out before the program was known to have stopped");

export interface SuperviseOptions {
  channel: RunChannel;
  clock: Clock;
  hosts: HostPool;
  executors: Partial<Record<LegSpec["program"]["type"], Executor>>;
  /** When the process that supervises will be ended, as a Lambda function's is. */
  deadline?: Instant;
  /** Stops the program as a kill does. Its reason is the Stop that the leg ends with. */
  stop?: AbortSignal;
  /** Ends the grace of a program that is being stopped. */
  force?: AbortSignal;
}

/** Carries out one leg of a task: its hooks, checks and program. Resolves once all has stopped, and never rejects. */
export async function supervise(legSpec: LegSpec, options: SuperviseOptions): Promise<Outcome> {
  const { channel, clock, hosts, executors, deadline, stop, force } = options;
  const mask = createMask(legSpec.secrets);
  const output = new OutputBuffer(channel, clock, mask);
  const control = new Control(legSpec, channel, clock, deadline);
  const leg: LegContext = {
    legSpec,
    channel,
    clock,
    hosts,
    output,
    control,
    force,
    hooks: new HookRunner(legSpec, output, options),
  };
  control.on("tracing", (on) => void switchTracing(leg, on));
  if (stop?.aborted) control.requestStop(stop.reason);
  const halt = (): void => control.requestStop(stop?.reason);
  stop?.addEventListener("abort", halt);

  const raw = (await inTime(runLegProgram(leg, executors), clock, deadline)) ?? outOfTime(leg);
  const outcome = "error" in raw ? { status: raw.status, error: maskFailure(raw.error, mask) } : raw;
  control.removeAllListeners();
  stop?.removeEventListener("abort", halt);
  await inTime(close(leg, outcome), clock, deadline);
  control.stopHeartbeat();
  return outcome;
}

/** A channel that is down holds up whatever writes to it. That must not keep the outcome waiting past the deadline. */
function inTime<Result>(work: Promise<Result>, clock: Clock, deadline?: Instant): Promise<Result | undefined> {
  if (deadline === undefined) return work;
  return withTimeLimit(clock, deadline - RETURN_BEFORE_DEADLINE_MS, OUT_OF_TIME, (signal) =>
    Promise.race([work, once(signal, "abort").then(() => undefined)]),
  );
}

/** A procedure's process has been killed by now. Of other programs that is not known. */
function outOfTime({ legSpec, control }: LegContext): Outcome {
  return (legSpec.program.type === "procedure" && control.stop) || { status: "unknown", error: OUT_OF_TIME };
}

async function runLegProgram(leg: LegContext, executors: SuperviseOptions["executors"]): Promise<Outcome> {
  const { legSpec, control } = leg;
  await fireOpeningHooks(leg);
  try {
    return await (legSpec.verdict ? runSkipHooks(leg, legSpec.verdict) : work(leg, executors));
  } catch (thrown) {
    const { code, message } = describeThrown(thrown);
    return control.stop ?? { status: "error", error: { code, message } };
  }
}

async function fireOpeningHooks({ legSpec, hooks }: LegContext): Promise<void> {
  if (!legSpec.checkpoint) {
    await hooks.fire("activate", {});
    if (legSpec.trace) await hooks.fire("traceEnable", {});
    if (legSpec.traceSql) await hooks.fire("traceSql", {});
    if (legSpec.recovered) await hooks.fire("recover", {});
  }
  if (legSpec.resumed) {
    const { by, at, until } = legSpec.resumed;
    await hooks.fire("unsuspend", { by, suspendedAt: new Date(at), until: dateOf(until) });
  }
}

async function runSkipHooks({ hooks }: LegContext, verdict: Verdict): Promise<Outcome> {
  const { cause, action, detail } = verdict;
  if (verdict.cause === "flow") await hooks.fire("flow", { action, detail });
  else await hooks.fire("overtime", { action, detail, expiredAt: new Date(verdict.at) });
  return action === "pass" ? { status: "passed" } : { status: "error", error: { code: cause, message: detail } };
}

async function work(leg: LegContext, executors: SuperviseOptions["executors"]): Promise<Outcome> {
  const { legSpec, clock, control, output } = leg;
  const refusal = legSpec.checkpoint ? undefined : await runChecks(leg);
  if (refusal) return refusal;
  if (control.stop) return control.stop;
  if (legSpec.program.type === "procedure") return runProcedure(leg, legSpec.program.name, "program");

  const execute = executors[legSpec.program.type];
  if (!execute) {
    return {
      status: "error",
      error: failure("unsupported-program", `A ${legSpec.program.type} program cannot run here`),
    };
  }
  output.start();
  const outcome = await execute({
    legSpec,
    clock,
    signal: control.signal,
    force: leg.force,
    output: (text, destination) => output.add(text, destination),
    progress: (done, total) => {
      control.progress = { done, total, startedAt: legSpec.startedAt, at: clock.now() };
    },
    submit: (request, ordinal) => submitWithRetries(leg, request, ordinal),
    recordSession: (session) => recordSessionWithRetries(leg, session),
    drained: async () => output.backlog(),
  });
  return outcome.status === "finished" || outcome.status === "unknown" ? outcome : (control.stop ?? outcome);
}

async function runChecks(leg: LegContext): Promise<Outcome | undefined> {
  for (const { procedure, parameter } of leg.legSpec.checks) {
    const outcome = await runProcedure(leg, procedure, "check");
    if (leg.control.stop || outcome.status === "unknown") return outcome;
    if (!("error" in outcome)) continue;
    const check = parameter === undefined ? procedure : `${procedure} of parameter ${parameter}`;
    const message = `The check ${check} failed: ${outcome.error.message}`;
    return { status: "error", error: { code: "check-failed", message } };
  }
  return undefined;
}

async function fireClosingHooks({ hooks, control, output }: LegContext, outcome: Outcome): Promise<void> {
  await hooks.settled();
  if (outcome.status === "unknown") {
    output.add(`== Nobody knows how the task ended: ${outcome.error.message}`);
  } else if (outcome.status !== "yielded") {
    await hooks.fire("ready", { status: outcome.status, error: "error" in outcome ? outcome.error : undefined });
  } else if (outcome.reason === "suspend" && control.suspension) {
    await hooks.fire("suspend", { by: control.suspension.by, until: dateOf(control.suspension.until) });
  }
}

/** The heartbeat goes on while the last lines are written. */
async function close(leg: LegContext, outcome: Outcome): Promise<void> {
  await fireClosingHooks(leg, outcome);
  await leg.output.close();
  await leg.control.close();
}
