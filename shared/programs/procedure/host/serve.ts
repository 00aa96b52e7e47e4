import { AsyncLocalStorage } from "node:async_hooks";
import { subscribe } from "node:diagnostics_channel";
import { setImmediate as nextTurn } from "node:timers/promises";
import { ActiveRun } from "../active-run.js";
import type { HostCall, HostCommand } from "../protocol.js";
import { describeThrown, outsideTask } from "../run-error.js";
import { type Exports, exportsOf, findHook, findProcedure, hookNames } from "./exports.js";
import { captureStdio, markEndOfCall, report } from "./stdio.js";

const MAX_VALUE_BYTES = 1_000_000;

/** Says which call started the code that is running, so that what a task left behind is not taken for the next one's. */
const origin = new AsyncLocalStorage<ActiveRun>();
let current: ActiveRun | undefined;
let spoiled = false;
let loading = true;

/** The main function of a host process. */
export async function serveCalls(load: () => Promise<Exports>): Promise<void> {
  guardProcess();
  try {
    const exports = exportsOf(await load());
    loading = false;
    process.on("message", (command: HostCommand) => {
      if (command.type === "call") void perform(exports, command.call);
      else if (current) origin.run(current, () => current?.handleSignal(command));
    });
    report({ type: "loaded", hooks: hookNames(exports) });
  } catch (thrown) {
    report({ type: "not-loaded", error: describeThrown(thrown) });
  }
}

function guardProcess(): void {
  const exit = process.exit.bind(process);
  const owner = (): ActiveRun | undefined => origin.getStore() ?? current;
  const fail = (thrown: unknown): void => {
    spoiled = true;
    if (loading) report({ type: "not-loaded", error: describeThrown(thrown) });
    else owner()?.fail(thrown);
  };
  // What a module prints as it loads is shown if it then exits.
  captureStdio((text) => (loading ? report({ type: "loading", text }) : owner()?.writeConsole(text)));
  process.on("uncaughtException", fail).on("unhandledRejection", fail);
  // Nothing shows whether a subprocess has left others behind. Ending the host's group ends them all.
  subscribe("child_process", () => {
    if (origin.getStore()) spoiled = true;
  });
  process.on("exit", () => current?.flushConsole());
  process.on("disconnect", () => process.kill(-process.pid, "SIGKILL"));
  process.exit = (code) => {
    if (origin.getStore()?.hasEnded) throw outsideTask("process.exit");
    return exit(code);
  };
}

async function perform(exports: Exports, { kind, name, argument, setup }: HostCall): Promise<void> {
  const before = process.getActiveResourcesInfo();
  const active = new ActiveRun(setup, report);
  current = active;
  const find = kind === "hook" ? findHook : findProcedure;
  void origin.run(active, () =>
    active.start(async (run) => {
      const value = await find(exports, name)(argument, run);
      return kind === "value" ? carried(value) : undefined;
    }),
  );
  const ending = await active.ended;
  const clean = await leftNothingBehind(before);
  current = undefined;
  report({ type: "ended", ending, reusable: clean && !spoiled && markEndOfCall() });
}

function carried(value: unknown): unknown {
  const json = JSON.stringify(value);
  if (json === undefined) return undefined;
  if (Buffer.byteLength(json) <= MAX_VALUE_BYTES) return JSON.parse(json);
  throw new RangeError(`The procedure returned more than ${MAX_VALUE_BYTES} bytes`);
}

/** Whether the call left no timer, socket or subprocess going. One that it closed takes a turn or two to be gone. */
async function leftNothingBehind(before: string[]): Promise<boolean> {
  const count = (kinds: string[], kind: string): number => kinds.filter((other) => other === kind).length;
  for (let turn = 0; turn < 3; turn++) {
    await nextTurn();
    const now = process.getActiveResourcesInfo();
    if ([...new Set(now)].every((kind) => count(now, kind) <= count(before, kind))) return true;
  }
  return false;
}
