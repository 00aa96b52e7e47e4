import { formatDuration } from "../../calendar/index.js";
import { holdsJobs } from "../../model/manifest.js";
import type { ParameterValue } from "../../model/parameters/index.js";
import { asTruth } from "../../sql/convert.js";
import { asDate, asNumber, asText, type DateGuess, isSqlDate, isSqlInterval, type SqlValue } from "../../sql/index.js";
import { readInterval } from "../../sql/intervals.js";
import { withCause } from "../../time/with-cause.js";
import { ImportRefusal, type Place, reasonOf, type Subject } from "../findings.js";
import type { ImportResult } from "../import-result.js";
import { localText, type SourceTime } from "../moment.js";
import { distinctNotes, noteOfGuess, type Value, type ValueNote } from "./value.js";

/** Bodies, values, and a task's parameters, which come in upper case. */
const MAY_BE_SECRET = /action|what|value|default|^[A-Z]/;

/** These tune the database or its log. A job does the same work without them. */
const WITHOUT_EFFECT =
  /^(resource_plan|resource_consumer_group|job_weight|instance_stickiness|allow_runs_in_restricted_mode|system|user_operations)$/;

/** What a session of an American database has. Only the settings that can change a body's result are here. */
const USUAL_SETTINGS: Record<string, RegExp> = {
  NLS_TERRITORY: /^AMERICA$/i,
  NLS_NUMERIC_CHARACTERS: /^\.,$/,
  NLS_CALENDAR: /^GREGORIAN$/i,
  NLS_DATE_FORMAT: /^DD-MON-RR$/i,
  NLS_DATE_LANGUAGE: /^(AMERICAN|ENGLISH)$/i,
  NLS_TIMESTAMP_FORMAT: /^DD-MON-RR HH\.MI\.SSXFF AM$/i,
  NLS_TIMESTAMP_TZ_FORMAT: /^DD-MON-RR HH\.MI\.SSXFF AM TZR$/i,
  NLS_SORT: /^BINARY$/i,
  NLS_COMP: /^BINARY$/i,
};

/** A call's arguments or an object's attributes. It knows which were read, so that none is dropped silently. */
export class Attributes {
  notes: ValueNote[] = [];
  private readonly seen = new Set<string>();

  constructor(
    private readonly imported: ImportResult,
    readonly place: Place,
    readonly values = new Map<string, Value>(),
  ) {}

  /** Whether it is given and not NULL. OceanBase writes NULL as the text 'null'. */
  has(name: string): boolean {
    const { value = null, fault } = this.values.get(name) ?? {};
    return fault !== undefined || (value !== null && !(typeof value === "string" && /^\s*null\s*$/i.test(value)));
  }

  copy(): Attributes {
    const copy = new Attributes(this.imported, this.place, new Map(this.values));
    copy.note(...this.notes);
    return copy;
  }

  /** A copy that has only this field. */
  only(name: string): Attributes {
    return new Attributes(this.imported, this.place, new Map([...this.values].filter(([key]) => key === name)));
  }

  note(...notes: ValueNote[]): void {
    if (notes.length > 0) this.notes = distinctNotes([...this.notes, ...notes]);
  }

  placeOf(name: string): Place {
    return this.values.get(name)?.place ?? this.place;
  }

  /** Marks fields that ask for nothing that Belfry does not do anyway. */
  pass(...names: string[]): void {
    for (const name of names) this.seen.add(name);
  }

  wasRead(...names: string[]): boolean {
    return names.some((name) => this.seen.has(name));
  }

  private read<Result>(
    name: string,
    convert: (value: NonNullable<SqlValue>, all: Value) => Result,
  ): Result | undefined {
    this.seen.add(name);
    const found = this.values.get(name);
    if (!found || !this.has(name)) return undefined;
    try {
      if (found.fault !== undefined) throw new ImportRefusal(found.fault);
      return found.value === null ? undefined : convert(found.value, found);
    } catch (error) {
      const reason = MAY_BE_SECRET.test(name) ? reasonOf(error).replace(/".*"/s, "some text") : reasonOf(error);
      throw withCause(new ImportRefusal(`${name} cannot be worked out. ${reason}`, found.place), error);
    }
  }

  text(name: string): string | undefined {
    return this.read(name, asText);
  }

  /** No job is lost over its comments. */
  comments(): string | undefined {
    try {
      return this.text("comments");
    } catch (error) {
      this.imported.ignore(this.placeOf("comments"), `Only the comments are left out: ${reasonOf(error)}`);
      return undefined;
    }
  }

  need(name: string): string {
    const text = this.text(name);
    if (text === undefined) throw new ImportRefusal(`${name} is missing.`);
    return text;
  }

  word(name: string): string | undefined {
    return this.text(name)?.trim().toUpperCase();
  }

