import { formatInstant } from "../../calendar/instant.js";
import {
  asDate,
  evaluateSql,
  isSqlDate,
  parseSql,
  Rational,
  referencesOf,
  type SqlDate,
  SqlError,
  type SqlValue,
  typeName,
} from "../../sql/index.js";
import type { Instant } from "../../time/civil.js";
import { withCause } from "../../time/with-cause.js";
import { toWall } from "../../time/zone.js";
import { missingParameter, notAmong } from "./accept.js";
import { acceptValue } from "./lists.js";
import { parameterError } from "./refusal.js";
import type { Parameter, ParameterContext, ParameterValue, ParameterValues } from "./schema.js";

export interface DefaultContext extends ParameterContext {
  /** What SYSDATE stands for. */
  at: Instant;
}

const MAX_STEPS = 2000;

function dateText(date: SqlDate, { at, zone }: DefaultContext): string {
  if (date.zoned) return formatInstant(date.zoned.at);
  // When the clocks go back, one hour comes twice. SYSDATE must stay in the same one of the two as `at`.
  const sameOffset = at + date.wall - toWall(at, zone);
  return toWall(sameOffset, zone) === date.wall ? formatInstant(sameOffset) : formatInstant(date.wall).slice(0, -1);
}

function truthOf(text: string): boolean | null {
  const word = text.trim().toUpperCase();
  return word === "NULL" ? null : word !== "FALSE";
}

function fromSql({ name, type }: Parameter, value: SqlValue, context: DefaultContext): ParameterValue {
  if (value === null) return null;
  if (type === "date" && (typeof value === "string" || isSqlDate(value))) {
    return dateText(asDate(value, { now: toWall(context.at, context.zone), zone: context.zone }), context);
  }
  if (typeof value === "string") return type === "boolean" ? truthOf(value) : value;
  if (type === "boolean" && typeof value === "boolean") return value;
  if (type === "number" && value instanceof Rational) return String(value);
  const hint = type === "string" || type === "date" ? ". Put text and dates in single quotes" : "";
  throw parameterError(
    name,
    context.script,
    "OSC-10007",
    `is a ${type}, but its default gives ${typeName(value)}${hint}`,
  );
}

function evaluateDefault(parameter: Parameter, text: string, context: DefaultContext): ParameterValue {
  const { at, zone, script } = context;
  try {
    const expression = parseSql(text);
    const [path] = referencesOf(expression);
    if (path) throw new SqlError(`The name ${path.join(".")} means nothing here. Put text in single quotes.`);
    return fromSql(parameter, evaluateSql(expression, { now: toWall(at, zone), zone, maxSteps: MAX_STEPS }), context);
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    const predicate = `has a default that cannot be worked out. ${error.message.replace(/\.$/, "")}`;
    throw withCause(parameterError(parameter.name, script, "invalid-default", predicate), error);
  }
}

export function defaultOf(parameter: Parameter, context: DefaultContext): ParameterValue {
  const written = parameter.default;
  if (written === undefined) {
    if (parameter.mandatory) throw missingParameter(parameter, context.script);
    return null;
  }
  return acceptValue(
    parameter,
    typeof written === "string" ? evaluateDefault(parameter, written, context) : written,
    context,
  );
}

/** The values of the parameters that are not among the `given` names. One that has no default is null. */
export function defaultParameters(
  definitions: Parameter[],
  given: Iterable<string>,
  context: DefaultContext,
): ParameterValues {
  return Object.fromEntries(
    notAmong(definitions, given).map((parameter) => [parameter.name, defaultOf(parameter, context)]),
  );
}
