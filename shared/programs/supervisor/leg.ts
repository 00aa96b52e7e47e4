import { type Clock, MINUTE } from "../../model/clock.js";
import type { DatabaseSession } from "../../model/database-session.js";
import { BelfryError, messageOf } from "../../model/errors.js";
import type { Child, Job, RunChannel } from "../../model/run.js";
import type { HostPool } from "../procedure/host-pool.js";
import type { Control } from "./control.js";
import type { HookRunner } from "./hook-runner.js";
import type { Output } from "./output.js";
import { retry } from "./retry.js";

const SUBMIT_PATIENCE = MINUTE;

/** The parts that carry out one leg. */
export interface Leg {
  job: Job;
  channel: RunChannel;
  clock: Clock;
  hosts: HostPool;
  output: Output;
  control: Control;
  force?: AbortSignal | undefined;
  hooks: HookRunner;
}

export async function switchTracing({ control, hooks }: Leg, on: boolean): Promise<void> {
  if (control.tracing === on) return;
  control.tracing = on;
  await hooks.fire(on ? "traceEnable" : "traceDisable", {});
}

/** Safe to repeat, as the same request and ordinal give the same child. */
export function submitPatiently({ channel, clock, control }: Leg, request: unknown, ordinal: number): Promise<Child> {
  return retry(clock, SUBMIT_PATIENCE, () => channel.submit(request, ordinal), control.signal);
}

export async function recordSession({ channel, clock, control }: Leg, session: DatabaseSession): Promise<void> {
  try {
    await retry(clock, SUBMIT_PATIENCE, () => channel.recordSession(session), control.signal);
  } catch (error) {
    const detail = `The SQL did not start, because its session could not be recorded: ${messageOf(error)}`;
    throw new BelfryError(503, "not-started", detail);
  }
}
