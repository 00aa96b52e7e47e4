import * as z from "zod";
import type { Instant } from "../../calendar/index.js";
import { invocationsFor } from "../../model/direct.js";
import type { Task } from "../../model/task/task.js";
import { dueAt } from "../../model/task/timing.js";
import type { Alarm } from "../../model/wake.js";
import { chunks } from "../../store/merge.js";
import type { Context } from "../context.js";

const MAX_TASKS_READ_EARLY = 1000;
const MAX_RUNNERS_WARMED = 4;
const PAGE_SIZE = 100;

export interface Ready {
  /** The tasks that are due at that time, as they were a moment before. */
  tasks: Map<string, Task>;
  /** Resolves when the runners have answered. It never rejects. */
  warming: Promise<unknown>;
}

/**
 * Uses the moment by which an alarm is early: it warms runners, and reads the tasks if several are due. It writes
 * nothing. A task starts only by a write on the revision that was read, and limits and jobs are read when the time has
 * come, so a hold that arrives in between still wins.
 */
export async function getReady(
  context: Context,
  queues: string[],
  at: Instant,
  { tasks: ids, references }: Pick<Alarm, "tasks" | "references">,
): Promise<Ready> {
  const { invoker, names } = context;
  // Only the end of a run sets an alarm with references, so a runner is warm already.
  const runners = references && ids.length === 1 ? 0 : Math.min(invocationsFor(ids.length), MAX_RUNNERS_WARMED);
  const warm = (): Promise<unknown> => invoker.call(names.runner, { ask: "warm" }, z.unknown());
  const warming = Promise.allSettled(Array.from({ length: runners }, warm));
  const tasks = new Map<string, Task>();
  // What cannot be read now is read when it is due.
  if (ids.length > 1) await Promise.allSettled(queues.map((queue) => readDue(context, queue, at, tasks)));
  return { tasks, warming };
}

async function readDue({ store, clock }: Context, queue: string, at: Instant, into: Map<string, Task>): Promise<void> {
  for await (const entries of chunks(store.tasks.due(queue, at, {}, PAGE_SIZE), PAGE_SIZE)) {
    const ids = entries.flatMap((entry) => (entry.at === at ? entry.id : []));
    for (const task of await store.tasks.getMany(ids)) if (dueAt(task) === at) into.set(task.id, task);
    // A page without such tasks is a backlog, which goes first.
    if (ids.length === 0 || into.size >= MAX_TASKS_READ_EARLY || clock.now() >= at) return;
  }
}
