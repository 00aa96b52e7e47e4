import type { Instant, Occurrence } from "../../calendar/index.js";
import { derivedId } from "../ids.js";
import { seriesOf, type Task } from "./task.js";
import { withDate } from "./timing.js";

export const DEFAULT_MAX_FAILURES = 16;
export const MAX_PRECREATED = 1000;

/** What the tasks of a named or recurring series have in common. */
export interface Series {
  /** The name, or the first task's id. */
  key: string;
  /** The first task's id. It tells this series from an earlier one of the same name. */
  id: string;
  /** The sequence number of the series' open task, or of a task shortly before it. */
  sequence: number;
  /** How many tasks were created ahead. */
  precreated?: number;
  /**
   * The id of the batch that submits the first task of a named series. The task is committed when that batch is
   * written.
   */
  batch?: string;
  runs: number;
  failures: number;
  failuresInARow: number;
  /** The latest attempts that were counted, as TASK_ID.ATTEMPT, so that no attempt is counted twice. */
  counted: string[];
}

export function seriesAt(task: Task): Series {
  const counts = { runs: 0, failures: 0, failuresInARow: 0, counted: [] };
  return { key: seriesOf(task), id: task.series, sequence: task.sequence, ...counts };
}

export function hasFailed(task: Task): boolean {
  return task.status === "error" || task.status === "unknown";
}

/** A task that never ran, or was killed, is neither a run nor a failure. */
export function countResult(series: Series, task: Task): Series {
  const end = `${task.id}.${task.attempt}`;
  const counts = task.startedAt !== undefined && (task.status === "finished" || hasFailed(task));
  if (!counts || series.counted.includes(end)) return series;
  return {
    ...series,
    runs: series.runs + 1,
    failures: series.failures + (hasFailed(task) ? 1 : 0),
    failuresInARow: hasFailed(task) ? series.failuresInARow + 1 : 0,
    counted: [...series.counted, end].slice(-20),
  };
}

/**
 * Whether the series must be held for failing too often. This is true at every multiple of `maxFailures`, so a released
 * series gets the same number of tries before it is held again.
 */
export function isBroken(series: Series, task: Task): boolean {
  const limit = task.options.maxFailures ?? DEFAULT_MAX_FAILURES;
  return (
    hasFailed(task) && task.startedAt !== undefined && series.failuresInARow > 0 && series.failuresInARow % limit === 0
  );
}

type Inherited = "script" | "owner" | "options" | "parameters" | "anchor" | "recurring" | "calendars";

/**
 * Returns a new scheduled task. It is the first of its own series, unless the caller then sets `series` and `sequence`.
 */
export function newTask(id: string, from: Pick<Task, Inherited>, occurrence: Occurrence, now: Instant): Task {
  const { script, owner, options, anchor, recurring, calendars } = from;
  return withDate({
    ...{ id, script, owner, options, anchor, recurring, calendars },
    parameters: { given: from.parameters.given, hidden: from.parameters.hidden },
    revision: 0,
    pending: [],
    createdAt: now,
    series: id,
    sequence: 1,
    position: { occurrence, floor: 0 },
    skipped: [],
    scheduledAt: occurrence.at,
    status: "scheduled",
    attempt: 1,
    retries: 0,
    restarts: 0,
    history: [],
    leg: 0,
    followers: [],
    children: {},
  });
}

export function singleOccurrence(at: Instant): Occurrence {
  return { at, base: at, run: 1, repeat: 1 };
}

/** The id is derived from the series and the sequence number, so creating the next task twice gives only one task. */
export function idInSeries(series: string, sequence: number): string {
  return sequence === 1 ? series : derivedId(series, sequence);
}

export function successorOf(task: Task, occurrence: Occurrence, now: Instant): Task {
  const { flow, ...options } = task.options;
  const follows = flow?.reschedule === true;
  const floor = task.position.occurrence.at + 1;
  return {
    ...newTask(
      idInSeries(task.series, task.sequence + 1),
      { ...task, options: follows ? task.options : options },
      occurrence,
      now,
    ),
    series: task.series,
    name: task.name,
    sequence: task.sequence + 1,
    position: { occurrence, floor },
    skipped: task.skipped.filter(({ at }) => at >= floor),
    flow: follows ? { date: occurrence.at, seen: {}, spent: flow.after, missedBefore: task.endedAt ?? now } : undefined,
  };
}
