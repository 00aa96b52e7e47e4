import { invalid } from "../errors.js";

export type Fields = Record<string, unknown>;

const SEGMENT = /\.([^\s.[\]*'"()?]+)|\[(\d+)\]|\['([^']*)'\]|\["([^"]*)"\]/gy;

export function isObject(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function checkPath(text: string, field: string): void {
  segmentsOf(text, field);
}

/** The value at a path such as `$.detail.items[0].id`, or `undefined` when the event has none there. */
export function valueAt(event: unknown, path: string): unknown {
  return segmentsOf(path, "path").reduce(memberOf, event);
}

/** Reads a member of a JSON value. It never returns an array's `length` or an inherited property. */
export function memberOf(value: unknown, name: string): unknown {
  if (Array.isArray(value)) return /^\d+$/.test(name) ? value[Number(name)] : undefined;
  return isObject(value) && Object.hasOwn(value, name) ? value[name] : undefined;
}

function segmentsOf(text: string, field: string): string[] {
  const matches = [...text.slice(1).matchAll(SEGMENT)];
  const read = text.startsWith("$") ? matches.reduce((length, [whole]) => length + whole.length, 1) : 0;
  if (read === 0 || read < text.length) {
    const form = "A path is $ and then .name, ['name'] or [0] parts, such as $.detail.items[0].id";
    throw invalid(field, `At position ${read + 1}: ${form}`);
  }
  return matches.map((match) => match.slice(1).join(""));
}
