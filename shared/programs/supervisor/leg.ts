import { type Clock, MINUTE } from "../../model/clock.js";
import type { DatabaseSession } from "../../model/database-session.js";
import { BelfryError, messageOf } from "../../model/errors.js";
import type { Child, LegSpec, RunChannel } from "../../model/run.js";
import { withCause } from "../../time/with-cause.js";
import type { HostPool } from "../procedure/host-pool.js";
import type { Control } from "./control.js";
import type { HookRunner } from "./hook-runner.js";
import type { OutputBuffer } from "./output.js";
import { retry } from "./retry.js";

const CHANNEL_TIMEOUT_MS = MINUTE;

/** The parts that carry out one leg. */
export interface LegContext {
  legSpec: LegSpec;
  channel: RunChannel;
  clock: Clock;
  hosts: HostPool;
  output: OutputBuffer;
  control: Control;
  force?: AbortSignal | undefined;
  hooks: HookRunner;
}

export async function switchTracing({ control, hooks }: LegContext, on: boolean): Promise<void> {
  if (control.tracing === on) return;
  control.tracing = on;
  await hooks.fire(on ? "traceEnable" : "traceDisable", {});
}

/** Safe to repeat, as the same request and ordinal give the same child. */
export function submitWithRetries(
  { channel, clock, control }: LegContext,
  request: unknown,
  ordinal: number,
): Promise<Child> {
  return retry(clock, CHANNEL_TIMEOUT_MS, () => channel.submit(request, ordinal), control.signal);
}

export async function recordSessionWithRetries(
  { channel, clock, control }: LegContext,
  session: DatabaseSession,
): Promise<void> {
  try {
    await retry(clock, CHANNEL_TIMEOUT_MS, () => channel.recordSession(session), control.signal);
  } catch (error) {
    const detail = `The SQL did not start, because its session could not be recorded: ${messageOf(error)}`;
    throw withCause(new BelfryError(503, "not-started", detail), error);
  }
}
