import type { Instant } from "../calendar/index.js";

/** Every item carries this. A release reads its own format and all earlier ones. */
export const FORMAT = 2;

export type Key = { pk: string; sk: string };

/**
 * The state table's indexes, keyed on `<name>Pk` and `<name>Sk`, with the attributes that each holds beside its keys.
 * None holds the document: an index lags, so it only says where to look.
 */
export const INDEXES = {
  /** Tasks that want a slot, by queue, rank and time. */
  due: [],
  /** Items that the minute tick must look at, by time. */
  agenda: [],
  /** Tasks by status, script, and series or parent, each by date. */
  status: ["queue"],
  script: ["queue"],
  family: [],
} as const satisfies Record<string, readonly string[]>;

export type IndexName = keyof typeof INDEXES;

/** The beginnings of partition keys, which IAM policies name too. */
export const PREFIX = {
  task: "TASK#",
  definition: "DEF#",
  series: "SERIES#",
  batch: "BATCH#",
  ledger: "LEDGER#",
  link: "LINK#",
  guard: "GUARD#",
  log: "LOG#",
  applied: "APPLIED#",
  trigger: "TRIGGER#",
  delivery: "DELIVERY#",
  posted: "POSTED#",
} as const;

export const ONLY = "-";

const YEAR_ONE = -62_135_596_800_000;

/** An instant as text that sorts by time. */
export function sortable(at: Instant): string {
  return String(Math.max(0, Math.round(at) - YEAR_ONE)).padStart(15, "0");
}

export function instantOf(text: string): Instant {
  return Number(text.slice(0, 15)) + YEAR_ONE;
}

/** Sorts after every key that begins with the same text. */
export const LAST = "~";
