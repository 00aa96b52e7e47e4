import type { Instant } from "../calendar/index.js";
import type { Labels } from "../model/labels.js";
import { type Body, type Entry, holdsJobs, keyOf, type Manifest, type Section } from "../model/manifest.js";
import { Findings, type Place, SourceError } from "./findings.js";
import { labelsFor, type Source } from "./labels.js";
import { MAX_DEFINITIONS_BYTES } from "./limits.js";
import { fitName, fitSeriesName, maxNameLengthIn, tagged } from "./names.js";

export interface ImportSettings {
  now: Instant;
  /** The caller chose `now`, so "now" in the source is that moment and not the moment of writing. */
  isClockSet: boolean;
  zone: string;
  /** The caller chose `zone`, so it stands for MySQL's SYSTEM in a job's session too. */
  isZoneSet?: boolean;
  /** After how many failures in a row a MySQL event is held. */
  maxFailures?: number;
  connection: string;
  agent: string;
  mailFrom?: string;
  hold: boolean;
  /** What the Belfry has already. Unknown without a server. */
  existing?: Manifest;
  /** Hears each look into `existing`, for a caller that loads only what is needed. */
  onLookUp?: (section: Section, name: string) => void;
  /** The names that jobs outside this import have too, when a source is read in pages. */
  namesakes?: string[];
}

export interface FoundEntry extends Entry {
  place: Place;
  /** The SQL that a script's body is written in. A job has it if it was a MySQL event. */
  dialect?: "oracle" | "mysql" | "postgres";
  /** The job, or each job of this script, must not come in enabled. A warning gives the reason. */
  mustHold?: boolean;
}

export const DEFAULT_AGENT = "LOCAL";

/** The most that `maxFailures` takes, for sources that never give up. */
export const NEVER_GIVE_UP = 1_000_000;

/** What the readers of all sources have found so far. */
export class ImportResult extends Findings {
  readonly entries = new Map<string, FoundEntry>();
  readonly belfrySettings: Body = {};
  /** The jobs and triggers in Belfry that the files drop, by their keys. */
  readonly dropped = new Map<string, Place>();
  private readonly taken = new Set<string>();
  private size = 0;

  constructor(readonly settings: ImportSettings) {
    super();
  }

  /** A name in Belfry that nothing else in these files has. */
  claim(section: Section, original: string, place: Place): string {
    const longest = maxNameLengthIn(section);
    const isJob = holdsJobs(section);
    const takenKey = (name: string): string => keyOf({ section: isJob ? "series" : section, name });
    const fitted = isJob ? fitSeriesName(original) : fitName(original, longest);
    let name = fitted;
    for (let turn = 0; this.taken.has(takenKey(name)); turn++) {
      name = tagged(fitted, `${original} ${turn === 0 ? "" : `${place.line} ${this.taken.size} ${turn}`}`, longest);
    }
    this.taken.add(takenKey(name));
    if (name !== (isJob ? original : original.replace(".", "_")).toUpperCase()) {
      const why = name === fitted ? `a name has up to ${longest} letters, digits, _ $ or #` : `${fitted} is taken`;
      this.warn(place, `${original.slice(0, 300)} is called ${name} among the ${section}, as ${why}.`, {
        section,
        name,
      });
    }
    return name;
  }

  add(found: FoundEntry): void {
    // Through JSON, fields without a value go.
    const json = JSON.stringify(found.body);
    this.size += json.length;
    if (this.size > MAX_DEFINITIONS_BYTES)
      throw new SourceError(found.place, "The definitions come to more than 100 MB.");
    this.entries.set(keyOf(found), { ...found, body: JSON.parse(json) as Body | null });
  }

  /** Whether these files set out to define it, with or without success. */
  mentions(key: string): boolean {
    return this.entries.has(key) || (this.taken.has(key) && !key.startsWith("connections/"));
  }

  /** Has it made with its defaults, unless these files or the Belfry define it. */
  ensure(section: "queues" | "agents" | "users", name: string, place: Place): string {
    if (!this.entries.has(keyOf({ section, name }))) this.add({ section, name, body: null, place });
    return name;
  }

  existing(section: Section, name: string): Body | undefined {
    this.settings.onLookUp?.(section, name);
    return this.settings.existing?.[section]?.[name] ?? undefined;
  }

  /** The job of this name in Belfry, from whichever section the export has it in. */
  existingJob(name: string): Body | undefined {
    return this.existing("series", name) ?? this.existing("jobs", name);
  }

  /** The labels that say where a job came from, with those that it has got in Belfry since. */
  labels(name: string, source: Source, schema?: string): Labels {
    return labelsFor(source, schema, this.existingJob(name)?.labels);
  }
}

/** Numbers the second and later uses of a name, for jobs that have none of their own. */
export function numberer(): (name: string) => string {
  const uses = new Map<string, number>();
  return (name) => {
    const use = (uses.get(name) ?? 0) + 1;
    uses.set(name, use);
    return use === 1 ? name : `${name}_${use}`;
  };
}
