import type { DateGuess, SqlValue } from "../../sql/index.js";
import type { Place } from "../findings.js";

/** Something that the report must say of each job or script that a value or a call ends up in. */
export interface ValueNote {
  place: Place;
  /** The difference, and what to do about it. The report puts the job's name before it. */
  detail: string;
  /** The job may do the wrong thing, so it must not come in enabled. */
  mustHold?: boolean;
  kind?: "changes-effect";
  /** The other date that a guessed date could be. Whether that matters depends on the job's schedule. */
  otherDate?: number;
}

/** What an expression gave. A fault counts only if the value is needed. */
export interface Value {
  value: SqlValue;
  fault?: string;
  /** The formula, if the value depends on the clock. */
  computed?: string;
  place: Place;
  /** The session's, when the value was worked out. */
  zone: string;
  dateMask?: string;
  composite?: Composite;
  notes?: ValueNote[];
}

/** One of the objects or arrays that CREATE_JOBS takes. */
export interface Composite {
  /** An array's elements, or the arguments that an object's constructor got by position. */
  items: (Value | undefined)[];
  attributes: Map<string, Value>;
}

export function quotedLiteral(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function noteOfGuess({ detail, otherDate }: DateGuess, place: Place): ValueNote {
  return {
    place,
    detail: `${detail} Check the dates, or write this one as TIMESTAMP 'YYYY-MM-DD HH:MI:SS'.`,
    otherDate,
  };
}

const MAX_NOTES = 20;

/** Each note once, and no more than anyone would read. Those that hold the job are the last to be left out. */
export function distinctNotes(notes: ValueNote[]): ValueNote[] {
  const distinct = new Map(notes.map((note) => [`${note.place.file}:${note.place.line}:${note.detail}`, note]));
  return [...distinct.values()].sort((a, b) => Number(b.mustHold ?? 0) - Number(a.mustHold ?? 0)).slice(0, MAX_NOTES);
}
