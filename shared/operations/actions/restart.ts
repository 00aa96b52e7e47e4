import pMap from "p-map";
import { parseInstant } from "../../calendar/index.js";
import type { RestartReply, TaskView } from "../../model/api/views.js";
import { atField, conflict, invalid } from "../../model/errors.js";
import { isId } from "../../model/ids.js";
import { nameOf } from "../../model/job/job.js";
import { inFlowOrder, letsRun, readPredecessors } from "../../model/task/flow.js";
import * as lifecycle from "../../model/task/lifecycle.js";
import type { Restart } from "../../model/task/requests.js";
import {
  asOfOf,
  hasBegun,
  hasEnded,
  hasFailed,
  isBetweenAttempts,
  isRetryScheduled,
  labelOf,
  type Task,
  zoneOf,
} from "../../model/task/task.js";
import { withDate } from "../../model/task/timing.js";
import type { Store } from "../../store/store.js";
import { checkRevision, FAN_OUT, type Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { isVisible } from "../queries/list.js";
import { taskView } from "../queries/task-view.js";
import { checkQueue } from "../tasks/draft.js";
import { findLastStarted, readableTask, usableScript } from "../tasks/find.js";
import { lookUpJobOf } from "../tasks/find-job.js";
import { withValues } from "../tasks/parameters.js";
import { predecessorsOf, walk } from "../tasks/predecessors.js";
import { changeAsUser, wrongStatus } from "./as-user.js";
import { countEnd } from "./resolve.js";

export interface RestartOptions {
  /** The task is restarted only while it is in this attempt. */
  attempt?: number;
  /** The task waits for its predecessors. Otherwise it runs however they ended. */
  waits?: boolean;
}

/** Starts a new attempt of a task that has ended, or ends the wait for a retry. The task keeps its business date. */
export async function restartTask(
  request: Request,
  reference: string,
  how: Restart,
  options: RestartOptions = {},
): Promise<RestartReply> {
  const lookups = new Lookups(request.store);
  const found = await readableTask(request, reference, lookups, findLastStarted);
  const warnings = await warningsFor(request, lookups, found, !isId(reference));
  if (how.dryRun) {
    checkRevision(request.ifMatch, found);
    return { items: await wouldRun(request, lookups, await restarted(request, found, how, options)), warnings };
  }
  const view = await changeAsUser(request, found.id, { type: "task.restarted" }, async (task) => {
    if (task.attempt !== (options.attempt ?? task.attempt)) return undefined;
    await countEnd(request, task);
    return restarted(request, task, how, options);
  });
  return { ...view, warnings };
}

export function mayRestart(task: Task): boolean {
  return hasEnded(task) || isRetryScheduled(task);
}

async function restarted(request: Request, task: Task, how: Restart, { waits }: RestartOptions): Promise<Task> {
  const { at, parameters, keepSucceeded, fromStep } = how;
  const lookups = new Lookups(request.store);
  const script = await usableScript(request, lookups, task.script);
  if (!mayRestart(task)) throw wrongStatus(task, "OSC-10068", "restarted");
  await checkQueue(lookups, task.options);
  if (parameters && task.parent) {
    throw conflict("OSC-10022", `Task ${task.id} is a child task, so its parameters cannot be changed.`);
  }
  const keep = keepSucceeded || fromStep !== undefined ? { succeeded: true, from: fromStep?.toUpperCase() } : undefined;
  if (keep && !task.chain) throw invalid(fromStep ? "fromStep" : "keepSucceeded", `Task ${task.id} has no steps.`);
  if (keep?.from && !task.chain?.state.steps[keep.from])
    throw invalid("fromStep", `The chain has no step ${keep.from}.`);

  const movedTo = at === undefined ? undefined : atField("at", () => parseInstant(at, zoneOf(task)));
  const start = movedTo ?? request.clock.now();
  const again: Task = isBetweenAttempts(task)
    ? { ...task, ready: { at: start, cause: "retry" } }
    : lifecycle.restart(task, start);
  const { flow } = task.options;
  const state = flow && waits ? readPredecessors(task, flow, await request.store.tasks.getMany(flow.after)) : task.flow;
  const next = withDate({
    ...again,
    position: {
      ...task.position,
      movedTo: movedTo ?? (task.position.movedTo && Math.min(task.position.movedTo, start)),
    },
    chain: task.chain && { ...task.chain, keep: keep ?? (hasEnded(task) ? undefined : task.chain.keep) },
    flow: state && { ...state, forced: !waits || undefined },
  });
  return parameters ? withValues(request, next, script, parameters) : next;
}

type Warnings = RestartReply["warnings"];

async function warningsFor(request: Request, lookups: Lookups, task: Task, isByName: boolean): Promise<Warnings> {
  const all = await Promise.all([
    unmetPredecessors(request.store, task),
    isByName ? otherRunFailed(lookups, task) : [],
    disabledFollowers(request, lookups, task),
  ]);
  return all.flat();
}

async function unmetPredecessors(store: Store, task: Task): Promise<Warnings> {
  const { flow } = task.options;
  const predecessors = await store.tasks.getMany(predecessorsOf(task));
  const unmet = predecessors.filter((each) => flow && each.status !== "finished" && !letsRun(flow, each));
  return unmet.map((each) => ({
    code: "predecessor-not-finished",
    detail: `It follows ${labelOf(each)} (task ${each.id}), which has the status ${each.status}. Restart that task to run both in order.`,
  }));
}

/** A name means the last run that started, which may be a repair that went well. */
async function otherRunFailed(lookups: Lookups, task: Task): Promise<Warnings> {
  const last = task.status === "finished" ? (await lookUpJobOf(lookups, task))?.lastRun : undefined;
  if (!last || !hasFailed(last) || last.asOf <= asOfOf(task)) return [];
  const detail = `The name means task ${task.id}, which has finished. The run that failed is task ${last.id}.`;
  return [{ code: "other-run-failed", detail }];
}

async function disabledFollowers(request: Request, lookups: Lookups, task: Task): Promise<Warnings> {
  const again = (await runAfter(request.store, task)).filter((each) => each !== task && hasBegun(each));
  const check = async (each: Task): Promise<Warnings> => {
    const job = await lookUpJobOf(lookups, each);
    if (!job?.disabled || job.deletedAt !== undefined || !(await isVisible(request, lookups, each))) return [];
    return [
      {
        code: "follower-disabled",
        detail: `Task ${each.id} runs again after it, although ${nameOf(job)} is disabled.`,
      },
    ];
  };
  return (await pMap(again, check, FAN_OUT)).flat();
}

/** Whether the follower runs after a predecessor that is restarted. */
export function runsAfterRestart(follower: Task): boolean {
  return hasBegun(follower) ? follower.options.flow?.restart === true : follower.status === "scheduled";
}

/** Returns the task and the followers that would run after it. */
async function runAfter(store: Store, task: Task): Promise<Task[]> {
  const runs = (each: Task): boolean => each === task || runsAfterRestart(each);
  return (await walk(store, task, (each) => (runs(each) ? each.followers : []))).filter(runs);
}

/** Lists what a restart would run, in the order of the flow. */
async function wouldRun(request: Request, lookups: Lookups, task: Task): Promise<TaskView[]> {
  const running = await runAfter(request.store, task);
  const ordered = inFlowOrder(running.map((each) => ({ id: each.id, after: predecessorsOf(each), task: each })));
  const views = await pMap(
    ordered,
    async ({ task: each }) =>
      (await isVisible(request, lookups, each)) ? [await taskView(request, each, lookups)] : [],
    FAN_OUT,
  );
  return views.flat();
}
