import type { Run } from "../run.js";
import { RunError } from "../run-error.js";
import { SELF_TEST, selfTest } from "../self-test.js";

export type Exports = Record<string, unknown>;
type Callable = (argument: unknown, run: Run) => unknown;

const HOOKS = "hooks";

/** A default export's members count as exports too, which is how a CommonJS module arrives. */
export function exportsOf(module: Exports): Exports {
  return { ...Object(module.default), ...module };
}

export function hookNames(exports: Exports): string[] {
  return Object.entries(Object(exports[HOOKS])).flatMap(([name, hook]) => (hook === undefined ? [] : [name]));
}

export function findHook(exports: Exports, name: string): Callable {
  const hook = find(exports, [HOOKS, name]);
  if (!hook) throw new RunError("invalid-hook", `hooks.${name} is not a function`);
  return hook;
}

export function findProcedure({ [HOOKS]: _hooks, ...exports }: Exports, name: string): Callable {
  const procedure = find(exports, [name]) ?? find(exports, name.split(".")) ?? find({ [SELF_TEST]: selfTest }, [name]);
  if (!procedure) throw new RunError("unknown-procedure", `The procedures module exports no function "${name}"`);
  return procedure;
}

function find(holder: Exports, [name = "", ...rest]: string[]): Callable | undefined {
  const keys = Object.keys(holder);
  const key = keys.includes(name) ? name : keys.find((key) => key.toLowerCase() === name.toLowerCase());
  const member = key === undefined ? undefined : holder[key];
  if (rest.length > 0) return find(Object(member), rest);
  return typeof member === "function" ? member.bind(holder) : undefined;
}
