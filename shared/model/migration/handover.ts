import { type Instant, type Timetable, toWall } from "../../calendar/index.js";
import { listFrom } from "../../calendar/skip.js";
import { MINUTE, SECOND } from "../clock.js";
import type { Job } from "../job/job.js";
import type { CatalogJob, JobSwitch, Scheduler } from "./catalog.js";
import type { Handover, JobMigration } from "./record.js";

/*
 * Belfry and the source share no transaction, so each run time is given to one of them in advance:
 *
 *     previous run time      notBefore ........ notAfter      first
 *     ----------|----------------[=================]------------|---------->
 *        the old scheduler's       the source is switched       the new scheduler's
 *
 * The handover is stored first. The source is then switched inside the window, by its own clock, or not at all. So
 * whoever later finds the source switched knows that `first` is the boundary, even if the answer was lost. Whoever finds
 * it unswitched after the window knows that it never will be, and plans a new handover.
 */

export type MigrationGoal = "cut-over" | "back";
export type MigratingJob = Job & { migration: JobMigration };

/** All that the next step of one job depends on. The job was read before the source. */
export interface Situation {
  goal: MigrationGoal;
  job: MigratingJob;
  timetable: Timetable;
  /** The job's first run time that has not begun in Belfry, whether its task is held, and whether a run is under way. */
  tasks: { nextAt?: Instant; isHeld: boolean; isRunning: boolean };
  source: CatalogJob;
  sourceNow: Instant;
  now: Instant;
  /** How long a switch is expected to take to reach the source. */
  leadMs: number;
  user: string;
}

/** Either a change to store, after which the job is looked at again, or where the job stands. */
export type MigrationStep =
  | { change: (job: MigratingJob) => MigratingJob }
  | { status: "working" | "waiting" | "done" | "stays"; detail: string; switch?: JobSwitch };

/** `marginMs` keeps a switch away from run times. `settleMs` is how long a run that was starting takes to show. */
const TIMING: Record<Scheduler, { marginMs: number; settleMs: number }> = {
  mysql: { marginMs: 300, settleMs: 500 },
  pg_cron: { marginMs: 2 * SECOND, settleMs: 1500 },
  dbms_scheduler: { marginMs: 2 * SECOND, settleMs: 2 * SECOND },
  dbms_job: { marginMs: 2 * SECOND, settleMs: 2 * SECOND },
};

/** A switch that began inside its window has ended by then, because it waits at most a second for a lock. */
const GRACE_MS = 2 * SECOND;
const MAX_DATES_BEFORE_WINDOW = 1000;

export function windowBefore(
  timetable: Timetable,
  now: Instant,
  leadMs: number,
  marginMs: number,
): Pick<Handover, "first" | "notBefore" | "notAfter"> | undefined {
  const first = timetable.seek(now + leadMs + marginMs, 1)?.at;
  if (first === undefined) return undefined;
  const previous = listFrom(timetable, timetable.seek(now - marginMs, 1), MAX_DATES_BEFORE_WINDOW, first - 1).at(-1);
  const margin = Math.min(marginMs, Math.floor(0.3 * (first - (previous ?? Number.NEGATIVE_INFINITY))));
  const notBefore = Math.max(now, (previous ?? 0) + margin);
  return { first, notBefore, notAfter: Math.min(first - margin, Math.max(now + leadMs, notBefore) + SECOND) };
}

export function timingOf({ job, source, leadMs }: Situation): { leadMs: number; marginMs: number; settleMs: number } {
  return { ...TIMING[source.scheduler], leadMs: Math.min(leadMs * 2 ** (job.migration.misses ?? 0), MINUTE) };
}

export function withRecord(job: MigratingJob, changes: Partial<JobMigration>): MigratingJob {
  return { ...job, migration: { ...job.migration, ...changes } };
}

export function withHandover(job: MigratingJob, step: JobMigration["step"], handover: Handover): MigratingJob {
  return withRecord(job, { step, handover, quietUntil: handover.notAfter + GRACE_MS });
}

export function mayStillSwitch({ job, sourceNow }: Situation): boolean {
  return sourceNow <= (job.migration.quietUntil ?? 0);
}

export const WAITING_FOR_SCHEDULER: MigrationStep = {
  status: "waiting",
  detail: "Waiting for a run that blocks the source's scheduler",
};

/** A blocked scheduler decides on past run times only later, and would then go by the switch. */
export function hasUndecidedRunTime({ source, timetable }: Situation, first: Instant): boolean {
  return source.blockedSince !== undefined && (timetable.seek(source.blockedSince, 1)?.at ?? first) < first;
}

export function wasSwitchedLate({ first, notAfter }: Handover, alteredAt: Instant | undefined): alteredAt is Instant {
  return alteredAt !== undefined && alteredAt >= first && alteredAt <= notAfter + GRACE_MS;
}

export function switchIn({ source, timetable }: Situation, handover: Handover, to: JobSwitch["to"]): JobSwitch {
  const { notBefore, notAfter, first } = handover;
  return { id: source.id, to, notBefore, notAfter, nextLocal: localTimeIn(timetable, first) };
}

export function localTimeIn({ zone }: Timetable, at: Instant): string {
  return new Date(toWall(at, zone)).toISOString().slice(0, 19);
}

/** Enables the job so that it runs every run time from `from`, also those that have gone by. */
export function enabledFrom(job: MigratingJob, from: Instant, now: Instant): MigratingJob {
  return { ...job, disabled: undefined, broken: undefined, enabled: { at: now, missed: "first", from } };
}
