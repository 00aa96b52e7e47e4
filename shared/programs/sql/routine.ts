import { invalid, notFound } from "../../model/errors.js";
import type { ParameterValue, ParameterValues } from "../../model/parameters/index.js";

export type ValueKind = "string" | "number" | "date" | "boolean";

export interface Argument {
  /** Empty for an argument that was declared without one. */
  name: string;
  mode: "in" | "out" | "inout" | "variadic";
  /** The database's own name for the type. */
  type: string;
  kind: ValueKind | "cursor";
  hasDefault: boolean;
}

export interface Routine {
  /** Qualified and quoted, as the catalogue has it. */
  sql: string;
  name: string;
  /** Set for a function. */
  returns: Pick<Argument, "type" | "kind"> | undefined;
  arguments: Argument[];
}

export interface RoutineCall {
  routine: Routine;
  values: (ParameterValue | undefined)[];
}

export interface NamePart {
  text: string;
  quoted: boolean;
}

const PART = /"(?:[^"]|"")+"|`(?:[^`]|``)+`|[\p{L}\d_$#]+/gu;
const NAME = new RegExp(`^(?:${PART.source})(?:\\.(?:${PART.source}))*$`, "u");

export function nameParts(name: string, most: number): NamePart[] {
  const parts = NAME.test(name.trim()) ? (name.match(PART) ?? []) : [];
  if (parts.length === 0 || parts.length > most) {
    throw invalid("procedure", `${name} is not a procedure's name, such as etl.load_day`, "invalid-procedure");
  }
  return parts.map((part) => {
    const quote = /^["`]/.exec(part)?.[0];
    return { text: quote ? part.slice(1, -1).replaceAll(quote + quote, quote) : part, quoted: quote !== undefined };
  });
}

export async function findRoutines(
  session: { routines(name: string): Promise<Routine[]> },
  name: string,
): Promise<Routine[]> {
  const routines = await session.routines(name);
  if (routines.length > 0) return routines;
  throw notFound("procedure-not-found", `The database has no procedure or function ${name} that this user can see`);
}

/** The arguments that take a parameter, by its name. An argument without a name is `arg1`, `arg2` and so on. */
export function inputsOf(routine: Routine): Map<string, Argument> {
  const inputs = routine.arguments.filter(({ mode, kind }) => mode !== "out" && kind !== "cursor");
  return new Map(inputs.map((argument, index) => [argument.name || `arg${index + 1}`, argument]));
}

/** Chooses the overload that takes exactly these parameters. */
export function matchCall(name: string, routines: Routine[], parameters: ParameterValues): RoutineCall {
  const attempts = routines.map((routine) => fit(routine, parameters));
  const fitting = attempts.filter((attempt) => typeof attempt !== "string");
  const exact = fitting.filter(({ routine }) => inputsOf(routine).size === Object.keys(parameters).length);
  const [call, rival] = exact.length > 0 ? exact : fitting;
  if (!call) throw invalid("parameters", `Cannot call ${name}: ${attempts.join("; or ")}`, "signature-mismatch");
  if (!rival) return call;
  const detail = `Several overloads of ${name} take these parameters. Call it from a statement, with casts`;
  throw invalid("procedure", detail, "ambiguous-procedure");
}

function fit(routine: Routine, parameters: ParameterValues): RoutineCall | string {
  const inputs = [...inputsOf(routine)];
  const takes = `it takes (${inputs.map(([name]) => name).join(", ")})`;
  const given = new Map<Argument, ParameterValue>();
  for (const [name, value] of Object.entries(parameters)) {
    const named = inputs.find(([input]) => input.toLowerCase() === name.toLowerCase());
    const argument = (named ?? inputs[Number(/^arg(\d+)$/i.exec(name)?.[1]) - 1])?.[1];
    if (!argument || given.has(argument)) return `${takes}, with no place for ${name}`;
    given.set(argument, value);
  }
  const missing = inputs.find(([, input]) => input.mode !== "inout" && !input.hasDefault && !given.has(input));
  if (missing) return `${takes}, and the script has no parameter ${missing[0]}`;
  const values = routine.arguments.map((argument) => given.get(argument) ?? (argument.hasDefault ? undefined : null));
  return { routine, values };
}
