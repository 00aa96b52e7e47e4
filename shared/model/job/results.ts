import type { Instant } from "../../calendar/index.js";
import { lateFrom } from "../deadline/deadline.js";
import { median, usualRangeOf } from "../prediction/durations.js";
import { type EndStatus, isEnd } from "../task/status.js";
import { asOfOf, hasFailed, isOpen, type Task, type UsualDuration } from "../task/task.js";
import type { Job, RunResult } from "./job.js";

export const DEFAULT_MAX_FAILURES = 16;
export const RECENT_RESULTS = 25;
const ENDS_REMEMBERED = 40;

export function resultOf(task: Task): RunResult | undefined {
  const { id, status, startedAt, endedAt } = task;
  if (!isEnd(status) || endedAt === undefined) return undefined;
  const durationMs = startedAt === undefined ? undefined : endedAt - startedAt;
  return {
    id,
    status,
    asOf: asOfOf(task),
    durationMs,
    waitedMs: task.waited?.ms || undefined,
    resolved: task.resolution && true,
  };
}

/** Lists the task among those that are under way, or takes it off that list. */
export function noteRunning(job: Job, task: Task): Job {
  const isListed = job.running.includes(task.id);
  if (!isOpen(task)) return isListed ? { ...job, running: job.running.filter((id) => id !== task.id) } : job;
  const isBesideCurrent = task.next !== undefined || task.options.schedule?.overlap === true;
  const hasStarted = task.startedAt !== undefined && !job.counted.includes(`${task.id}.${task.attempt}`);
  return !isListed && hasStarted && isBesideCurrent ? { ...job, running: [...job.running, task.id] } : job;
}

/** Adds the task to the job's recent results. A task that is among them already is replaced. */
export function withResult(job: Job, task: Task, result: RunResult): Job {
  const others = job.recent.filter(({ id }) => id !== task.id);
  const recent = [result, ...others].sort((a, b) => b.asOf - a.asOf).slice(0, RECENT_RESULTS);
  // Repairing or running an earlier date must not hide how a later date went.
  const isRepair = task.restarts > 0 || task.resolutions !== undefined || (task.extra && task.trigger === undefined);
  const isLast = !isRepair || result.asOf >= (job.lastRun?.asOf ?? result.asOf);
  const lastStarted =
    task.leg === 0 || ((task.resolution || task.backfill !== undefined) && !isLast) ? job.lastStarted : task.id;
  const lastSuccessAt =
    result.status === "finished" ? Math.max(job.lastSuccessAt ?? 0, task.endedAt ?? 0) : job.lastSuccessAt;
  const firstStart = isRepair ? undefined : (task.history[0] ?? task).startedAt;
  const lastLatenessMs = firstStart === undefined ? job.lastLatenessMs : Math.max(0, firstStart - lateFrom(task));
  return { ...job, recent, lastRun: isLast ? result : job.lastRun, lastStarted, lastSuccessAt, lastLatenessMs };
}

/** Records how an attempt ended, or what an operator has resolved it to. Doing that twice has no further effect. */
export function countResult(job: Job, task: Task, now: Instant): Job {
  const result = resultOf(task);
  const key = `${task.id}.${task.attempt}${task.resolution ? `.${task.resolutions}` : ""}`;
  if (!result || job.counted.includes(key)) return job;
  const was = tally(task, task.resolution?.countedAs);
  const is = tally(task, result.status);
  const isNewTriggered = task.trigger !== undefined && task.restarts === 0 && !task.resolution?.countedAs;
  const counted: Job = {
    ...withResult(job, task, result),
    runs: job.runs + is.runs - was.runs,
    failures: Math.max(0, job.failures + is.failures - was.failures),
    triggeredRuns: isNewTriggered ? (job.triggeredRuns ?? 0) + 1 : job.triggeredRuns,
    counted: [...job.counted, key].slice(-ENDS_REMEMBERED),
  };
  // A backfill must not disturb the regular runs, so its failures do not break the job.
  if (task.backfill !== undefined) return counted;
  if (task.resolution?.countedAs) return withFailuresInARow(counted, recount(counted, is.failures - was.failures), now);
  return is.runs === 0 ? counted : withFailuresInARow(counted, is.failures ? job.failuresInARow + 1 : 0, now, true);
}

/** A task that never started, was killed or was passed is neither a run nor a failure. */
function tally({ startedAt }: Task, status: EndStatus | undefined): { runs: number; failures: number } {
  const failed = startedAt !== undefined && status !== undefined && hasFailed({ status });
  return { runs: Number(failed || (startedAt !== undefined && status === "finished")), failures: Number(failed) };
}

/** Works out the failures in a row after a result has been corrected by `change`. */
function recount({ recent, failuresInARow }: Job, change: number): number {
  const runs = recent.filter((run) => run.durationMs !== undefined && (run.status === "finished" || hasFailed(run)));
  const sinceSuccess = runs.findIndex(({ status }) => status === "finished");
  return sinceSuccess >= 0 ? sinceSuccess : Math.max(0, failuresInARow + change);
}

export function hasFailedTooOften({ options, failuresInARow, failuresForgiven }: Job): boolean {
  return failuresInARow - failuresForgiven >= (options.maxFailures ?? DEFAULT_MAX_FAILURES);
}

/** A later success does not enable a broken job, but a corrected count does. */
function withFailuresInARow(before: Job, failuresInARow: number, now: Instant, staysBroken = false): Job {
  const job = { ...before, failuresInARow, failuresForgiven: Math.min(before.failuresForgiven, failuresInARow) };
  if (hasFailedTooOften(job)) return job.broken ? job : { ...job, broken: { at: now, failures: failuresInARow } };
  const isCorrected = job.broken && !staysBroken && failuresInARow < before.failuresInARow;
  return isCorrected ? { ...job, broken: undefined, enabled: { at: now, missed: "first" } } : job;
}

/** Whether a run of the job has failed, and none has made up for that since. */
export function isFailing({ failuresInARow, lastRun }: Job): boolean {
  return failuresInARow > 0 || (lastRun?.durationMs !== undefined && hasFailed(lastRun));
}

/** The recent runs that finished by themselves, newest first, each with its duration without waiting time. */
export function successfulRunsOf({ recent }: Job): { id: string; ms: number }[] {
  return recent.flatMap(({ id, status, durationMs, waitedMs = 0, resolved }) =>
    status === "finished" && durationMs !== undefined && !resolved ? [{ id, ms: durationMs - waitedMs }] : [],
  );
}

/** Until the job has enough runs of its own, those from before a migration count too. */
function durationsOf(job: Job, except?: string): number[] {
  const own = successfulRunsOf(job).flatMap(({ id, ms }) => (id === except ? [] : [ms]));
  return [...own, ...(job.pastDurations ?? []).slice(0, RECENT_RESULTS - job.recent.length)];
}

export function usualDurationOf(job: Job): number | undefined {
  return median(durationsOf(job));
}

/** `except` is the task that is to be judged, which must not be part of its own history. */
export function usualRangeOfJob(job: Job, except?: string): UsualDuration | undefined {
  return usualRangeOf(durationsOf(job, except));
}
