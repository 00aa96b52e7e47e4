import type { Clock } from "../../model/clock.js";
import type { Failure } from "../../model/task/status.js";
import { type HostPool, POOL_CLOSED } from "./host-pool.js";
import type { HostEnding, HostListener, HostProcess } from "./host-process.js";
import type { HostCall } from "./protocol.js";
import { describeThrown } from "./run-error.js";

export interface Invocation {
  /** Asked once there is a host, which may be long after. */
  begin(host: HostProcess): { call: HostCall; listener: HostListener };
  brief: boolean;
  /** Its reason is a Failure. */
  signal: AbortSignal;
  /** How long the code may go on after the signal. */
  graceMs: number;
  /** Ends the grace early. */
  force?: AbortSignal | undefined;
}

/** Makes one call on a host of the pool. It never rejects, and after an abort it resolves once the host is gone. */
export async function invoke(hosts: HostPool, clock: Clock, invocation: Invocation): Promise<HostEnding> {
  const { brief, signal, graceMs, force } = invocation;
  let host: HostProcess;
  try {
    host = await hosts.acquire({ brief, signal });
  } catch (thrown) {
    const { code, message } = describeThrown(thrown);
    return code === POOL_CLOSED ? { how: "died", message } : { how: "threw", error: { code, message } };
  }
  const over = new AbortController();
  const stop = async (): Promise<void> => {
    const reason: Failure = signal.reason;
    host.send({ type: "abort", reason });
    await clock.sleepUntil(clock.now() + graceMs, force ? AbortSignal.any([over.signal, force]) : over.signal);
    host.kill();
  };
  signal.addEventListener("abort", stop);
  try {
    if (signal.aborted) return { how: "threw", error: signal.reason };
    const { call, listener } = invocation.begin(host);
    const ending = await host.call(call, listener);
    if (signal.aborted) {
      // Code that gave way in time may still have left subprocesses.
      over.abort();
      await host.closed;
    }
    return ending;
  } finally {
    signal.removeEventListener("abort", stop);
    hosts.release(host);
  }
}
