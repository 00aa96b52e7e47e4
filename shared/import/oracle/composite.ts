import { Rational } from "../../sql/index.js";
import { is, type SourceToken } from "../sql/scanner.js";
import { pathAt } from "../sql/tokens.js";
import type { Composite } from "./value.js";

/** What follows the type's name, if the tokens construct one of the objects or arrays that CREATE_JOBS takes. */
export function constructorArguments(tokens: SourceToken[]): SourceToken[] | undefined {
  const { path, end } = pathAt(tokens, Number(is(tokens[0], "NEW")));
  const isConstructor = /^(SYS\.)?JOB(_DEFINITION|ARG)?(_ARRAY)?$/.test(path.join(".")) && is(tokens[end], "(");
  return isConstructor ? tokens.slice(end) : undefined;
}

/** PL/SQL assigns by value, so a later change of the variable leaves the copy alone. */
export function copyOf({ items, attributes }: Composite): Composite {
  return { items: [...items], attributes: new Map(attributes) };
}

/** `array.COUNT` and its like. */
export function boundOf({ items }: Composite, method: string | undefined): Rational | undefined {
  if (method === "FIRST") return Rational.of(1);
  return method === "COUNT" || method === "LAST" ? Rational.of(items.length) : undefined;
}
