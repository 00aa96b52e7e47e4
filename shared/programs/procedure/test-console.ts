import { AsyncLocalStorage } from "node:async_hooks";
import { format } from "node:util";
import type { ActiveRun } from "./active-run.js";
import type { CallResult } from "./protocol.js";
import type { Run } from "./run.js";

const METHODS = ["log", "info", "debug", "warn", "error"] as const;

const origin = new AsyncLocalStorage<ActiveRun>();
let users = 0;
let originals: Partial<Console> = {};

/** Runs work with its console captured. The process is shared with a test runner, whose own console is let through. */
export async function withConsole(active: ActiveRun, work: (run: Run) => unknown): Promise<CallResult> {
  if (users++ === 0) capture();
  void origin.run(active, () => active.start(work));
  const ending = await active.ended;
  if (--users === 0) Object.assign(console, originals);
  return ending;
}

function capture(): void {
  originals = {};
  for (const method of METHODS) {
    const original = console[method];
    originals[method] = original;
    console[method] = (...values: unknown[]): void => {
      const active = origin.getStore();
      if (active) active.writeConsole(`${format(...values)}\n`);
      else original.apply(console, values);
    };
  }
}
