import type { Difference } from "../../model/api/manifests.js";
import { sameJson } from "../../model/change.js";
import type { Body } from "../../model/manifest.js";
import { mergePatch } from "../../model/merge-patch.js";
import type { Applied } from "../../store/store.js";
import type { Request } from "../context.js";

/** The plan for applying one entry of a manifest. */
export interface PlannedWrite extends Omit<Difference, "section" | "name"> {
  write?(request: Request): Promise<unknown>;
  /**
   * The record of what was applied, which is stored after the write. It is left out if the stored record is the same.
   */
  applied?: Applied;
  /** Writes a blocked script as unblocked, which it must be while its series are written. */
  unblock?(request: Request): Promise<unknown>;
}

export const NO_WRITE: PlannedWrite = { action: "none", fields: [] };

function isBody(value: unknown): value is Body {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function differingFields(before: unknown, after: unknown, path = ""): Difference["fields"] {
  if (sameJson(before, after)) return [];
  if (!isBody(before) || !isBody(after)) return [{ path, before, after }];
  return Object.keys({ ...before, ...after }).flatMap((key) =>
    differingFields(before[key], after[key], path ? `${path}.${key}` : key),
  );
}

export function patchBetween(before: unknown, after: unknown): unknown {
  if (!isBody(before) || !isBody(after)) return after ?? null;
  const keys = Object.keys({ ...before, ...after }).filter((key) => !sameJson(before[key], after[key]));
  return Object.fromEntries(keys.map((key) => [key, patchBetween(before[key], after[key])]));
}

/** The body with these dotted paths set. Undefined removes one. */
export function withFields(body: Body, paths: string[], valueAt: (path: string) => unknown): Body {
  const patchAt = (path: string): unknown =>
    path.split(".").reduceRight((inner: unknown, key) => ({ [key]: inner }), valueAt(path) ?? null);
  return paths.map(patchAt).reduce(mergePatch, body) as Body;
}

/**
 * Returns `wanted`, but with the live value of each field whose mark has not changed since the last apply. A mark is
 * what the entry said about a field whose live value may change for good reason: the formula of a computed date, or
 * whether the series is held.
 */
export function keeping(live: Body, wanted: Body, marks: Applied["marks"], applied: Applied | undefined): Body {
  const paths = Object.keys(marks).filter((path) => !applied || applied.marks[path] === marks[path]);
  return withFields(wanted, paths, (path) =>
    path.split(".").reduce((value: unknown, key) => (isBody(value) ? value[key] : undefined), live),
  );
}

export function ifNew(next: Applied, stored: Applied | undefined): Applied | undefined {
  return sameJson(next, stored ?? { marks: {} }) ? undefined : next;
}
