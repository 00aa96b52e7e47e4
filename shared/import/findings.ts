import { ScheduleError } from "../calendar/index.js";
import type { Finding } from "../model/api/manifests.js";
import { BelfryError } from "../model/errors.js";
import type { Section } from "../model/manifest.js";
import { SqlError } from "../sql/index.js";

export interface Place {
  file: string;
  line: number;
}

/** A file that cannot be read at all. Nothing is imported, from it or from the files beside it. */
export class SourceError extends BelfryError {
  constructor(
    readonly place: Place,
    reason: string,
  ) {
    super(400, "unreadable-file", `${place.file}:${place.line}: ${reason}`);
  }
}

/** One statement or object that cannot be imported. The rest goes on. */
export class ImportRefusal extends Error {
  constructor(
    reason: string,
    readonly place?: Place,
  ) {
    super(reason);
  }
}

/** The reason in a fault of the input. Any other error is Belfry's own, and is thrown on. */
export function reasonOf(error: unknown): string {
  if (error instanceof SourceError) throw error;
  const isOfInput = [ImportRefusal, SqlError, ScheduleError, BelfryError].some((type) => error instanceof type);
  if (!isOfInput || !(error instanceof Error)) throw error;
  return error.message;
}

/** A definition in Belfry that a finding is about. A finding about a script is also one about the jobs that run it. */
export interface Subject {
  section: Section;
  name: string;
}

export interface WarningFinding extends Finding {
  /** Without it, the warning is about what is defined on its line. */
  about?: Subject | Subject[];
  /**
   * A general warning holds for all jobs of a kind, so it does not mark them as needing a look. A warning of a first
   * run is dropped for a job that Belfry has already. One that changes a job's effect keeps a cut-over from moving it.
   */
  kind?: "general" | "first-run" | "changes-effect";
}

/** Stands for the name of a job that was lost before it had one. */
export const UNNAMED_JOB = "";

export interface SkippedFinding extends Finding {
  /** The job that did not come in, or the one that came in and is changed by what was left out. */
  job?: string;
  /** The definition that did not come in. */
  about?: Subject;
}

export class Findings {
  readonly warnings: WarningFinding[] = [];
  readonly skipped: SkippedFinding[] = [];
  readonly ignored: Finding[] = [];

  /** Something came in with a difference. `detail` names it, gives the difference and says what to do. */
  warn({ file, line }: Place, detail: string, about?: WarningFinding["about"], kind?: WarningFinding["kind"]): void {
    this.warnings.push({ file, line, detail, about, kind });
  }

  /** Something did not come in, and that loses a job or changes what one does. */
  skip({ file, line }: Place, detail: string, job?: string): void {
    this.skipped.push({ file, line, detail, job });
  }

  /** A definition did not come in, and so neither do the jobs that use it. */
  skipDefinition({ file, line }: Place, detail: string, about: Subject): void {
    this.skipped.push({ file, line, detail, about });
  }

  /** Something did not come in, and no job is the worse for it. */
  ignore({ file, line }: Place, detail: string): void {
    this.ignored.push({ file, line, detail });
  }

  /** Lists the subject as skipped if the work refuses it. */
  attempt<Result>(place: Place, subject: string, work: () => Result, job?: string): Result | undefined {
    try {
      return work();
    } catch (error) {
      this.skip((error instanceof ImportRefusal && error.place) || place, `${subject}: ${reasonOf(error)}`, job);
      return undefined;
    }
  }
}
