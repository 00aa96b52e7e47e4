import { sameJson } from "../change.js";
import type { Script } from "../definitions/script.js";
import { BelfryError } from "../errors.js";
import { defaultParameters } from "../parameters/index.js";
import { type LegSpec, MASK } from "../run.js";
import { asOfOf, hasBegun, type Task, type TaskParameters, type Values, zoneOf } from "./task.js";

export const MAX_PARAMETERS_BYTES = 64_000;
/** The oldest attempts are forgotten if their values would make the task too large to store. */
const MAX_HISTORY_LENGTH = 100_000;

/** The values that the user gave, with the hidden ones masked. */
export function givenValues({ given, hidden }: TaskParameters): Values {
  return { ...given, ...Object.fromEntries((hidden?.names ?? []).map((name) => [name, MASK])) };
}

/**
 * Returns the default values for the task's run time. Values that were already computed for that time and zone are kept, so
 * replacing the script does not change them.
 */
export function defaultsOf(task: Task, script: Script): Values {
  const { defaults } = task.parameters;
  const isSameZone = hasBegun(task) || (defaults?.zone ?? zoneOf(task)) === zoneOf(task);
  const kept = defaults?.at === asOfOf(task) && isSameZone ? pickDeclared(defaults.values, script) : {};
  const settled = Object.keys({ ...givenValues(task.parameters), ...kept });
  const where = { script: task.script, zone: zoneOf(task), at: asOfOf(task) };
  return { ...kept, ...defaultParameters(script.parameters, settled, where) };
}

/**
 * Stores the default values in the task. If one cannot be computed, the task is left as it is, and the runner reports
 * the error.
 */
export function withDefaults(task: Task, script: Script | undefined): Task {
  if (!script) return task;
  try {
    const defaults = { at: asOfOf(task), zone: zoneOf(task), values: defaultsOf(task, script) };
    return { ...task, parameters: { ...task.parameters, defaults } };
  } catch (error) {
    if (error instanceof BelfryError) return task;
    throw error;
  }
}

export function isHidden(script: Script | undefined, name: string): boolean {
  return script?.parameters.some((known) => known.hidden && known.name.toUpperCase() === name.toUpperCase()) ?? false;
}

function valuesOf(parameters: TaskParameters): Values {
  return { ...parameters.defaults?.values, ...givenValues(parameters) };
}

export function masked(values: Values, script: Script | undefined): Values {
  return Object.fromEntries(
    Object.entries(values).map(([name, value]) => [name, isHidden(script, name) ? MASK : value]),
  );
}

export function shownValues(task: Task, script: Script | undefined): Values {
  const { parameters } = task.startedAt === undefined ? withDefaults(task, script) : task;
  return masked(valuesOf(parameters), script);
}

/** If `after` has other values than `before`, records the old ones with the last attempt that used them. */
export function rememberValues(before: Task, after: Task): Task {
  const last = after.history.at(-1);
  const used = valuesOf(before.parameters);
  if (!last || last.parameters || sameJson(used, valuesOf(after.parameters))) return after;
  const history = [...after.history.slice(0, -1), { ...last, parameters: used }];
  while (history.length > 1 && JSON.stringify(history).length > MAX_HISTORY_LENGTH) history.shift();
  return { ...after, history };
}

/** Returns the values that the attempt at this index of the task's history used. */
export function valuesOfAttempt(task: Task, index: number): Values {
  return task.history.slice(index).find(({ parameters }) => parameters)?.parameters ?? valuesOf(task.parameters);
}

/** Keeps the values that the script declares, spelled as it does. A replaced script may have dropped a parameter. */
export function pickDeclared(values: Values, script: Script): Values {
  const byName = new Map(Object.entries(values).map(([name, value]) => [name.toUpperCase(), value]));
  return Object.fromEntries(
    script.parameters.flatMap(({ name }) => {
      const value = byName.get(name.toUpperCase());
      return value === undefined ? [] : [[name, value]];
    }),
  );
}

export function secretsIn(values: Values, script: Script, alsoHidden: string[] = []): string[] {
  return Object.entries(values)
    .filter(
      ([name, value]) =>
        value !== null &&
        (isHidden(script, name) || alsoHidden.some((each) => each.toUpperCase() === name.toUpperCase())),
    )
    .map(([, value]) => String(value));
}

/** The parameters' checks come first, so that the script's own check can rely on each value being valid. */
export function checksOf(script: Script, moment: "submit" | "start"): LegSpec["checks"] {
  const all = [...script.parameters.map(({ check, name }) => check && { ...check, parameter: name }), script.check];
  return all
    .filter((check) => check !== undefined)
    .filter((check) => moment === "submit" || check.atStart !== false)
    .map(({ atStart: _, ...check }) => check);
}
