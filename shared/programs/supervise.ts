import { once } from "node:events";
import type { Instant } from "../calendar/index.js";
import { type Clock, SECOND } from "../model/clock.js";
import type { Job, Outcome, RunChannel, Verdict } from "../model/run.js";
import { failure } from "../model/task/status.js";
import type { HostPool } from "./procedure/host-pool.js";
import { describeThrown } from "./procedure/run-error.js";
import type { Executor } from "./program-context.js";
import { Control } from "./supervisor/control.js";
import { dateOf } from "./supervisor/default-hooks.js";
import { HookRunner } from "./supervisor/hook-runner.js";
import { type Leg, recordSession, submitPatiently, switchTracing } from "./supervisor/leg.js";
import { createMask, maskFailure } from "./supervisor/mask.js";
import { Output } from "./supervisor/output.js";
import { runProcedure } from "./supervisor/run-procedure.js";
import { withTimeLimit } from "./supervisor/time-limit.js";

/** Left to the caller, to record the outcome in. */
const RETURN_BEFORE_DEADLINE = 3 * SECOND;
const OUT_OF_TIME = failure("time-limit", "The runner's time ran out before the program was known to have stopped");

export interface SuperviseOptions {
  channel: RunChannel;
  clock: Clock;
  hosts: HostPool;
  executors: Partial<Record<Job["program"]["type"], Executor>>;
  /** When the process that supervises will be ended, as a Lambda function's is. */
  deadline?: Instant;
  /** Stops the program as a kill does. Its reason is the Stop that the leg ends with. */
  stop?: AbortSignal;
  /** Ends the grace of a program that is being stopped. */
  force?: AbortSignal;
}

/** Carries out one leg of a task: its hooks, checks and program. Resolves once all has stopped, and never rejects. */
export async function supervise(job: Job, options: SuperviseOptions): Promise<Outcome> {
  const { channel, clock, hosts, executors, deadline, stop, force } = options;
  const mask = createMask(job.secrets);
  const output = new Output(channel, clock, mask);
  const control = new Control(job, channel, clock, deadline);
  const leg: Leg = { job, channel, clock, hosts, output, control, force, hooks: new HookRunner(job, output, options) };
  control.on("tracing", (on) => void switchTracing(leg, on));
  if (stop?.aborted) control.halt(stop.reason);
  const halt = (): void => control.halt(stop?.reason);
  stop?.addEventListener("abort", halt);

  const raw = (await inTime(carryOut(leg, executors), clock, deadline)) ?? outOfTime(leg);
  const outcome = "error" in raw ? { status: raw.status, error: maskFailure(raw.error, mask) } : raw;
  control.removeAllListeners();
  stop?.removeEventListener("abort", halt);
  await inTime(close(leg, outcome), clock, deadline);
  control.stopPulsing();
  return outcome;
}

/** A channel that is down holds up whatever writes to it. That must not keep the outcome waiting past the deadline. */
function inTime<Result>(work: Promise<Result>, clock: Clock, deadline?: Instant): Promise<Result | undefined> {
  if (deadline === undefined) return work;
  return withTimeLimit(clock, deadline - RETURN_BEFORE_DEADLINE, OUT_OF_TIME, (signal) =>
    Promise.race([work, once(signal, "abort").then(() => undefined)]),
  );
}

/** A procedure's process has been killed by now. Of other programs that is not known. */
function outOfTime({ job, control }: Leg): Outcome {
  return (job.program.type === "procedure" && control.stop) || { status: "unknown", error: OUT_OF_TIME };
}

async function carryOut(leg: Leg, executors: SuperviseOptions["executors"]): Promise<Outcome> {
  const { job, control } = leg;
  await fireOpeningHooks(leg);
  try {
    return await (job.verdict ? pronounce(leg, job.verdict) : work(leg, executors));
  } catch (thrown) {
    const { code, message } = describeThrown(thrown);
    return control.stop ?? { status: "error", error: { code, message } };
  }
}

async function fireOpeningHooks({ job, hooks }: Leg): Promise<void> {
  if (!job.checkpoint) {
    await hooks.fire("activate", {});
    if (job.trace) await hooks.fire("traceEnable", {});
    if (job.traceSql) await hooks.fire("traceSql", {});
    if (job.recovered) await hooks.fire("recover", {});
  }
  if (job.resumed) {
    const { by, at, until } = job.resumed;
    await hooks.fire("unsuspend", { by, suspendedAt: new Date(at), until: dateOf(until) });
  }
}

async function pronounce({ hooks }: Leg, verdict: Verdict): Promise<Outcome> {
  const { cause, action, detail } = verdict;
  if (verdict.cause === "flow") await hooks.fire("flow", { action, detail });
  else await hooks.fire("overtime", { action, detail, expiredAt: new Date(verdict.at) });
  return action === "pass" ? { status: "passed" } : { status: "error", error: { code: cause, message: detail } };
}

async function work(leg: Leg, executors: SuperviseOptions["executors"]): Promise<Outcome> {
  const { job, clock, control, output } = leg;
  const refusal = job.checkpoint ? undefined : await runChecks(leg);
  if (refusal) return refusal;
  if (control.stop) return control.stop;
  if (job.program.type === "procedure") return runProcedure(leg, job.program.name, "program");

  const execute = executors[job.program.type];
  if (!execute) {
    return { status: "error", error: failure("unsupported-program", `A ${job.program.type} program cannot run here`) };
  }
  output.start();
  const outcome = await execute({
    job,
    clock,
    signal: control.signal,
    force: leg.force,
    output: (text, destination) => output.add(text, destination),
    submit: (request, ordinal) => submitPatiently(leg, request, ordinal),
    recordSession: (session) => recordSession(leg, session),
    drained: async () => output.backlog(),
  });
  return outcome.status === "finished" || outcome.status === "unknown" ? outcome : (control.stop ?? outcome);
}

async function runChecks(leg: Leg): Promise<Outcome | undefined> {
  for (const { procedure, parameter } of leg.job.checks) {
    const outcome = await runProcedure(leg, procedure, "check");
    if (leg.control.stop || outcome.status === "unknown") return outcome;
    if (!("error" in outcome)) continue;
    const check = parameter === undefined ? procedure : `${procedure} of parameter ${parameter}`;
    const message = `The check ${check} failed: ${outcome.error.message}`;
    return { status: "error", error: { code: "check-failed", message } };
  }
  return undefined;
}

async function fireClosingHooks({ hooks, control, output }: Leg, outcome: Outcome): Promise<void> {
  await hooks.settled();
  if (outcome.status === "unknown") {
    output.add(`== Nobody knows how the task ended: ${outcome.error.message}`);
  } else if (outcome.status !== "yielded") {
    await hooks.fire("ready", { status: outcome.status, error: "error" in outcome ? outcome.error : undefined });
  } else if (outcome.reason === "suspend" && control.suspension) {
    await hooks.fire("suspend", { by: control.suspension.by, until: dateOf(control.suspension.until) });
  }
}

/** The pulse goes on while the last lines are written. */
async function close(leg: Leg, outcome: Outcome): Promise<void> {
  await fireClosingHooks(leg, outcome);
  await leg.output.close();
  await leg.control.close();
}
