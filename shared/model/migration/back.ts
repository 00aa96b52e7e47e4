import type { Instant } from "../../calendar/index.js";
import { MINUTE } from "../clock.js";
import {
  enabledFrom,
  hasUndecidedRunTime,
  type MigratingJob,
  type MigrationStep,
  mayStillSwitch,
  type Situation,
  switchIn,
  timingOf,
  WAITING_FOR_SCHEDULER,
  wasSwitchedLate,
  windowBefore,
  withHandover,
  withRecord,
} from "./handover.js";
import type { Handover } from "./record.js";

const WAITING_FOR_RUN: MigrationStep = { status: "waiting", detail: "Waiting for its run in Belfry to end" };

/** Returns the first step of a job that Belfry runs, and that is to go back. */
export function startGoingBack(situation: Situation): MigrationStep {
  const { job, source, sourceNow, now, timetable, tasks } = situation;
  if (mayStillSwitch(situation)) return { status: "working", detail: "Waiting for a moment between two runs" };
  if (job.completed) return { status: "stays", detail: "It has completed in Belfry, so it stays off at the source." };
  if (source.enabled || job.disabled || job.broken) return { change: (each) => returned(each, situation, undefined) };

  const { leadMs, marginMs } = timingOf(situation);
  const window = windowBefore(timetable, Math.max(sourceNow, now), leadMs, marginMs);
  if (!window) return { status: "stays", detail: "Its last run in Belfry is too close to move it." };
  if (hasUndecidedRunTime(situation, window.first)) return WAITING_FOR_SCHEDULER;
  // The source must not start a run beside one of Belfry's, unless the job's runs may overlap anyway.
  const hasLongGap = window.first - (tasks.nextAt ?? window.first) > 2 * (leadMs + marginMs);
  if (!job.options.schedule?.overlap && (tasks.isRunning || hasLongGap)) return WAITING_FOR_RUN;
  const handover = { ...window, since: sourceNow };
  return { change: (each) => withHandover(disabledFrom(each, situation, window.first), "switching-on", handover) };
}

/** Returns the next step of a job that is being switched on at the source. */
export function whileSwitchingOn(situation: Situation, handover: Handover): MigrationStep {
  const { job, source, sourceNow, now, goal, tasks } = situation;
  if (source.enabled) return afterSwitch(situation, handover);
  // Belfry may have started the first run before the handover was stored, or a user may have enabled the job since.
  const hasStopped =
    job.disabled?.from === handover.first && (tasks.nextAt ?? Number.POSITIVE_INFINITY) <= handover.first;
  if (goal === "back" && hasStopped && sourceNow <= handover.notAfter) {
    return { status: "working", detail: "Switching it on at the source", switch: switchIn(situation, handover, "on") };
  }
  if (mayStillSwitch(situation)) return { status: "working", detail: "Waiting for a moment between two runs" };
  // The source cannot make up run times, so Belfry takes the job again and runs them. A job that has had its last run
  // at the source is off there too, and its last start shows that.
  const from = Math.max(handover.first, (source.lastStart ?? 0) + 1);
  const misses = (job.migration.misses ?? 0) + 1;
  return {
    change: (each) =>
      withRecord(each.disabled?.from === undefined ? each : enabledFrom(each, from, now), {
        ...{ step: "moved", handover: undefined, misses },
      }),
  };
}

function afterSwitch(situation: Situation, handover: Handover): MigrationStep {
  const { job, source, timetable, tasks, now } = situation;
  const { alteredAt } = source;
  const later = job.recurring && wasSwitchedLate(handover, alteredAt) && timetable.seek(alteredAt + 1, 1)?.at;
  const first = later || handover.first;
  if (first !== handover.first || !job.disabled) {
    return { change: (each) => withRecord(disabledFrom(each, situation, first), { handover: { ...handover, first } }) };
  }
  const hasRunsLeft = !tasks.isHeld && tasks.nextAt !== undefined && tasks.nextAt < Math.min(first, now + MINUTE);
  if (tasks.isRunning) return WAITING_FOR_RUN;
  if (hasRunsLeft) return { status: "working", detail: "Waiting for its last runs in Belfry" };
  return { change: (each) => returned(each, situation, first) };
}

function disabledFrom(job: MigratingJob, { user, now }: Situation, from: Instant): MigratingJob {
  const reason = `Being moved back to ${job.migration.source}`;
  // If `from` is moved later, the task that it had held is released, and keeps its run time.
  return { ...job, disabled: { by: user, at: now, reason, from }, enabled: { at: now, missed: "first" } };
}

function returned(job: MigratingJob, { user, now, source }: Situation, firstRun: Instant | undefined): MigratingJob {
  const disabled = source.enabled ? { by: user, at: now, reason: `Runs at ${job.migration.source}` } : job.disabled;
  return withRecord({ ...job, disabled }, { step: "returned", handover: undefined, misses: undefined, firstRun });
}
