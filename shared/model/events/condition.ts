import { type Instant, toWall } from "../../calendar/index.js";
import { type Expression, partsOf, SqlError, type SqlValue, testSql } from "../../sql/index.js";
import { withCause } from "../../time/with-cause.js";
import { invalid } from "../errors.js";

export interface ConditionClock {
  now: Instant;
  zone: string;
}

const VALUE_OPERATORS = ["+", "-", "*", "/", "||", "NEGATE"];

/** Runs `work`, and turns a `SqlError` into a 400 error that names the field at `path`, which holds the SQL. */
export function atSqlField<Result>(path: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof SqlError ? withCause(invalid(path, error.message), error) : error;
  }
}

/**
 * Throws if the expression is clearly a value and not a condition, or if `faultOf` returns a fault for a name in it.
 */
export function checkCondition(condition: Expression, faultOf: (path: string[]) => string | undefined): void {
  const isValue =
    condition.type === "literal"
      ? typeof condition.value !== "boolean"
      : condition.type === "operation" && VALUE_OPERATORS.includes(condition.operator);
  if (isValue) throw new SqlError("Expected a condition, but this is a value.", condition.position);
  for (const part of partsOf(condition)) {
    const fault = part.type === "reference" && faultOf(part.path);
    if (fault) throw new SqlError(fault, part.position);
  }
}

export function holds(
  condition: Expression,
  at: ConditionClock,
  resolve: (path: string[]) => SqlValue | undefined,
): boolean {
  return testSql(condition, { now: toWall(at.now, at.zone), zone: at.zone, resolve });
}
