import type { Instant, Occurrence, Timetable } from "../../calendar/index.js";
import { stop } from "../../model/task/lifecycle.js";
import { placeAt } from "../../model/task/position.js";
import { failure } from "../../model/task/status.js";
import { hasBegun, held, released, type Task } from "../../model/task/task.js";
import type { Opening } from "../../model/window/openings.js";
import { boundsOf, WindowTimetable } from "../../model/window/timetable.js";
import type { Lookups } from "../lookups.js";
import { compileStored, windowsNamed } from "./timetable.js";

async function openFor(lookups: Lookups, task: Task): Promise<Opening | undefined> {
  const name = task.options.schedule?.window;
  const { open } = await lookups.openings();
  const windows = name === undefined ? [] : await windowsNamed(lookups, name);
  return windows?.some((window) => window.name === open?.name) ? open : undefined;
}

/** A task that an operator has moved or restarted does not wait for its window, and does not stop when it closes. */
function isOnWindow({ options, position, restarts }: Task): boolean {
  return (
    options.schedule?.window !== undefined && position.movedTo === undefined && !position.offGrid && restarts === 0
  );
}

/**
 * Returns the current opening of the task's window, but only if the task was already waiting when the window opened.
 */
async function openingFor(lookups: Lookups, task: Task): Promise<Opening | undefined> {
  const open = await openFor(lookups, task);
  return open && open.number > (task.afterOpening ?? 0) ? open : undefined;
}

export async function waitsForWindow(lookups: Lookups, task: Task): Promise<boolean> {
  return isOnWindow(task) && !hasBegun(task) && !(await openingFor(lookups, task));
}

/** Records on a task how many window openings there have been, so that it waits for the next one. */
export async function fromNextOpening(lookups: Lookups, task: Task): Promise<Task> {
  return task.options.schedule?.window === undefined
    ? task
    : { ...task, afterOpening: (await lookups.openings()).count };
}

/**
 * Holds the next task of a series whose windows are disabled or whose group is empty, because such a series has not
 * ended. Returns undefined if the series has no reason to wait.
 */
export async function heldForWindow(lookups: Lookups, next: Task, now: Instant): Promise<Task | undefined> {
  const { schedule } = next.options;
  if (schedule?.window === undefined) return undefined;
  const windows = (await windowsNamed(lookups, schedule.window)) ?? [];
  const { until, maxRuns } = boundsOf(schedule);
  const mayGoOn = now < until && next.position.occurrence.run <= maxRuns;
  return mayGoOn && (windows.length === 0 || windows.some(({ spec }) => spec.disabled))
    ? withoutOpening(next)
    : undefined;
}

function withoutOpening(task: Task): Task {
  return held(task, "calendar", `Window ${task.options.schedule?.window} has no further opening for it`);
}

/**
 * Updates a task after windows have opened or closed. A waiting task becomes due if its window has opened, and
 * otherwise moves to the next opening. A task that has begun is stopped if its window is closed and it has
 * `stopOnClose`.
 */
export async function followWindow(lookups: Lookups, task: Task, now: Instant): Promise<Task> {
  if (!isOnWindow(task)) return task;
  if (hasBegun(task)) {
    const { window, stopOnClose } = task.options.schedule ?? {};
    if (!stopOnClose || task.run?.verdict || (await openFor(lookups, task))) return task;
    return stop(task, { status: "killed", error: failure("window-closed", `Window ${window} has closed`) }, now);
  }
  const { timetable } = await compileStored(lookups, task);
  const { occurrence, floor } = task.position;
  const open = await openingFor(lookups, task);
  const date = (open && dateIn(open, task, timetable, now)) ?? timetable.seek(Math.max(floor, now + 1), occurrence.run);
  const placed = placeAt(task, timetable, date, floor);
  if (placed) return task.hold?.cause === "calendar" ? released(placed) : placed;
  return task.status === "scheduled" ? withoutOpening(task) : task;
}

/**
 * Returns the task's run time in this opening, or undefined if the task skips it or it is outside the series' bounds.
 */
function dateIn(
  { since }: Opening,
  { position, skipped }: Task,
  timetable: Timetable,
  now: Instant,
): Occurrence | undefined {
  const { at, run } = position.occurrence;
  if (!(timetable instanceof WindowTimetable) || !timetable.at(since, run)) return undefined;
  if (now < position.floor || skipped.some((date) => date.at === since)) return undefined;
  return timetable.at(at >= since && at <= now ? at : now, run);
}
