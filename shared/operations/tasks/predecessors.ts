import { demand } from "../../model/access.js";
import { conflict, notFoundAt } from "../../model/errors.js";
import { isId } from "../../model/ids.js";
import { flowCycle, flowDateOf, readPredecessors } from "../../model/task/flow.js";
import type { Flow } from "../../model/task/options.js";
import { idInSeries } from "../../model/task/series.js";
import { hasEnded, MAX_FOLLOWERS, type Task } from "../../model/task/task.js";
import { withDate } from "../../model/task/timing.js";
import type { Store } from "../../store/store.js";
import type { Request } from "../context.js";
import type { Lookups } from "../lookups.js";
import { findTask } from "./find.js";
import { compileStored } from "./timetable.js";

export const MAX_FLOW_TASKS = 2000;

export async function predecessor(request: Request, lookups: Lookups, path: string, reference: string): Promise<Task> {
  const task = await findTask(request.store, reference);
  if (!task) throw notFoundAt("OSC-10025", path, `Flow task ${reference} does not exist.`);
  demand(request.caller, { to: "see-task", script: await lookups.script(task.script), taskOwner: task.owner });
  return task;
}

/** Turns the names in a task's `flow.after` into ids, and records the status of those predecessors on the task. */
export async function linkToPredecessors(
  request: Request,
  lookups: Lookups,
  task: Task,
  siblings: Task[] = [],
): Promise<Task> {
  const given = task.options.flow;
  if (!given) return withDate({ ...task, flow: undefined });
  const find = async (reference: string): Promise<Task> => {
    const sibling = siblings.find(({ id }) => id === reference);
    const found = sibling ?? (await predecessor(request, lookups, "flow.after", reference));
    return sibling || isId(reference) ? found : runToFollow(lookups, task, found);
  };
  const predecessors = await Promise.all(given.after.map(find));
  const crowded = predecessors.find(
    ({ followers }) => followers.length >= MAX_FOLLOWERS && !followers.includes(task.id),
  );
  if (crowded)
    throw conflict("limit-reached", `Task ${crowded.id} has ${MAX_FOLLOWERS} followers, the most there can be.`);
  return following({ ...task, flow: undefined }, given, predecessors);
}

/** Makes the task wait for these predecessors. */
export function following(task: Task, given: Flow, predecessors: Task[]): Task {
  const flow = { ...given, after: [...new Set(predecessors.map(({ id }) => id))] };
  const isAhead = (each: Task): boolean => (each.next?.at ?? 0) > task.position.occurrence.at && hasEnded(each);
  const leads = task.flow ? task.flow.leads : (task.recurring && predecessors.every(isAhead)) || undefined;
  const state = { ...readPredecessors(task, flow, predecessors), leads };
  return withDate({ ...task, options: { ...task.options, flow }, flow: state });
}

/**
 * Chooses the run of a job that a new follower waits for. That is the job's current task, unless the follower has a
 * schedule of its own and would lose a run by waiting. A daily follower of a weekly job follows last week's run.
 */
export async function runToFollow(lookups: Lookups, follower: Task, current: Task): Promise<Task> {
  const { occurrence } = follower.position;
  if (!follower.recurring || current.extra || current.sequence === 1 || flowDateOf(current) <= occurrence.at)
    return current;
  const second = (await compileStored(lookups, follower)).timetable.next(occurrence);
  if (second && flowDateOf(current) < second.at) return current;
  const previous = await lookups.store.tasks.get(idInSeries(current.series, current.sequence - 1));
  return previous && previous.deletedAt === undefined ? previous : current;
}

export function predecessorsOf(task: Task): string[] {
  return task.options.flow?.after ?? [];
}

/** The tasks that can be reached from one, itself first, and at most MAX_FLOW_TASKS of them. */
export async function walk(store: Store, start: Task, neighbours: (task: Task) => string[]): Promise<Task[]> {
  const reached = [start];
  const seen = new Set([start.id]);
  for (let edge = [start]; edge.length > 0 && reached.length < MAX_FLOW_TASKS; ) {
    const ids = [...new Set(edge.flatMap(neighbours))]
      .filter((id) => !seen.has(id))
      .slice(0, MAX_FLOW_TASKS - reached.length);
    for (const id of ids) seen.add(id);
    // A task's list of followers can still name one that has left its flow.
    const isLinked = (task: Task): boolean =>
      edge.some((from) => predecessorsOf(from).includes(task.id) || predecessorsOf(task).includes(from.id));
    const loaded = await store.tasks.getMany(ids);
    for (const task of loaded) if (!isLinked(task)) seen.delete(task.id);
    edge = loaded.filter((task) => task.deletedAt === undefined && isLinked(task));
    reached.push(...edge);
  }
  return reached;
}

export function flowAround(store: Store, task: Task): Promise<Task[]> {
  return walk(store, task, (each) => [...predecessorsOf(each), ...each.followers]);
}

export async function refuseCycle(store: Store, task: Task): Promise<void> {
  const above = await walk(store, task, predecessorsOf);
  if (above.some((each) => predecessorsOf(each).includes(task.id))) throw flowCycle();
  if (above.length >= MAX_FLOW_TASKS)
    throw conflict("limit-reached", `A flow can have at most ${MAX_FLOW_TASKS} tasks.`);
}
