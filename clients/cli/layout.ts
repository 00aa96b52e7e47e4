import { formatDuration } from "../../shared/calendar/duration.js";
import { findZone, zoneNamed } from "../../shared/time/zone.js";
import { isBody } from "./fields.js";
import { oneLine } from "./print.js";

export type Columns<Row> = Record<string, (row: Row) => unknown>;

const WIDEST_CELL = 160;
const INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z$/;
const WIDE = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}\uff01-\uff60]/gu;

let systemZone: string | undefined;

/** This machine's offset. If its zone is a region, Belfry's rules for that region are used, and not Node's. */
function ownOffsetAt(at: number): number {
  systemZone ??= process.env.TZ ? undefined : new Intl.DateTimeFormat().resolvedOptions().timeZone;
  const name = process.env.TZ || systemZone;
  return (name?.includes("/") ? findZone(name)?.offsetAt(at) : undefined) ?? -new Date(at).getTimezoneOffset() * 60_000;
}

/** Such as 2027-01-04 09:00:00 +01:00. Without a zone, in this machine's. */
export function time(instant: string | null | undefined, zone?: string): string {
  if (!instant) return "";
  const at = Date.parse(instant);
  const minutes = Math.round((zone ? zoneNamed(zone).offsetAt(at) : ownOffsetAt(at)) / 60_000);
  const wall = new Date(at + minutes * 60_000).toISOString().slice(0, 19).replace("T", " ");
  const offset = new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16);
  return `${wall} ${minutes === 0 ? "UTC" : `${minutes > 0 ? "+" : "-"}${offset}`}`;
}

export function duration(ms: number | null | undefined): string {
  if (ms === undefined || ms === null) return "";
  return ms < 10_000 ? `${(ms / 1000).toFixed(1)}s` : formatDuration(Math.round(ms / 1000) * 1000);
}

/** One item a line. */
export function lines<Item>(items: Item[], line: (item: Item) => string): string {
  return items.map(line).map(oneLine).join("\n");
}

export function textOf(value: unknown): string {
  if (value === undefined || value === null) return "";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (Array.isArray(value)) return value.map(textOf).join(", ");
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

function widthOf(text: string): number {
  return [...text.replace(/\p{M}/gu, "")].length + (text.match(WIDE)?.length ?? 0);
}

function padded(text: string, width: number): string {
  return text + " ".repeat(Math.max(width - widthOf(text), 0));
}

/** A column in which no row has a value is left out. Only the last column is ever cut short. */
export function table<Row>(rows: Row[], columns: Columns<Row>, whenEmpty: string): string {
  if (rows.length === 0) return whenEmpty;
  const filled = Object.entries(columns)
    .map(([heading, cell]) => [heading.toUpperCase(), ...rows.map((row) => oneLine(textOf(cell(row))))])
    .filter((cells) => cells.slice(1).some(Boolean));
  const aligned = filled.map((cells, index) => {
    if (index === filled.length - 1) return cells.map(shortened);
    const width = cells.reduce((widest, cell) => Math.max(widest, widthOf(cell)), 0);
    return cells.map((cell) => padded(cell, width));
  });
  const line = (row: number): string => aligned.map((cells) => cells[row]).join("  ");
  return Array.from({ length: rows.length + 1 }, (_, row) => line(row).trimEnd()).join("\n");
}

function shortened(text: string): string {
  const characters = [...text];
  return characters.length > WIDEST_CELL ? `${characters.slice(0, WIDEST_CELL - 3).join("")}...` : text;
}

/** One label and value a line; empty values are left out. A value's further lines stay under its first. */
export function record(entries: [label: string, value: unknown][]): string {
  const filled = entries.map(([label, value]) => [oneLine(label), textOf(value)] as const).filter(([, text]) => text);
  const width = Math.max(...filled.map(([label]) => widthOf(label))) + 2;
  const indented = (text: string): string => text.trimEnd().replace(/\r?\n/g, `\n${" ".repeat(width)}`);
  return filled.map(([label, text]) => padded(label, width) + indented(text)).join("\n");
}

/** A field's value, or for a field such as `createdAt` its time. */
export function readable(path: string, value: unknown): unknown {
  return /(At|Opening)$/.test(path) && typeof value === "string" && INSTANT.test(value) ? time(value) : value;
}

/** Every field of a value, under its path. */
export function flattened(value: unknown, path = ""): [string, unknown][] {
  const isNested = isBody(value) || (Array.isArray(value) && value.some(isBody));
  if (!isNested) return [[path, readable(path, value)]];
  return Object.entries(value).flatMap(([key, inner]) => flattened(inner, path ? `${path}.${key}` : key));
}
