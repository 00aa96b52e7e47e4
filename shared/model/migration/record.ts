import type { Instant } from "../../calendar/index.js";

export const MIGRATION_STEPS = ["switching-off", "moved", "switching-on", "returned"] as const;

/** One try at passing a job from one scheduler to the other. It is stored before the source is touched. */
export interface Handover {
  /** The first run time that belongs to the scheduler which takes the job. */
  first: Instant;
  /** The source is switched only between these two times on its own clock. No run time lies between them. */
  notBefore: Instant;
  notAfter: Instant;
  /** Run times before this one are the source's own affair, even if it did not run them. */
  since: Instant;
  /** When the job was first seen to be off at the source, with the runs that were then under way. */
  off?: { at: Instant; runs: string[]; wasDraining: boolean };
  /** Since when no run has been seen at the source. */
  idleSince?: Instant;
}

/** Where a job came from, and how far it has been moved. It is on the job's item, so it changes with the job's state. */
export interface JobMigration {
  source: string;
  id: string;
  sourceName: string;
  /** Of the definition at the source that was imported. */
  fingerprint: string;
  /** Of the script and the schedule in Belfry, as they were imported. */
  imported: { script: string; schedule: string };
  to: string;
  runOn?: string;
  step: (typeof MIGRATION_STEPS)[number];
  handover?: Handover;
  /** The tries that came too late for their window. Each makes the next one plan further ahead. */
  misses?: number;
  /** Until then, a switch that was sent earlier may still take effect. */
  quietUntil?: Instant;
  /** The first run time of the scheduler that took the job last. */
  firstRun?: Instant;
}

/** What is remembered of a database whose jobs have been moved. */
export interface MigrationSource {
  name: string;
  agent?: string;
  zone?: string;
  /** The tags of the jobs that it had at the first cut-over, one after the other. */
  known: string;
}

/** Leads from a job at the source to the job in Belfry, and outlives that job. */
export interface MigrationLink {
  id: string;
  jobId: string;
}
