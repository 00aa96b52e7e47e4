import { quote } from "../../time/schedule-error.js";
import { listOf } from "../../time/words.js";
import { type BelfryError, invalid } from "../errors.js";
import { acceptValue } from "./lists.js";
import { checkAll, parameterError } from "./refusal.js";
import {
  MAX_NAME_LENGTH,
  type Parameter,
  type ParameterContext,
  type ParameterValue,
  type ParameterValues,
} from "./schema.js";

export function notAmong(definitions: Parameter[], given: Iterable<string>): Parameter[] {
  const names = new Set([...given].map((name) => name.toUpperCase()));
  return definitions.filter(({ name }) => !names.has(name.toUpperCase()));
}

export function missingParameter({ name }: Parameter, script: string): BelfryError {
  return parameterError(name, script, "parameter-required", "is mandatory, and has no value");
}

function unknown(name: string, definitions: Parameter[], script: string): BelfryError {
  const known = definitions.filter(({ visible }) => visible !== false).map((parameter) => parameter.name);
  const detail = `${script} has no parameter ${quote(name)}. It takes ${listOf(known) || "none"}.`;
  return invalid(`parameters.${name.slice(0, 2 * MAX_NAME_LENGTH)}`, detail, "OSC-10009");
}

/** Checks and normalises the values that a task gives. The keys come out as the script spells them. */
export function acceptParameters(
  definitions: Parameter[],
  given: ParameterValues,
  context: ParameterContext,
): ParameterValues {
  const { script } = context;
  const byName = new Map(definitions.map((parameter) => [parameter.name.toUpperCase(), parameter]));
  const accepted = new Map<string, ParameterValue>();
  const accept = (name: string, value: ParameterValue): void => {
    const parameter = byName.get(name.toUpperCase());
    if (!parameter) throw unknown(name, definitions, script);
    if (parameter.visible === false) {
      throw parameterError(parameter.name, script, "parameter-not-visible", "is not visible, so a task cannot set it");
    }
    if (accepted.has(parameter.name))
      throw parameterError(parameter.name, script, "duplicate-parameter", "is given twice");
    accepted.set(parameter.name, acceptValue(parameter, value, context));
  };
  checkAll([
    ...Object.entries(given).map(
      ([name, value]) =>
        () =>
          accept(name, value),
    ),
    ...notAmong(definitions, Object.keys(given)).map((parameter) => () => {
      if (parameter.mandatory) throw missingParameter(parameter, script);
    }),
  ]);
  return Object.fromEntries(accepted);
}
