import pMap from "p-map";
import type { Batch } from "../../model/batch.js";
import { sameJson } from "../../model/change.js";
import { flowDecision, wasEndedByFlow, wasResolvedAbove, wasRestartedAbove } from "../../model/task/flow.js";
import { reconsider, restart } from "../../model/task/lifecycle.js";
import { hasDates } from "../../model/task/schedule.js";
import { idInSeries } from "../../model/task/series.js";
import { belongsToJob, hasBegun, hasEnded, isWaiting, MAX_FOLLOWERS, type Task } from "../../model/task/task.js";
import { type Context, FAN_OUT } from "../context.js";
import { withdrawn } from "../tasks/follow-job.js";
import { predecessorsOf } from "../tasks/predecessors.js";
import { readFlow } from "../tasks/read-flow.js";
import { createJob } from "./change-job.js";
import { changeTask, createTask } from "./change-task.js";
import { advanceSeries } from "./next-task.js";

/**
 * Registers the task with its predecessors, and only then reads their status. If a predecessor ends in between, either
 * the read sees that it has ended or the predecessor's follow-up updates the task.
 */
export async function joinFlow(context: Context, task: Task): Promise<void> {
  if (task.deletedAt !== undefined) return;
  await registerFollowers(context, [task]);
  await updateFollower(context, task.id);
}

/**
 * Adds the tasks to their predecessors' `followers`, with one write to each predecessor. A follower may be listed
 * before it exists.
 */
export async function registerFollowers(context: Context, tasks: Task[]): Promise<void> {
  const list = (predecessor: Task): Task | undefined => {
    const fresh = tasks.filter(
      (task) => predecessorsOf(task).includes(predecessor.id) && !predecessor.followers.includes(task.id),
    );
    return fresh.length === 0
      ? undefined
      : { ...predecessor, followers: [...withRoomFor(predecessor, fresh), ...fresh.map(({ id }) => id)] };
  };
  await pMap(new Set(tasks.flatMap(predecessorsOf)), (id) => changeTask(context, id, list), FAN_OUT);
}

/** A job that runs far more often than its predecessor would fill the list, so each of its runs replaces the last. */
function withRoomFor({ followers }: Task, fresh: Task[]): string[] {
  if (followers.length < MAX_FOLLOWERS / 10) return followers;
  const replaced = fresh
    .filter(({ flow }) => flow?.leads)
    .map(({ series, sequence }) => idInSeries(series, sequence - 1));
  return followers.filter((id) => !replaced.includes(id));
}

export async function leaveFlow(context: Context, { id }: Task, predecessors: string[]): Promise<void> {
  const unregister = async (predecessor: Task): Promise<Task | undefined> => {
    const follower = await context.store.tasks.get(id);
    const hasReturned =
      follower && follower.deletedAt === undefined && predecessorsOf(follower).includes(predecessor.id);
    if (hasReturned || !predecessor.followers.includes(id)) return undefined;
    return { ...predecessor, followers: predecessor.followers.filter((each) => each !== id) };
  };
  await pMap(predecessors, (each) => changeTask(context, each, unregister), FAN_OUT);
}

export async function releaseFlow(context: Context, { followers }: Task): Promise<void> {
  await pMap(followers, (id) => updateFollower(context, id), { ...FAN_OUT, stopOnError: false });
}

export async function updateFollower(context: Context, id: string): Promise<void> {
  const { task: follower } = await changeTask(context, id, async (task) => {
    // A follower that has started is left alone. It checks its predecessors again when it ends.
    if (task.deletedAt !== undefined || !(isWaiting(task) || hasEnded(task))) return undefined;
    const read = await readFlow(context.store, task);
    if (hasLostItsRunTime(task, read.predecessors))
      return withdrawn({ ...task, unscheduled: true }, context.clock.now());
    const isRestarted = task.options.flow?.restart === true && wasRestartedAbove(task, read.predecessors);
    const flow = read.task.flow && isRestarted ? { ...read.task.flow, forced: undefined } : read.task.flow;
    if (hasEnded(task)) {
      const at = Math.max(context.clock.now(), read.task.scheduledAt);
      if (isRestarted) return restart({ ...read.task, flow }, at);
      const isOverruled = wasEndedByFlow(task) && flowDecision(read.task).action !== flowDecision(task).action;
      return isOverruled && wasResolvedAbove(task, read.predecessors) ? reconsider(read.task, at) : undefined;
    }
    return sameJson([task.options, task.flow], [read.task.options, flow]) ? undefined : { ...read.task, flow };
  });
  if (follower && hasEnded(follower) && follower.next === undefined && !follower.recurring)
    await advanceSeries(context, follower);
}

/** Whether the follower had its run time from jobs that now run only on demand. It then runs when they are run. */
function hasLostItsRunTime(task: Task, predecessors: Task[]): boolean {
  const isFollowerOnly = belongsToJob(task) && !task.extra && !hasBegun(task) && !hasDates(task.options.schedule);
  return isFollowerOnly && predecessors.length > 0 && predecessors.every(({ unscheduled }) => unscheduled);
}

/**
 * Creates a batch's tasks, predecessors first, so that a predecessor which does not exist yet is never mistaken for one
 * that was purged.
 */
export async function createTasks(context: Context, { tasks, job }: Pick<Batch, "tasks" | "job">): Promise<void> {
  if (job) await createJob(context, job);
  for (let left = tasks; left.length > 0; ) {
    const missing = new Set(left.map(({ id }) => id));
    const round = new Set(left.filter((task) => !predecessorsOf(task).some((id) => missing.has(id))));
    await registerFollowers(context, [...round]);
    await pMap(round, (task) => createTask(context, task, { type: "task.submitted", by: task.owner }), FAN_OUT);
    left = left.filter((task) => !round.has(task));
  }
}
