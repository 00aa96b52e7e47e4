import type { Instant, Occurrence, Timetable } from "../../calendar/index.js";
import { invalid } from "../errors.js";
import { derivedId } from "../ids.js";
import { belongsToJob, hasEnded, isOpen, type Task } from "./task.js";
import { withDate } from "./timing.js";

export const MAX_PRECREATED = 1000;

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

/** Returns the task after `task` in its series, with the same definition and no flow. */
export function successorOf(task: Task, occurrence: Occurrence, now: Instant, sequence = task.sequence + 1): Task {
  const floor = task.position.occurrence.at + 1;
  const options = { ...task.options, flow: undefined };
  return {
    ...newTask(idInSeries(task.series, sequence), { ...task, options }, occurrence, now),
    series: task.series,
    name: task.name,
    sequence,
    jobVersion: task.jobVersion,
    position: { occurrence, floor },
    skipped: task.skipped.filter(({ at }) => at >= floor),
  };
}

/** Returns the run times after the task's own, for a schedule whose tasks are created ahead. */
export function datesAhead({ options, position }: Task, timetable: Timetable): Occurrence[] {
  const refuse = (why: string): Error => invalid("schedule.precreate", `Tasks cannot be created ahead ${why}.`);
  if (!timetable.bounded) throw refuse("without until or maxRuns");
  if (options.flow) throw refuse("for a task that follows others");
  if (options.schedule?.repeat?.from === "end") throw refuse("when repeats count from the end of a run");
  const dates: Occurrence[] = [];
  for (let date = timetable.next(position.occurrence); date; date = timetable.next(date)) {
    if (dates.push(date) === MAX_PRECREATED) throw refuse(`for more than ${MAX_PRECREATED} runs`);
  }
  return dates;
}

/** Points each task at the one after it, and marks the last as the end of its series. */
export function linkedInOrder(tasks: Task[]): Task[] {
  return tasks.map((task, index) => {
    const next = tasks[index + 1];
    return { ...task, next: next ? { id: next.id, at: next.scheduledAt } : null };
  });
}

/** Whether the task's successor is to be created now. Usually that is when the task has ended. */
export function isReadyForNext(task: Task): boolean {
  const overlaps = task.run?.slot !== undefined && task.options.schedule?.overlap === true;
  return task.next === undefined && (hasEnded(task) || overlaps || task.needsNext === true);
}

/** Whether the task stands for its job, so that editing, holding or deleting it does the same to the job. */
export function standsForJob(task: Task): boolean {
  const isLatest = task.next === undefined || (task.needsNext === true && task.restarts === 0);
  return belongsToJob(task) && !task.extra && !task.options.schedule?.precreate && isOpen(task) && isLatest;
}
