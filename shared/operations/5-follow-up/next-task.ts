import { withDefaults } from "../../model/task/parameters.js";
import { placeAt } from "../../model/task/position.js";
import {
  countResult,
  DEFAULT_MAX_FAILURES,
  isBroken,
  type Series,
  seriesAt,
  singleOccurrence,
  successorOf,
} from "../../model/task/series.js";
import { hasEnded, held, seriesOf, type Task } from "../../model/task/task.js";
import type { Context } from "../context.js";
import { Lookups } from "../lookups.js";
import { currentTaskOf } from "../tasks/find.js";
import { fromNextOpening, heldForWindow } from "../tasks/follow-window.js";
import { asInherited, newScheduleFrom, withHoldOf } from "../tasks/next-run.js";
import { predecessorsOf } from "../tasks/predecessors.js";
import { readFlow } from "../tasks/read-flow.js";
import { compileStored } from "../tasks/timetable.js";
import { changeTask, createTask } from "./change-task.js";

/**
 * Creates the series' next task, points this task at it, and counts the run, in that order. The next task's id is
 * derived and each attempt is counted only once, so all three steps can be repeated after a crash at any point.
 */
export async function advanceSeries(context: Context, task: Task): Promise<void> {
  const { store } = context;
  const key = seriesOf(task);
  const isCounted = task.name !== undefined || task.recurring || task.sequence > 1;
  const stored = isCounted ? await store.series.get(key) : undefined;
  const counted = countResult(stored?.id === task.series ? stored : seriesAt(task), task);
  const failures = isBroken(counted, asInherited(task))
    ? `Held after ${counted.failuresInARow} failures in a row`
    : undefined;

  let { next } = task;
  if (next === undefined && (hasEnded(task) || (task.run && task.options.schedule?.overlap))) {
    const successor = await successorFor(context, task);
    const created =
      successor &&
      (await createTask(context, failures ? held(successor, "failures", failures) : withHoldOf(task, successor)));
    next = created && { id: created.task.id, at: created.task.scheduledAt };
    if (next !== undefined)
      await changeTask(context, task.id, (now) => (now.next === undefined ? { ...now, next } : undefined));
  } else if (failures && counted !== stored) {
    await holdRest(context, counted, failures);
  }

  if (next === null && task.options.dropWhenComplete && hasEnded(task) && !task.extra) {
    if (stored?.id === task.series) await store.series.remove(key, stored);
    return;
  }
  if (!isCounted && !next) return;
  const revise = async (current: Series | undefined): Promise<Series | undefined> => {
    const series = current ?? seriesAt(task);
    if (series.id !== task.series) return undefined;
    const open =
      series.precreated && series.precreated > 1
        ? (await currentTaskOf(store, series))?.sequence
        : task.sequence + (next ? 1 : 0);
    return { ...countResult(series, task), sequence: Math.max(series.sequence, open ?? 0) };
  };
  await store.series.update(key, revise, stored);
}

/**
 * Drafts the series' next task. Returns null if the series is complete. Returns undefined if the answer depends on a
 * predecessor, whose follow-up will cause another try.
 */
async function successorFor({ store, clock }: Context, last: Task): Promise<Task | null | undefined> {
  const now = clock.now();
  const [task, from] = [asInherited(last), newScheduleFrom(last, now)];
  const lookups = new Lookups(store);
  let successor: Task | undefined;
  if (task.recurring || (from !== undefined && !task.options.flow)) {
    const { timetable, calendars, missing } = await compileStored(lookups, task);
    const { occurrence } = task.position;
    const date =
      from === undefined
        ? timetable.next(occurrence, { at: task.endedAt ?? task.startedAt ?? now })
        : timetable.seek(from, occurrence.run + 1);
    const blank = { ...successorOf(task, date ?? { ...occurrence, run: occurrence.run + 1 }, now), calendars };
    successor = placeAt(blank, timetable, date, blank.position.floor);
    // A missing calendar does not end the series. The next task is held until someone fixes the calendar.
    if (missing.length > 0) successor = held(successor ?? blank, "calendar", `Calendar ${missing[0]} does not exist`);
    successor ??= await heldForWindow(lookups, blank, now);
  } else {
    const predecessors = await store.tasks.getMany(predecessorsOf(task));
    if (predecessors.some(({ next }) => next === undefined)) return undefined;
    if (predecessors.some(({ next }) => next))
      successor = successorOf(task, singleOccurrence(task.position.occurrence.at), now);
  }
  if (!successor) return null;
  return withDefaults(
    (await readFlow(store, await fromNextOpening(lookups, successor))).task,
    (await lookups.script(task.script)).spec,
  );
}

/** Holds the remaining tasks after too many failures, in a series whose later tasks already exist. */
async function holdRest(context: Context, series: Series, detail: string): Promise<void> {
  let id = (await currentTaskOf(context.store, series))?.id;
  while (id !== undefined) {
    const { task } = await changeTask(context, id, (each) =>
      each.status === "scheduled" && series.failuresInARow >= (each.options.maxFailures ?? DEFAULT_MAX_FAILURES)
        ? held(each, "failures", detail)
        : undefined,
    );
    id = task?.next?.id;
  }
}
