import { derivedId } from "../model/ids.js";

export const MAX_NAME_LENGTHS = { scripts: 30, queues: 30, other: 128 };

export function maxNameLengthIn(section: string): number {
  return section === "scripts" || section === "queues" ? MAX_NAME_LENGTHS[section] : MAX_NAME_LENGTHS.other;
}

/** Six characters that follow from the text alone. */
export function tagOf(...parts: unknown[]): string {
  return derivedId(...parts)
    .slice(-6)
    .toUpperCase();
}

export function tagged(name: string, original: string, longest: number): string {
  return `${name.slice(0, longest - 7)}_${tagOf(original)}`;
}

/** A name that Belfry takes. One that loses letters gets a tag, so that it stays apart from its like. */
export function fitName(original: string, longest: number): string {
  const upper = original.toUpperCase();
  const name = upper.replace(/[^A-Z0-9_$#]/g, "_").replace(/^(?![A-Z_])/, "_");
  return name.length > longest || /[^ -~]/.test(upper) ? tagged(name, upper, longest) : name;
}

/** A series may keep one schema before its name. */
export function fitSeriesName(original: string): string {
  const dot = original.indexOf(".");
  const parts = dot < 0 ? [original] : [original.slice(0, dot), original.slice(dot + 1)];
  return parts.map((part) => fitName(part, MAX_NAME_LENGTHS.other)).join(".");
}

export function baseName(name: string): string {
  return name.slice(name.lastIndexOf(".") + 1);
}
