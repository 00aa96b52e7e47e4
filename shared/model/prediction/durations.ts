import type { Instant } from "../../calendar/index.js";
import { SECOND } from "../clock.js";
import type { Task, UsualDuration } from "../task/task.js";

/** With fewer successful runs than this, no run counts as unusual. */
export const MIN_RUNS_FOR_UNUSUAL = 5;
const UNUSUAL_FACTOR = 2;
const UNUSUAL_DEVIATIONS = 5;
/** A cold start alone can make a short run take several times as long. */
const MIN_UNUSUAL_DIFFERENCE_MS = 2 * SECOND;

export function median(values: number[]): number | undefined {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

/** How long the present attempt has worked by `now`, or had worked when it ended. */
export function workedMs({ startedAt, endedAt, waited }: Task, now: Instant): number {
  if (startedAt === undefined) return 0;
  return Math.max(0, (waited?.since ?? endedAt ?? now) - startedAt - (waited?.ms ?? 0));
}

/**
 * Counts the time that an attempt spends suspended, or waiting for a slot to resume in. The time that it waits for its
 * children or steps is not counted, because they are doing its work.
 */
export function waitedOf(task: Task, now: Instant): Task["waited"] {
  if (task.startedAt === undefined) return undefined;
  const { ms = 0, since } = task.waited ?? {};
  const isWaiting = task.status === "suspended" && !task.awaitsChildren && !task.awaitsChain;
  if (isWaiting) return { ms, since: since ?? now };
  return since === undefined ? task.waited : { ms: ms + now - since };
}

/**
 * Returns the range outside which a run is unusual: twice or half the median, and wider for a job whose durations
 * vary a lot. The spread is the median absolute deviation, which one odd run in the history does not change.
 */
export function usualRangeOf(durations: number[]): UsualDuration | undefined {
  const ms = median(durations);
  if (ms === undefined || durations.length < MIN_RUNS_FOR_UNUSUAL) return undefined;
  const deviation = median(durations.map((each) => Math.abs(each - ms))) ?? 0;
  const margin = Math.max(UNUSUAL_DEVIATIONS * deviation, MIN_UNUSUAL_DIFFERENCE_MS);
  return { ms, min: Math.min(ms / UNUSUAL_FACTOR, ms - margin), max: Math.max(ms * UNUSUAL_FACTOR, ms + margin) };
}

/** Marks an attempt that has finished outside the usual range, or that is still running beyond it. */
export function withUnusualDuration(task: Task, usual: UsualDuration | undefined, now: Instant): Task {
  if (!usual || task.unusual || task.startedAt === undefined || task.resolution) return task;
  const durationMs = workedMs(task, now);
  const isFinished = task.status === "finished";
  const isLong = durationMs > usual.max && (isFinished || task.status === "running");
  const isShort = durationMs < usual.min && isFinished;
  return isLong || isShort ? { ...task, unusual: { durationMs, usualDurationMs: usual.ms } } : task;
}
