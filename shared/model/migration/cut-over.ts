import type { Instant } from "../../calendar/index.js";
import { MINUTE, SECOND } from "../clock.js";
import {
  enabledFrom,
  hasUndecidedRunTime,
  localTimeIn,
  type MigratingJob,
  type MigrationStep,
  mayStillSwitch,
  type Situation,
  switchIn,
  timingOf,
  WAITING_FOR_SCHEDULER,
  windowBefore,
  withHandover,
  withRecord,
} from "./handover.js";
import type { Handover } from "./record.js";

/** A run time that is this recent may be one that the source is about to start. */
const LATE_START_MS = 2 * SECOND;
/** MySQL does not always show which event a session runs, and the run of another event may never end. */
const MAX_MYSQL_WAIT_MS = 10 * MINUTE;

/** Returns the next step of a job that is being switched off at the source. */
export function whileSwitchingOff(situation: Situation): MigrationStep {
  const { job, source, sourceNow, goal } = situation;
  const { handover } = job.migration;
  if (!source.enabled && handover) return afterSwitch(situation, handover);
  if (!source.enabled) return { change: (each) => moved(disabledAtSource(each), undefined) };
  if (goal === "cut-over" && handover && sourceNow <= handover.notAfter) {
    return {
      status: "working",
      detail: "Switching it off at the source",
      switch: switchIn(situation, handover, "off"),
    };
  }
  if (mayStillSwitch(situation)) return { status: "working", detail: "Waiting for a moment between two runs" };
  // The source still runs the job, so there is nothing to undo there.
  if (goal === "back") return { change: (each) => moved(each, undefined) };
  return planHandover(situation);
}

function disabledAtSource(job: MigratingJob): MigratingJob {
  return { ...job, disabled: job.disabled && { ...job.disabled, reason: `Disabled at ${job.migration.source}` } };
}

function moved(job: MigratingJob, firstRun: Instant | undefined): MigratingJob {
  return withRecord(job, { step: "moved", handover: undefined, misses: undefined, firstRun });
}

/** Such a job has no fixed run times. Each follows from when the last run started, so only the source knows the next. */
function followsLastRun({ options }: MigratingJob): boolean {
  return options.schedule?.expression !== undefined;
}

function planHandover(situation: Situation): MigrationStep {
  const { job, source, sourceNow, timetable } = situation;
  const { leadMs, marginMs } = timingOf(situation);
  const { next = 0 } = source;
  // DBMS_JOB forgets that a job was marked as broken if a run of it is under way.
  const mustBeIdle = followsLastRun(job) || source.scheduler === "dbms_job";
  if (mustBeIdle && (source.runs.length > 0 || next <= sourceNow + marginMs))
    return { status: "waiting", detail: "Waiting for its run at the source to end" };
  // A schedule without a start has no run times before its import. That matters if the source's clock is behind.
  const earliest = job.options.schedule?.start === undefined ? Math.max(sourceNow, job.anchor) : sourceNow;
  const window = followsLastRun(job)
    ? { first: next, notBefore: sourceNow, notAfter: Math.min(next - marginMs, sourceNow + leadMs + SECOND) }
    : windowBefore(timetable, earliest, leadMs, marginMs);
  if (!window) return { status: "stays", detail: "Its last run at the source is too close to move it." };
  if (hasUndecidedRunTime(situation, window.first)) return WAITING_FOR_SCHEDULER;
  const earlier = job.migration.handover;
  const recent = Math.max(sourceNow - LATE_START_MS, (source.alteredAt ?? 0) + 1);
  const since = earlier?.since ?? Math.min(recent, source.next ?? recent);
  const misses = earlier ? (job.migration.misses ?? 0) + 1 : 0;
  return { change: (each) => withHandover(withRecord(each, { misses }), "switching-off", { ...window, since }) };
}

function afterSwitch(situation: Situation, handover: Handover): MigrationStep {
  const { source, sourceNow, timetable, now } = situation;
  const note = (changes: Partial<Handover>): MigrationStep => ({
    change: (job) => withRecord(job, { handover: { ...handover, ...changes } }),
  });
  const { off, idleSince } = handover;
  if (!off) return note({ off: { at: sourceNow, runs: source.runs, wasDraining: source.draining === true } });

  const isRunning =
    source.scheduler === "mysql"
      ? source.runs.some((run) => off.runs.includes(run)) && sourceNow < off.at + MAX_MYSQL_WAIT_MS
      : source.runs.length > 0;
  if (isRunning && idleSince !== undefined) return note({ idleSince: undefined });
  if (isRunning) return { status: "waiting", detail: "Waiting for its run at the source to end" };
  if (idleSince === undefined) return note({ idleSince: sourceNow });
  const settling = { status: "working", detail: "Checking that the source has stopped running it" } as const;
  if (sourceNow < idleSince + timingOf(situation).settleMs) return settling;
  if (source.draining)
    return { ...settling, switch: { id: source.id, to: "drained", notBefore: 0, notAfter: sourceNow + MINUTE } };

  return {
    change: (job) => {
      // It ran in both places, and goes on in Belfry as it is.
      if (!job.disabled) return moved(job, undefined);
      if (!followsLastRun(job)) {
        const from = firstNotRun(situation, handover);
        return moved(enabledFrom(job, from, now), timetable.seek(from, 1)?.at);
      }
      const schedule = { ...job.options.schedule, start: localTimeIn(timetable, handover.first) };
      const restarted = { ...job, options: { ...job.options, schedule } };
      return moved(enabledFrom(restarted, handover.first, now), handover.first);
    },
  };
}

/**
 * Returns the instant from which the source has run no run time. That is the handover's, unless the source's last start
 * shows that it was too late to start an earlier one, or that it went on until somebody else switched it off.
 */
function firstNotRun({ source }: Situation, { first, since, off }: Handover): Instant {
  // pg_cron can be told to keep no history, and its history can be deleted.
  if (source.scheduler === "pg_cron" && source.lastStart === undefined) return first;
  const afterLastStart = Math.max(since, (source.lastStart ?? 0) + 1);
  // A draining job starts the runs that it had queued, so a late start is for an earlier run time.
  return off?.wasDraining ? Math.min(first, afterLastStart) : afterLastStart;
}
