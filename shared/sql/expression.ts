import type { SqlValue } from "./value.js";

export type Comparison = "=" | "<>" | "<" | "<=" | ">" | ">=";
export type Operator = Comparison | "+" | "-" | "*" | "/" | "||" | "AND" | "OR" | "NOT" | "NEGATE" | "IS NULL" | Listed;
/** `CASE` has conditions and results in turn, `CASE OF` a subject before them; a last odd operand is the ELSE. */
type Listed = "IN" | "BETWEEN" | "LIKE" | "CASE" | "CASE OF";

/** A parsed expression. `position` is the 1-based character at which the part is written. */
export type Expression = { position: number } & (
  | { type: "literal"; value: SqlValue }
  | { type: "reference"; path: string[] }
  | { type: "operation"; operator: Operator; operands: Expression[] }
  | { type: "call"; name: string; operands: Expression[] }
);

export function operandsOf(expression: Expression): Expression[] {
  return "operands" in expression ? expression.operands : [];
}

/** The expression and every part of it, from left to right. */
export function partsOf(expression: Expression): Expression[] {
  const parts: Expression[] = [];
  const pending = [expression];
  for (let part = pending.pop(); part; part = pending.pop()) {
    parts.push(part);
    pending.push(...operandsOf(part).toReversed());
  }
  return parts;
}

/** Each name that an expression reads, once, as written and without its colon: `:load.state` is `["load", "state"]`. */
export function referencesOf(expression: Expression): string[][] {
  const paths = partsOf(expression).flatMap((part) => (part.type === "reference" ? [part.path] : []));
  return [...new Map(paths.map((path) => [JSON.stringify(path), path])).values()];
}
