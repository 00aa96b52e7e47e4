import { BlockList, isIP } from "node:net";
import { invalid } from "../errors.js";
import { isObject } from "./path.js";
import { ANY_RUN, type WildcardPart, wildcardTest } from "./wildcard.js";

type Test<Value = unknown> = (value: Value) => boolean;
type Operator = (operand: unknown, path: string) => Test;

const COMPARISONS = new Map<unknown, (value: number, bound: number) => boolean>([
  ["=", (value, bound) => value === bound],
  ["<", (value, bound) => value < bound],
  ["<=", (value, bound) => value <= bound],
  [">", (value, bound) => value > bound],
  [">=", (value, bound) => value >= bound],
]);

const NEGATABLE = new Map<string, Operator>([
  ["prefix", affix("prefix", (value, text) => value.startsWith(text))],
  ["suffix", affix("suffix", (value, text) => value.endsWith(text))],
  ["equals-ignore-case", onText("equals-ignore-case", (text) => (value) => fold(value) === fold(text))],
  ["wildcard", onText("wildcard", wildcard)],
]);

const OPERATORS = new Map<string, Operator>([
  ...NEGATABLE,
  ["anything-but", anythingBut],
  ["numeric", numeric],
  ["cidr", onText("cidr", cidr)],
  ["exists", exists],
]);

/** Turns one entry of a pattern's list into a test of one value. A missing field is tested as `undefined`. */
export function valueTest(entry: unknown, path: string): Test {
  if (Array.isArray(entry)) throw invalid(path, "A list of values cannot hold another list");
  if (!isObject(entry)) return (value) => value === entry;
  const [operator, operand] = soleOperator(entry, OPERATORS, path);
  return operator(operand, path);
}

function soleOperator(entry: object, known: Map<string, Operator>, path: string): [Operator, unknown] {
  const [first, ...others] = Object.entries(entry);
  if (!first || others.length > 0) throw invalid(path, 'Give one operator in each object, such as {"prefix": "a"}');
  const operator = known.get(first[0]);
  if (operator) return [operator, first[1]];
  throw invalid(path, `The operator "${first[0]}" is not supported here. Use ${[...known.keys()].join(", ")}`);
}

function fold(text: string): string {
  return text.toUpperCase();
}

function onText(name: string, build: (text: string, path: string) => Test<string>): Operator {
  return (operand, path) => {
    if (typeof operand !== "string") throw invalid(path, `${name} takes a text`);
    const test = build(operand, path);
    return (value) => typeof value === "string" && test(value);
  };
}

function affix(name: string, has: (value: string, text: string) => boolean): Operator {
  const exact = onText(name, (text) => (value) => has(value, text));
  const folded = onText("equals-ignore-case", (text) => (value) => has(fold(value), fold(text)));
  return (operand, path) => {
    if (!isObject(operand)) return exact(operand, path);
    const [operator, text] = soleOperator(operand, new Map([["equals-ignore-case", folded]]), path);
    return operator(text, path);
  };
}

/** EventBridge's wildcard has no `?`, and escapes with a backslash. */
function wildcard(text: string, path: string): Test<string> {
  const parts: WildcardPart[] = [];
  for (const [sign] of text.matchAll(/\\[*\\]|\*\*|./gsu)) {
    if (sign === "**") throw invalid(path, "A wildcard cannot have two * in a row");
    if (sign === "\\") throw invalid(path, "In a wildcard, a backslash comes only before * or another backslash");
    parts.push(sign === "*" ? ANY_RUN : sign.replace(/^\\/, ""));
  }
  return wildcardTest(parts);
}

function anythingBut(operand: unknown, path: string): Test {
  const [operator, given] = isObject(operand) ? soleOperator(operand, NEGATABLE, path) : [valueTest, operand];
  const excluded = Array.isArray(given) ? given : [given];
  if (excluded.length === 0 || !["string", "number"].some((type) => excluded.every((item) => typeof item === type))) {
    throw invalid(path, "anything-but takes a text, a number, or a list of only texts or only numbers");
  }
  const tests = excluded.map((item) => operator(item, path));
  return (value) => value !== undefined && !tests.some((test) => test(value));
}

function numeric(operand: unknown, path: string): Test {
  const terms: unknown[] = Array.isArray(operand) ? operand : [];
  const [sign, low, upperSign, high] = terms;
  const [first, second] = [COMPARISONS.get(sign), COMPARISONS.get(upperSign)];
  if (first && typeof low === "number") {
    if (terms.length === 2) return (value) => typeof value === "number" && first(value, low);
    const isRange = terms.length === 4 && /^>=?,<=?$/.test(`${sign},${upperSign}`);
    if (isRange && second && typeof high === "number" && low < high) {
      return (value) => typeof value === "number" && first(value, low) && second(value, high);
    }
  }
  throw invalid(path, 'numeric takes a comparison such as ["<", 10], or a rising range such as [">", 0, "<=", 5]');
}

function cidr(text: string, path: string): Test<string> {
  const [, address = "", bits = ""] = /^([\da-f.:]+)\/(\d{1,3})$/i.exec(text) ?? [];
  const version = isIP(address);
  if (version === 0 || Number(bits) > (version === 4 ? 32 : 128)) {
    throw invalid(path, "cidr takes a block of addresses, such as 10.0.0.0/24");
  }
  const family = version === 4 ? "ipv4" : "ipv6";
  const block = new BlockList();
  block.addSubnet(address, Number(bits), family);
  return (value) => isIP(value) === version && block.check(value, family);
}

function exists(operand: unknown, path: string): Test {
  if (typeof operand !== "boolean") throw invalid(path, "exists takes true or false");
  return (value) => (value !== undefined) === operand;
}
