import type { IToken } from "chevrotain";
import { quote } from "../time/schedule-error.js";
import type { Expression, Operator } from "./expression.js";
import { functionFor, needsNoBrackets } from "./functions/index.js";
import { readInterval } from "./intervals.js";
import { Rational } from "./rational.js";
import { readAnyDate } from "./read-date.js";
import { atPosition, SqlError } from "./sql-error.js";
import { pathOf, positionOf, textOf } from "./tokens.js";
import { dateAt, type SqlValue } from "./value.js";

const CASTS = new Map([
  ["DATE", "TO_DATE"],
  ["TIMESTAMP", "TO_TIMESTAMP"],
  ...["NUMBER", "NUMERIC", "DECIMAL"].map((type) => [type, "TO_NUMBER"] as const),
  ...["INTEGER", "INT"].map((type) => [type, "ROUND"] as const),
  ...["VARCHAR2", "VARCHAR", "CHAR"].map((type) => [type, "TO_CHAR"] as const),
]);
const TRIMS = new Map(Object.entries({ LEADING: "LTRIM", TRAILING: "RTRIM", BOTH: "TRIM" }));

export function wordOf(token: IToken): string {
  return token.image.toUpperCase();
}

export function literal(token: IToken, read: () => SqlValue): Expression {
  return { type: "literal", value: atPosition(positionOf(token), read), position: positionOf(token) };
}

export function operation(token: IToken, operator: Operator, operands: Expression[]): Expression {
  return { type: "operation", operator, operands, position: positionOf(token) };
}

/** The grammar lets only an operator's token come here. */
export function infix(token: IToken, operands: Expression[]): Expression {
  return operation(token, wordOf(token).replace(/[!^~]=/, "<>") as Operator, operands);
}

export function call(token: IToken, name: string, operands: Expression[]): Expression {
  atPosition(positionOf(token), () => functionFor(name, operands.length));
  return { type: "call", name, operands, position: positionOf(token) };
}

export function bareName(token: IToken): Expression {
  const word = wordOf(token);
  if (word === "TRUE" || word === "FALSE") return literal(token, () => word === "TRUE");
  if (needsNoBrackets(word)) return call(token, word, []);
  return { type: "reference", path: pathOf(token), position: positionOf(token) };
}

export function isDateType(token: IToken): boolean {
  return /^(DATE|TIMESTAMP)$/i.test(token.image);
}

export function dateLiteral(type: IToken, text: IToken): Expression {
  return literal(text, () => {
    if (!/^\s*\d{4}-/.test(textOf(text))) throw new SqlError(`A ${wordOf(type)} literal starts with YYYY-MM-DD.`);
    const date = readAnyDate(textOf(text), { now: 0, zone: "UTC" });
    return wordOf(type) === "DATE" ? dateAt(date.wall) : date;
  });
}

export function intervalLiteral(amount: IToken, from: IToken, to: IToken): Expression {
  const text = amount.image.endsWith("'") ? textOf(amount) : amount.image;
  return literal(amount, () => readInterval(text, wordOf(from), wordOf(to)));
}

export function isTrimSide(token: IToken): boolean {
  return TRIMS.has(wordOf(token));
}

export function trim(token: IToken, side: IToken | undefined, operands: Expression[]): Expression {
  return call(token, (side && TRIMS.get(wordOf(side))) ?? "TRIM", operands);
}

export function cast(value: Expression, type: IToken, sizes: IToken[], zoned: boolean): Expression {
  const name = CASTS.get(wordOf(type));
  if (name === undefined || (zoned && name !== "TO_TIMESTAMP")) {
    throw new SqlError(`Cannot cast to ${quote(type.image)}. Use ${[...CASTS.keys()].join(", ")}.`, positionOf(type));
  }
  const converted = call(type, zoned ? "TO_TIMESTAMP_TZ" : name, [value]);
  const [size, scale] = sizes.map((token) => literal(token, () => Rational.parse(token.image)));
  if (size && name === "TO_NUMBER") return call(type, "ROUND", scale ? [converted, scale] : [converted]);
  if (size && name === "TO_CHAR") return call(type, "SUBSTR", [converted, literal(type, () => Rational.of(1)), size]);
  return converted;
}
