import { type Instant, type Occurrence, skipOccurrences, type Timetable } from "../../calendar/index.js";
import { atField } from "../../model/errors.js";
import { delayOf } from "../../model/task/flow.js";
import { pastSkipped } from "../../model/task/position.js";
import type { Task } from "../../model/task/task.js";
import { readyAt } from "../../model/task/timing.js";
import type { Lookups } from "../lookups.js";
import { compileStored } from "../tasks/timetable.js";

/** Yields the run times, from `from` on, of the future tasks of this task's series that do not exist yet. */
export async function* projectDates(
  lookups: Lookups,
  task: Task,
  from: Instant,
  now: Instant,
): AsyncGenerator<Instant, void> {
  const head = task.next === undefined && (await scheduledHeadOf(lookups, task));
  if (!head) return;
  const delay = task.recurring || !task.options.flow ? 0 : delayOf(task.options.flow);
  for await (const at of datesAfter(lookups, head, from - delay, now)) yield at + delay;
}

function taskWith(lookups: Lookups, id: string): Promise<Task | undefined> {
  return lookups.once(`task/${id}`, () => lookups.store.tasks.get(id));
}

/**
 * Returns the task whose schedule sets this task's run times: the task itself, or the first recurring task above it in
 * its flow.
 */
async function scheduledHeadOf(lookups: Lookups, task: Task): Promise<Task | undefined> {
  if (task.status === "held") return undefined;
  if (task.recurring) return task;
  for (const id of task.options.flow?.reschedule ? task.options.flow.after : []) {
    const head = await lookups.once(`scheduledHead/${id}`, async () => {
      const above = await taskWith(lookups, id);
      return above && scheduledHeadOf(lookups, above);
    });
    if (head) return head;
  }
  return undefined;
}

async function* datesAfter(lookups: Lookups, head: Task, from: Instant, now: Instant): AsyncGenerator<Instant, void> {
  let task = head;
  while (task.next) {
    const next = await taskWith(lookups, task.next.id);
    if (!next || next.deletedAt !== undefined || next.status === "held") return;
    if (next.scheduledAt >= from) yield next.scheduledAt;
    task = next;
  }
  if (task.next === null || task.status === "held") return;
  const { timetable } = await compileStored(lookups, task);
  const next = timetable.next(task.position.occurrence, { at: Math.max(now, readyAt(task)) });
  let date = pastSkipped(timetable, firstFrom(timetable, next, from), task.skipped);
  while (date) {
    yield date.at;
    date = pastSkipped(timetable, timetable.next(date), task.skipped);
  }
}

function firstFrom(timetable: Timetable, date: Occurrence | undefined, from: Instant): Occurrence | undefined {
  const ahead = date && atField("from", () => skipOccurrences(timetable, date, { until: from, countsTowardMax: true }));
  return ahead && "next" in ahead ? ahead.next : undefined;
}
