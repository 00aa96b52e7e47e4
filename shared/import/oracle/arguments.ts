import { ImportRefusal, type Place } from "../findings.js";
import { is, type SourceToken } from "../sql/scanner.js";
import { splitAt } from "../sql/tokens.js";
import type { Value } from "./value.js";

export interface Arguments {
  positional: Value[];
  /** By their names in lower case. */
  named: Map<string, Value>;
  /** The variable that each value was read from, where an argument is nothing but a variable. */
  variables: Map<Value, string>;
}

export function isArgumentList(tokens: SourceToken[]): boolean {
  return tokens.length === 0 || (is(tokens[0], "(") && is(tokens.at(-1), ")"));
}

/** Works out what follows a procedure's name: nothing, or a list in brackets. */
export function readArguments(
  tokens: SourceToken[],
  start: Place,
  evaluate: (expression: SourceToken[], line: number) => Value,
): Arguments {
  if (!isArgumentList(tokens)) throw new ImportRefusal("A bracket, a quote or the semicolon after it is missing.");
  const parsed: Arguments = { positional: [], named: new Map(), variables: new Map() };
  for (const part of tokens.length > 2 ? splitAt(tokens.slice(1, -1), ",") : []) {
    const [key, arrow] = part;
    const name = key?.kind !== "text" && is(arrow, "=>") ? key?.text.toLowerCase() : undefined;
    const expression = name === undefined ? part : part.slice(2);
    const place = { ...start, line: key?.line ?? start.line };
    if (splitAt(expression, "=>").length > 1) throw new ImportRefusal("A comma is missing between arguments.", place);
    if (name !== undefined && parsed.named.has(name)) throw new ImportRefusal(`${name} is given twice.`, place);
    if (name === undefined && parsed.named.size > 0)
      throw new ImportRefusal("An argument lacks its name and =>.", place);
    const value = evaluate(expression, place.line);
    if (name === undefined) parsed.positional.push(value);
    else parsed.named.set(name, value);
    const [variable, more] = expression.filter((token) => !is(token, ":"));
    if (variable?.kind === "word" && !more) parsed.variables.set(value, variable.text);
  }
  return parsed;
}
