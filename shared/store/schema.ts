import type { Instant } from "../calendar/index.js";

/**
 * The version of the storage format, which is stored in every item. A release reads its own format and all earlier
 * ones.
 */
export const FORMAT = 2;

export type Key = { pk: string; sk: string };

/**
 * The state table's indexes. Each is keyed on `<name>Pk` and `<name>Sk`, and lists the other attributes that it holds.
 * No index holds the document: an index can be out of date, so it is used only to find which items to read.
 */
export const INDEXES = {
  /** Tasks that want a slot, by queue, rank and time. */
  due: [],
  /** Items that the minute tick must look at, by time. */
  agenda: [],
  /** The next three indexes list tasks by status, by script, and by series or parent. Each is sorted by run time. */
  status: ["queue"],
  script: ["queue"],
  family: [],
} as const satisfies Record<string, readonly string[]>;

export type IndexName = keyof typeof INDEXES;

/** The prefixes of partition keys. IAM policies refer to them too. */
export const PREFIX = {
  task: "TASK#",
  definition: "DEF#",
  job: "JOB#",
  jobList: "JOBS#",
  series: "SERIES#",
  backfill: "BACKFILL#",
  action: "ACTION#",
  page: "PAGE#",
  batch: "BATCH#",
  ledger: "LEDGER#",
  link: "LINK#",
  guard: "GUARD#",
  log: "LOG#",
  applied: "APPLIED#",
  trigger: "TRIGGER#",
  event: "EVENT#",
  delivery: "DELIVERY#",
  posted: "POSTED#",
  migration: "MIGRATION#",
} as const;

export const SINGLE_ITEM = "-";

const YEAR_ONE = -62_135_596_800_000;

/** An instant as text that sorts by time. */
export function sortable(at: Instant): string {
  return String(Math.max(0, Math.round(at) - YEAR_ONE)).padStart(15, "0");
}

export function fromSortable(text: string): Instant {
  return Number(text.slice(0, 15)) + YEAR_ONE;
}

/** A prefix followed by this character sorts after every key that begins with that prefix. */
export const AFTER_ALL = "~";
