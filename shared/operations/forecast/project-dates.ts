import { type Instant, type Occurrence, skipOccurrences, type Timetable } from "../../calendar/index.js";
import { atField } from "../../model/errors.js";
import { changedSince, holdOf } from "../../model/job/job.js";
import { delayOf, flowDateOf } from "../../model/task/flow.js";
import { offsetOf } from "../../model/task/jitter.js";
import { pastSkipped } from "../../model/task/position.js";
import { belongsToJob, hasBegun, type Task } from "../../model/task/task.js";
import { readyAt } from "../../model/task/timing.js";
import type { Lookups } from "../lookups.js";
import { draftSuccessor, tasksToFollow } from "../tasks/draft-from-job.js";
import { lookUpJobOf } from "../tasks/find-job.js";
import { predecessorsOf } from "../tasks/predecessors.js";
import { compileStored } from "../tasks/timetable.js";

/** What the runs after a task are worked out from. */
export interface Projection {
  /** Has the definition that those runs will have, and the place in the schedule or the flow. */
  model: Task;
  /** The first run's time, before any delay, where that is not one of the times that follow `model`. */
  first?: Instant;
}

/**
 * A task that has not begun is in line with its job. One that has begun is left alone when the job changes, so the job
 * decides what follows it. Returns undefined if nothing does.
 */
export async function projectionOf(lookups: Lookups, task: Task, now: Instant): Promise<Projection | undefined> {
  if (task.status === "held") return undefined;
  if (!hasBegun(task) || task.next !== undefined || task.extra || !belongsToJob(task)) return { model: task };
  const job = await lookUpJobOf(lookups, task);
  if (!job || job.deletedAt !== undefined || job.onDemand || holdOf(job)) return undefined;
  const { script, owner, name, recurring, options } = job;
  const { flow } = options;
  if (recurring || !flow?.reschedule) {
    const endedAt = task.endedAt ?? Math.max(now, readyAt(task));
    const { task: draft } = await draftSuccessor(lookups, job, { ...task, endedAt }, now);
    return draft?.status === "scheduled" ? { model: draft, first: draft.position.occurrence.at } : undefined;
  }

  // A follower's next task cannot be drafted before its predecessors have theirs.
  const spent = predecessorsOf(task);
  const hasChanged = changedSince(job, task.jobVersion).includes("flow");
  const linked = hasChanged ? await tasksToFollow(lookups, task, flow, spent) : undefined;
  const after = linked?.map(({ id }) => id) ?? spent;
  const [lead] = linked ?? [];
  return {
    model: { ...task, script, owner, name, recurring, options: { ...options, flow: { ...flow, after } } },
    first: lead?.status === "scheduled" && !spent.includes(lead.id) ? flowDateOf(lead) : undefined,
  };
}

/** Yields the run times, from `from` on, of the series' tasks that do not exist yet. */
export async function* projectDates(
  lookups: Lookups,
  { model, first }: Projection,
  from: Instant,
  now: Instant,
): AsyncGenerator<Instant, void> {
  if (model.next !== undefined) return;
  const delay = model.recurring || !model.options.flow ? 0 : delayOf(model.options.flow);
  if (first !== undefined && first + delay >= from) yield first + delay;
  const head = model.recurring ? { model } : await scheduledHeadAbove(lookups, model, now);
  if (!head) return;
  for await (const at of datesAfter(lookups, head, from - delay, now)) yield at + delay;
}

function taskWith(lookups: Lookups, id: string): Promise<Task | undefined> {
  return lookups.once(`task/${id}`, () => lookups.store.tasks.get(id));
}

/** Returns the projection of the first task up the flow that has a schedule, which sets the follower's run times. */
async function scheduledHeadAbove(lookups: Lookups, follower: Task, now: Instant): Promise<Projection | undefined> {
  const { flow } = follower.options;
  const reached = new Set([follower.id]);
  const search = async (ids: string[]): Promise<Projection | undefined> => {
    for (const id of ids) {
      if (reached.has(id)) continue;
      reached.add(id);
      const above = await lookups.once(`projection/${id}`, async () => {
        const task = await taskWith(lookups, id);
        return task && projectionOf(lookups, task, now);
      });
      if (above?.model.recurring) return above;
      const next = above?.model.options.flow;
      const head = next?.reschedule ? await search(next.after) : undefined;
      if (head) return head;
    }
    return undefined;
  };
  return flow?.reschedule ? search(flow.after) : undefined;
}

async function* datesAfter(
  lookups: Lookups,
  head: Projection,
  from: Instant,
  now: Instant,
): AsyncGenerator<Instant, void> {
  let { model, first } = head;
  while (model.next) {
    const next = await taskWith(lookups, model.next.id);
    if (!next || next.deletedAt !== undefined || next.status === "held") return;
    if (next.scheduledAt >= from) yield next.scheduledAt;
    const projection = await projectionOf(lookups, next, now);
    if (!projection) return;
    ({ model, first } = projection);
  }
  if (first !== undefined && first >= from) yield first;
  if (model.next === null) return;
  const { timetable } = await compileStored(lookups, model);
  const next = timetable.next(model.position.occurrence, { at: Math.max(now, readyAt(model)) - offsetOf(model) });
  let date = pastSkipped(timetable, firstFrom(timetable, next, from), model.skipped);
  while (date) {
    yield date.at;
    date = pastSkipped(timetable, timetable.next(date), model.skipped);
  }
}

function firstFrom(timetable: Timetable, date: Occurrence | undefined, from: Instant): Occurrence | undefined {
  const ahead = date && atField("from", () => skipOccurrences(timetable, date, { until: from, countsTowardMax: true }));
  return ahead && "next" in ahead ? ahead.next : undefined;
}
