import { sameJson } from "../change.js";
import { invalid } from "../errors.js";
import { valueTest } from "./operators.js";
import { type Fields, isObject } from "./path.js";

export const MAX_PATTERN_LENGTH = 4096;
export const MAX_PATTERN_DEPTH = 20;

type FieldsTest = (fields: Fields) => boolean;

/** Throws unless this is a valid EventBridge pattern. The error's path is `path` followed by the part that is wrong. */
export function checkPattern(pattern: Fields, path: string): void {
  if (nestsDeeper(pattern, MAX_PATTERN_DEPTH)) throw tooDeep(path);
  const { length } = JSON.stringify(pattern);
  if (length > MAX_PATTERN_LENGTH) {
    throw invalid(path, `The pattern has ${length} characters; the most is ${MAX_PATTERN_LENGTH}`);
  }
  objectTest(pattern, path);
}

export function matchesPattern(pattern: Fields, event: Fields): boolean {
  return objectTest(pattern, "pattern")(event);
}

function tooDeep(path: string): Error {
  return invalid(path, `The pattern is nested more than ${MAX_PATTERN_DEPTH} deep`);
}

function nestsDeeper(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return Object.entries(value).some(([name, inner]) => {
    const left = levels - name.split(".").length;
    return left < 0 || nestsDeeper(inner, left);
  });
}

function objectTest(pattern: unknown, path: string): FieldsTest {
  if (!isObject(pattern) || Object.keys(pattern).length === 0) {
    throw invalid(path, 'Give an object with at least one field, such as {"source": ["shop"]}');
  }
  const tests = Object.entries(pattern).map(([name, wanted]) => fieldTest(name, wanted, path));
  return (fields) => tests.every((test) => test(fields));
}

function fieldTest(name: string, wanted: unknown, parent: string): FieldsTest {
  const dot = name.indexOf(".");
  if (dot >= 0) return fieldTest(name.slice(0, dot), { [name.slice(dot + 1)]: wanted }, parent);
  const path = `${parent}.${name}`;
  if (name === "$or") return eitherTest(wanted, path);
  if (isObject(wanted)) return nestedTest(name, wanted, path);
  if (!Array.isArray(wanted) || wanted.length === 0) {
    throw invalid(path, 'Give a list of at least one value or operator, such as ["a"] or [{"prefix": "a"}]');
  }
  const tests = wanted.map((entry, index) => valueTest(entry, `${path}.${index}`));
  return (fields) => {
    const leaves = valuesOf(fields, name).filter((value) => value === null || typeof value !== "object");
    return (leaves.length > 0 ? leaves : [undefined]).some((leaf) => tests.some((test) => test(leaf)));
  };
}

function eitherTest(choices: unknown, path: string): FieldsTest {
  if (!Array.isArray(choices) || choices.length < 2) throw invalid(path, "$or takes a list of two or more patterns");
  const tests = choices.map((choice, index) => objectTest(choice, `${path}.${index}`));
  return (fields) => tests.some((test) => test(fields));
}

/**
 * If the field holds a list of objects, one of them must match the whole nested pattern. But a pattern that only asks
 * for fields to be absent must match all of them.
 */
function nestedTest(name: string, pattern: Fields, path: string): FieldsTest {
  const test = objectTest(pattern, path);
  const ofAll = asksOnlyAbsence(pattern);
  return (fields) => {
    const objects = valuesOf(fields, name).filter(isObject);
    if (objects.length === 0) return test({});
    return ofAll ? objects.every(test) : objects.some(test);
  };
}

function asksOnlyAbsence(wanted: unknown): boolean {
  return isObject(wanted) ? Object.values(wanted).every(asksOnlyAbsence) : sameJson(wanted, [{ exists: false }]);
}

/** EventBridge joins names with dots, so `{"a.b": 1}` and `{"a": {"b": 1}}` are the same to it. */
function valuesOf(fields: Fields, name: string): unknown[] {
  const own = Object.hasOwn(fields, name) ? fields[name] : undefined;
  const dotted = Object.keys(fields).filter((key) => key.startsWith(`${name}.`));
  const joined = Object.fromEntries(dotted.map((key) => [key.slice(name.length + 1), fields[key]]));
  if (isObject(own)) return [{ ...own, ...joined }];
  const values = own === undefined ? [] : [own].flat(MAX_PATTERN_DEPTH);
  return dotted.length > 0 ? [...values, joined] : values;
}
