import { once } from "node:events";
import { createServer } from "node:net";
import { systemClock } from "../../../shared/model/clock.js";

/** Starts an executor as the supervisor would, and keeps what it writes. */
export function startProgram(executor, legSpec, context = {}) {
  const lines: string[] = [];
  const stop = new AbortController();
  const outcome = executor({
    legSpec: {
      taskId: "task-1",
      script: "ADMIN.LOAD",
      attempt: 1,
      timeZone: "UTC",
      scheduledAt: Date.UTC(2027, 0, 4, 9),
      asOf: Date.UTC(2027, 0, 3, 9),
      parameters: {},
      recovered: false,
      traceSql: false,
      ...legSpec,
    },
    clock: systemClock,
    output: (text) => {
      for (const line of text.split("\n")) lines.push(line);
    },
    recordSession: async () => {},
    drained: async () => {},
    signal: stop.signal,
    ...context,
  });
  return { lines, outcome, abort: () => stop.abort(), done: outcome.then((ended) => ({ ...ended, lines })) };
}

/** A clock that moves only when told to. */
export function heldClock() {
  let now = 0;
  const sleepers = new Set<{ at: number; wake: () => void }>();
  return {
    now: () => now,
    sleepUntil: (at, signal) =>
      new Promise<void>((resolve) => {
        const sleeper = {
          at,
          wake: () => {
            sleepers.delete(sleeper);
            resolve();
          },
        };
        sleepers.add(sleeper);
        signal?.addEventListener("abort", sleeper.wake);
        if (at <= now || signal?.aborted) sleeper.wake();
      }),
    sleeping: () => sleepers.size,
    advance(ms) {
      now += ms;
      for (const sleeper of [...sleepers]) if (sleeper.at <= now) sleeper.wake();
    },
  };
}

export async function listen(server): Promise<number> {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

/** A loopback port that was ours a moment ago, and on which nothing listens now. */
export async function closedPort(): Promise<number> {
  const server = createServer();
  const port = await listen(server);
  await once(server.close(), "close");
  return port;
}

export const POLLING = { timeout: 30_000, interval: 20 };
