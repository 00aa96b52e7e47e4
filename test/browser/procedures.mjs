import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

export function greet(parameters, run) {
  run.output(`Hello, ${parameters.who}`);
}

export function lines({ lines }, run) {
  for (let n = 1; n <= lines; n++) run.output(`line ${n}`);
}

/** Writes a line, waits until the test makes the file `gate`, and writes some more. */
export async function gated({ gate }, run) {
  run.output("before the gate");
  run.progress(1, 4);
  while (!existsSync(gate)) await sleep(50, undefined, { signal: run.signal });
  run.output("after the gate");
  run.output("one row was odd", "rejects");
}

export function failsOnce(_, run) {
  if (run.attempt === 1) throw Object.assign(new Error("The ledger is <b>locked</b>"), { code: "LOCKED" });
}

export function regions() {
  return [
    { value: "EU", display: "Europe" },
    { value: "US", display: "United States" },
  ];
}

export function nothing() {}

export function load({ path }) {
  if (path !== "/right") throw new Error(`There is no file in ${path}`);
}
