import { listOf } from "../../time/words.js";
import { BelfryError } from "../errors.js";
import { normalise } from "./normalise.js";
import { parameterError, shown } from "./refusal.js";
import type { Parameter, ParameterContext, ParameterValue } from "./schema.js";

export interface OfferedValue {
  value: ParameterValue;
  display?: string | undefined;
}

export function fixedValues({ values = [] }: Parameter): OfferedValue[] {
  return values.map((entry) => (typeof entry === "object" ? entry : { value: entry }));
}

/** A query may give numbers for a string parameter. */
export function inTypeOf({ type }: Parameter, value: ParameterValue): ParameterValue {
  return type === "string" && value !== null ? String(value) : value;
}

/**
 * Returns the list's entries, keyed by their normalised value. An entry that the parameter would refuse is left out.
 */
function choices(parameter: Parameter, fetched: OfferedValue[], zone: string): Map<ParameterValue, OfferedValue> {
  const found = new Map<ParameterValue, OfferedValue>();
  for (const entry of [...fixedValues(parameter), ...fetched]) {
    try {
      const value = normalise(parameter, inTypeOf(parameter, entry.value), { script: "", zone });
      if (!found.has(value)) found.set(value, entry);
    } catch (error) {
      if (!(error instanceof BelfryError)) throw error;
    }
  }
  return found;
}

/** What a form offers: the fixed list, then the fetched values, each once. A boolean offers its display values. */
export function listedValues(
  parameter: Parameter,
  fetched: OfferedValue[],
  zone = "UTC",
): { value: ParameterValue; display: string }[] {
  if (parameter.type === "boolean") {
    const values = parameter.nullable ? [true, false, null] : [true, false];
    return values.map((value) => ({ value, display: parameter.display?.[`${value}`] ?? String(value) }));
  }
  return [...choices(parameter, fetched, zone)].map(([value, entry]) => ({
    // A time without an offset stays as written, as it is local to whichever task it is given to.
    value: parameter.type === "date" && parameter.timePart !== false ? entry.value : value,
    display: entry.display ?? String(entry.value),
  }));
}

/** Refuses an accepted value that is on neither the fixed list nor `listed`, unless the list is editable. */
export function assertListed(
  parameter: Parameter,
  value: ParameterValue,
  listed: OfferedValue[],
  script: string,
  zone = "UTC",
): void {
  if (value === null || parameter.editable || !(parameter.values ?? parameter.valuesFrom)) return;
  const allowed = choices(parameter, listed, zone);
  if (allowed.has(value)) return;
  const names = parameter.hidden ? [] : [...allowed.keys()].map((choice) => shown(parameter, choice));
  const list = names.length > 0 ? listOf(names, "or") : "a value from its list";
  throw parameterError(
    parameter.name,
    script,
    "value-not-listed",
    `takes ${list}, so ${shown(parameter, value)} does not fit`,
  );
}

/** Normalises a value, and runs every check on it that needs no procedure or query. */
export function acceptValue(parameter: Parameter, value: ParameterValue, context: ParameterContext): ParameterValue {
  const normal = normalise(parameter, value, context);
  if (!parameter.valuesFrom) assertListed(parameter, normal, [], context.script, context.zone);
  return normal;
}
