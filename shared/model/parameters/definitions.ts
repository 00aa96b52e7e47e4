import { DAY } from "../../time/civil.js";
import { quote } from "../../time/schedule-error.js";
import { listOf, range } from "../../time/words.js";
import type { ErrorCode } from "../error-codes.js";
import { BelfryError, invalid } from "../errors.js";
import { defaultOf } from "./defaults.js";
import { fixedValues, inTypeOf } from "./lists.js";
import { normalise } from "./normalise.js";
import { checkAll } from "./refusal.js";
import { MAX_DEFAULT_LENGTH, MAX_NAME_LENGTH, MAX_NUMBER_DIGITS, MAX_TEXT_LENGTH, type Parameter } from "./schema.js";

type Refuse = (option: keyof Parameter, code: ErrorCode, detail: string) => BelfryError;

const MAX_PARAMETERS = 255;
const CONTEXT = { script: "this script", zone: "UTC" };
// The times at which a default is tried out: an afternoon on each day of the week, spread over several months.
const SAMPLES = range(0, 6).map((step) => Date.UTC(2027, 0, 4, 13, 47, 29) + step * 50 * DAY);

const OPTIONS: [options: (keyof Parameter)[], types: Parameter["type"][]][] = [
  [["length", "case", "trimLeft", "trimRight"], ["string"]],
  [["digits", "decimals"], ["number"]],
  [["timePart"], ["date"]],
  [["display"], ["boolean"]],
  [["hidden"], ["string", "number"]],
  [
    ["values", "valuesFrom", "editable"],
    ["string", "number", "date"],
  ],
];

const BOUNDS = [
  ["length", 1, MAX_TEXT_LENGTH, "OSC-10048"],
  ["digits", 1, MAX_NUMBER_DIGITS, "OSC-10049"],
  ["decimals", 0, MAX_NUMBER_DIGITS, "OSC-10050"],
] as const;

function checkName(name: string, earlier: Parameter[], refuse: Refuse): void {
  if (name === "") throw refuse("name", "OSC-10046", "A parameter needs a name.");
  if (name.length > MAX_NAME_LENGTH) {
    throw refuse("name", "OSC-10047", `The name ${quote(name)} is longer than ${MAX_NAME_LENGTH} characters.`);
  }
  const stray = name.match(/^[^A-Za-z_]|[^A-Za-z0-9_$#]/u)?.[0];
  if (stray !== undefined) {
    const rule = "A parameter's name starts with a letter or _ and goes on with letters, digits, _ $ or #";
    throw refuse("name", "OSC-10084", `${rule}; ${quote(name)} has ${quote(stray)}.`);
  }
  // Values are kept in plain objects, where a name such as toString would always seem to be present.
  if (name in Object.prototype) throw refuse("name", "OSC-10084", `JavaScript reserves the name ${name}.`);
  if (earlier.some((other) => other.name.toUpperCase() === name.toUpperCase())) {
    throw refuse("name", "duplicate-parameter", `Two parameters are called ${name}; names ignore case.`);
  }
}

function checkOptions(parameter: Parameter, refuse: Refuse): void {
  const { name, type, digits = MAX_NUMBER_DIGITS, decimals = 0 } = parameter;
  for (const [options, types] of OPTIONS) {
    // An option that is false counts as not given. The exception is timePart, where false is a restriction.
    const option = options.find(
      (key) => parameter[key] !== undefined && (parameter[key] !== false || key === "timePart"),
    );
    if (option && !types.includes(type)) {
      throw refuse(option, "invalid-parameter", `${name} is a ${type}; ${option} is for a ${listOf(types, "or")}.`);
    }
  }
  for (const [option, least, most, code] of BOUNDS) {
    const value = parameter[option] ?? least;
    if (value < least || value > most) {
      throw refuse(option, code, `The ${option} of ${name} must lie between ${least} and ${most}, not ${value}.`);
    }
  }
  if (decimals > digits) {
    throw refuse("decimals", "OSC-10051", `${name} has ${decimals} decimals, which is more than its ${digits} digits.`);
  }
  if (parameter.editable && !parameter.values && !parameter.valuesFrom) {
    throw refuse("editable", "invalid-parameter", `${name} has no values or valuesFrom, so no list to make editable.`);
  }
}

function checkSources(parameter: Parameter, refuse: Refuse): void {
  const { name, visible = true, mandatory, nullable, hidden } = parameter;
  if (!visible && mandatory) {
    throw refuse("visible", "OSC-10056", `${name} is mandatory, so it must be visible for a task to set it.`);
  }
  if (!visible && !nullable && parameter.default === undefined) {
    throw refuse("default", "OSC-10052", `${name} is neither visible nor nullable, so it needs a default.`);
  }
  const exposed = (["default", "values"] as const).find((option) => hidden && parameter[option] !== undefined);
  if (exposed) {
    throw refuse(
      exposed,
      "invalid-parameter",
      `${name} is hidden, but whoever reads the script would see its ${exposed}.`,
    );
  }
  if (typeof parameter.default === "string" && parameter.default.length > MAX_DEFAULT_LENGTH) {
    throw refuse("default", "OSC-10057", `The default of ${name} is longer than ${MAX_DEFAULT_LENGTH} characters.`);
  }
}

function faultOf(work: () => unknown): BelfryError | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    if (error instanceof BelfryError) return error;
    throw error;
  }
}

function checkValues(parameter: Parameter, refuse: Refuse): void {
  for (const { value } of fixedValues(parameter)) {
    const fault = faultOf(() => normalise(parameter, inTypeOf(parameter, value), CONTEXT));
    if (fault) throw refuse("values", fault.code, fault.detail);
  }
  if (parameter.default === undefined) return;
  // A default may depend on the date, so only one that never fits is refused.
  let fault: BelfryError | undefined;
  for (const at of SAMPLES) {
    fault = faultOf(() => defaultOf(parameter, { ...CONTEXT, at }));
    if (!fault) return;
  }
  if (fault) throw refuse("default", fault.code, fault.detail);
}

/** Refuses definitions that contradict themselves. Field paths are `parameters.INDEX.OPTION`. */
export function checkParameterDefinitions(parameters: Parameter[]): void {
  if (parameters.length > MAX_PARAMETERS) {
    throw invalid("parameters", `A script has at most ${MAX_PARAMETERS} parameters.`, "invalid-parameter");
  }
  checkAll(
    parameters.map((parameter, index) => () => {
      const refuse: Refuse = (option, code, detail) => invalid(`parameters.${index}.${option}`, detail, code);
      checkName(parameter.name, parameters.slice(0, index), refuse);
      checkOptions(parameter, refuse);
      checkSources(parameter, refuse);
      checkValues(parameter, refuse);
    }),
  );
}
