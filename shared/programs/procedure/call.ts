import { type Clock, SECOND } from "../../model/clock.js";
import type { LegSpec } from "../../model/run.js";
import { type Failure, failure } from "../../model/task/status.js";
import { createMask, maskFailure } from "../supervisor/mask.js";
import { withTimeLimit } from "../supervisor/time-limit.js";
import type { HostPool } from "./host-pool.js";
import { invoke } from "./invoke.js";
import type { HostCall } from "./protocol.js";
import { RUN_RULES } from "./run-rules.js";

const MAX_CALL_MS = 10 * SECOND;

export interface ProcedureCall {
  procedure: string;
  parameters: LegSpec["parameters"];
  secrets: string[];
}

/** Calls a procedure outside any task, as a check or for a list of values. What it writes is discarded. */
export async function callProcedure(
  hosts: HostPool,
  clock: Clock,
  { procedure, parameters, secrets }: ProcedureCall,
): Promise<{ value: unknown } | { error: Failure }> {
  const now = clock.now();
  const setup = {
    taskId: "",
    attempt: 0,
    scheduledAt: now,
    asOf: now,
    destinations: [],
    tracing: false,
    rules: RUN_RULES,
  };
  const call: HostCall = { kind: "value", name: procedure, argument: parameters, setup };
  const listener = { report: (): void => {}, printed: (): void => {} };
  const tooSlow = failure("time-limit", `The procedure ${procedure} took more than ${MAX_CALL_MS / SECOND} s`);
  const mask = createMask(secrets);
  return withTimeLimit(clock, now + MAX_CALL_MS, tooSlow, async (signal) => {
    const ending = await invoke(hosts, clock, { begin: () => ({ call, listener }), brief: true, signal, graceMs: 0 });
    if (signal.aborted) return { error: tooSlow };
    if (ending.how === "threw") return { error: maskFailure(ending.error, mask) };
    if (ending.how === "died") return { error: failure("runner-died", ending.message) };
    const json = ending.how === "returned" ? JSON.stringify(ending.value) : undefined;
    return { value: json && JSON.parse(json, (_key, value) => (typeof value === "string" ? mask(value) : value)) };
  });
}