  number(name: string): number | undefined {
    return this.read(name, (value) => Number(String(asNumber(value))));
  }

  /** TRUE or FALSE, or Y or N. */
  flag(name: string): boolean | undefined {
    return this.read(name, (value) => (/^[YN]$/i.test(asText(value)) ? /Y/i.test(asText(value)) : !!asTruth(value)));
  }

  /** `hasZone` says that the date names its zone, and does not merely take the session's. */
  moment(name: string): (SourceTime & { hasZone: boolean }) | undefined {
    return this.read(name, (value, { zone, computed, dateMask, place }) => {
      const onGuess = (guess: DateGuess): void => this.note(noteOfGuess(guess, place));
      const date = asDate(value, { now: this.imported.settings.now, zone, dateMask, onGuess });
      return { wall: date.wall, zone: date.zoned?.zone ?? zone, computed, hasZone: date.zoned !== undefined };
    });
  }

  /** A day-to-second interval, or a number of seconds. */
  duration(name: string): string | undefined {
    const milliseconds = this.read(name, (value) => {
      const interval = typeof value === "string" && value.includes(":") ? readInterval(value, "DAY", "SECOND") : value;
      const isDays = isSqlInterval(interval) && interval.kind === "day-interval";
      return isDays ? interval.amount : Number(String(asNumber(interval))) * 1000;
    });
    return milliseconds ? formatDuration(milliseconds) : undefined;
  }

  /** As a task's parameter takes it. */
  parameter(name: string, type?: string): ParameterValue {
    const given = this.values.get(name)?.value ?? null;
    if (typeof given === "string" && (type ?? "string") === "string") return this.text(name) ?? given;
    if (type === "date" || (type === undefined && isSqlDate(given))) {
      const moment = this.moment(name);
      return moment ? localText(moment.wall).replace("T00:00:00", "") : null;
    }
    if (type === "string") return this.text(name) ?? null;
    if (typeof given === "boolean") return this.flag(name) ?? null;
    const digits = this.read(name, (value) => String(asNumber(value)));
    return digits === undefined ? null : String(Number(digits)) === digits ? Number(digits) : digits;
  }

  /** Reads the field that holds the job's NLS settings. */
  noteNls(name: string): void {
    if (!this.has(name) || this.values.get(name)?.fault !== undefined) return;
    const [place, detail] = [this.placeOf(name), nlsDifference(this.text(name) ?? "")];
    if (detail) this.note({ place, detail });
  }

  /**
   * Reports the notes, and what nobody has read. It names no value: one may be a password.
   * True if the jobs that this is about must come in held.
   */
  report(subject: string, about?: Subject): boolean {
    const { imported } = this;
    const job = about && holdsJobs(about.section) ? about.name : undefined;
    for (const [name, { place, value }] of this.values) {
      if (this.seen.has(name) || !this.has(name) || value === false) continue;
      const detail = `${subject}: ${name} has no equal in Belfry, and is left out.`;
      const advice = `${detail} Check that the work does not depend on it.`;
      if (WITHOUT_EFFECT.test(name)) imported.ignore(place, detail);
      else if (about && !job) imported.warn(place, advice, about);
      else imported.skip(place, advice, job);
    }
    const holds = this.notes.map((note) => {
      const isDateInDoubt = note.otherDate !== undefined && this.dependsOnDate(note.otherDate);
      imported.warn(
        note.place,
        `${subject}: ${note.detail}${isDateInDoubt ? " Until then it is held." : ""}`,
        about,
        note.kind,
      );
      return note.mustHold === true || isDateInDoubt;
    });
    return holds.includes(true);
  }

  /** A start in the past changes nothing for a job that runs every day. */
  private dependsOnDate(otherDate: number): boolean {
    const rule = String(this.values.get("repeat_interval")?.value);
    const runsDaily = /FREQ\s*=\s*(DAI|HOUR|MINUTE|SECOND)LY/i.test(rule) && !/INTERVAL\s*=(?!\s*0*1\b)/i.test(rule);
    if (!runsDaily || this.has("end_date")) return true;
    return Math.max(otherDate, this.moment("start_date")?.wall ?? Infinity) > this.imported.settings.now;
  }
}

/** What to say of a job's NLS_ENV, unless it has only the usual settings. */
function nlsDifference(environment: string): string | undefined {
  const unusual = [...environment.matchAll(/\b(NLS_\w{1,30})='([^']{0,100})'/gi)]
    .filter(([, name = "", value = ""]) => USUAL_SETTINGS[name.toUpperCase()]?.test(value) === false)
    .map(([setting]) => setting);
  if (unusual.length === 0) return undefined;
  return `It ran with ${unusual.slice(0, 9).join(" ")}, and now gets the connection's NLS settings. If its body converts or sorts by them, set them there with ALTER SESSION.`;
}
