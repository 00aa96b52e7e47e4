import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { vi } from "vitest";
import type { Clock } from "../../../shared/model/clock.js";
import type { Child, LegSpec, Progress, RunChannel, Signals } from "../../../shared/model/run.js";
import { bundleProcedures } from "../../../shared/programs/procedure/bundle.js";
import { HostPool } from "../../../shared/programs/procedure/host-pool.js";
import { type SuperviseOptions, supervise } from "../../../shared/programs/supervise.js";
import { afterThisFile, scratch } from "../../support/scratch.js";

export const START = Date.parse("2027-01-04T08:00:00Z");

export function hostFileOf(source: string, name = "procedures.ts", folder = scratch()) {
  writeFileSync(join(folder, name), source);
  bundleProcedures(join(folder, name), join(folder, "host.mjs"));
  return join(folder, "host.mjs");
}

export function poolFor(hostFile: string, options: { env?: NodeJS.ProcessEnv; most?: number } = {}) {
  const pool = new HostPool({ hostFile, env: { PATH: process.env.PATH }, ...options });
  afterThisFile(() => pool.close());
  return pool;
}

export function poolOf(source: string, options?: Parameters<typeof poolFor>[1]) {
  return poolFor(hostFileOf(source), options);
}

export class ManualClock implements Clock {
  time = START;
  readonly sleepers = new Set<{ at: number; wake(): void }>();

  now() {
    return this.time;
  }

  sleepUntil(at: number, signal?: AbortSignal) {
    return new Promise<void>((resolve) => {
      if (at <= this.time || signal?.aborted) return resolve();
      const sleeper = {
        at,
        wake: () => {
          this.sleepers.delete(sleeper);
          resolve();
        },
      };
      this.sleepers.add(sleeper);
      signal?.addEventListener("abort", sleeper.wake);
    });
  }

  async advance(ms: number) {
    this.time += ms;
    for (const sleeper of [...this.sleepers]) if (sleeper.at <= this.time) sleeper.wake();
    await new Promise(setImmediate);
  }
}

export class MemoryChannel implements RunChannel {
  readonly output: Record<string, string[]> = {};
  readonly heartbeats: (Progress | undefined)[] = [];
  readonly submitted: { request: unknown; ordinal: number }[] = [];
  writes = 0;
  signals: Signals = { trace: false };
  childStatus: Child["status"] = "scheduled";

  get lines() {
    return this.output.output ?? [];
  }

  /** Without what the default hooks wrote. */
  get body() {
    return this.lines.filter((line) => !line.startsWith("== "));
  }

  async write(destination: string, lines: { text: string }[]) {
    this.writes++;
    this.output[destination] ??= [];
    this.output[destination].push(...lines.map(({ text }) => text));
  }

  async heartbeat(progress: Progress | undefined) {
    this.heartbeats.push(progress);
    return this.signals;
  }

  async submit(request: unknown, ordinal: number): Promise<Child> {
    this.submitted.push({ request, ordinal });
    return { id: `child-${ordinal}`, script: "PART", status: this.childStatus, error: null };
  }
}

type Overrides = Partial<LegSpec> &
  Partial<Pick<SuperviseOptions, "executors" | "deadline">> & { channel?: MemoryChannel };

export function start(hosts: HostPool, name: string, overrides: Overrides = {}) {
  const { channel = new MemoryChannel(), executors = {}, deadline, ...fields } = overrides;
  const clock = new ManualClock();
  const legSpec: LegSpec = {
    taskId: "t1",
    script: "ADMIN.DEMO",
    attempt: 1,
    leg: 1,
    timeZone: "Europe/Amsterdam",
    createdAt: START - 60_000,
    scheduledAt: START - 1000,
    asOf: START - 2000,
    startedAt: START,
    program: { type: "procedure", name },
    parameters: {},
    secrets: [],
    checks: [],
    trace: false,
    traceSql: false,
    recovered: false,
    children: [],
    ...fields,
  };
  const outcome = supervise(legSpec, { channel, clock, hosts, executors, deadline });
  const shows = (start: string) => until(() => channel.lines.find((line) => line.startsWith(start)));
  const signal = (signals: Partial<Signals>) => {
    channel.signals = { trace: false, ...signals };
    return clock.advance(1000);
  };
  return { channel, clock, outcome, shows, signal };
}

export async function complete(hosts: HostPool, name: string, overrides?: Overrides) {
  const { channel, clock, outcome } = start(hosts, name, overrides);
  return { outcome: await outcome, channel, clock };
}

export function until<Value>(condition: () => Value) {
  return vi.waitUntil(condition, { timeout: 60_000, interval: 5 });
}

/** A zombie has stopped: it only waits for a parent to collect it. */
export function isRunning(pid: number) {
  try {
    return !execFileSync("ps", ["-o", "stat=", "-p", String(pid)], { encoding: "utf8" })
      .trim()
      .startsWith("Z");
  } catch (error) {
    if (Object(error).status !== 1) throw error;
    return false;
  }
}

export const KILL = { status: "killed", error: { code: "killed", message: "Killed by ADMIN" } } as const;
