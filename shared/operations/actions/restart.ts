import pMap from "p-map";
import { parseInstant } from "../../calendar/index.js";
import type { RestartReply, TaskView } from "../../model/api/views.js";
import { atField, conflict, invalid } from "../../model/errors.js";
import { inFlowOrder, letsRun, readPredecessors } from "../../model/task/flow.js";
import * as lifecycle from "../../model/task/lifecycle.js";
import type { Restart } from "../../model/task/requests.js";
import { hasBegun, hasEnded, isBetweenAttempts, labelOf, type Task, zoneOf } from "../../model/task/task.js";
import { withDate } from "../../model/task/timing.js";
import type { Store } from "../../store/store.js";
import { checkRevision, FAN_OUT, type Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { isVisible } from "../queries/list.js";
import { taskView } from "../queries/task-view.js";
import { checkQueue } from "../tasks/draft.js";
import { findLastStarted, readableTask, usableScript } from "../tasks/find.js";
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
  const { store } = request;
  const lookups = new Lookups(store);
  const found = await readableTask(request, reference, lookups, findLastStarted);
  const warnings = await warningsFor(store, found);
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
  return hasEnded(task) || (task.status === "scheduled" && task.ready?.cause === "retry");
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
    position: { ...task.position, movedTo: movedTo ?? task.position.movedTo },
    chain: task.chain && { ...task.chain, keep: keep ?? (hasEnded(task) ? undefined : task.chain.keep) },
    flow: state && { ...state, forced: !waits || undefined },
  });
  return parameters ? withValues(request, next, script, parameters) : next;
}

async function warningsFor(store: Store, task: Task): Promise<RestartReply["warnings"]> {
  const { flow } = task.options;
  const predecessors = await store.tasks.getMany(predecessorsOf(task));
  const unmet = predecessors.filter((each) => flow && each.status !== "finished" && !letsRun(flow, each));
  return unmet.map((each) => ({
    code: "predecessor-not-finished",
    detail: `It follows ${labelOf(each)} (task ${each.id}), which has the status ${each.status}. Restart that task to run both in order.`,
  }));
}

/** Whether the follower runs after a predecessor that is restarted. */
export function runsAfterRestart(follower: Task): boolean {
  return hasBegun(follower) ? follower.options.flow?.restart === true : follower.status === "scheduled";
}

/** Returns the restarted task and the followers that would run after it, in the order of their flow. */
async function wouldRun(request: Request, lookups: Lookups, task: Task): Promise<TaskView[]> {
  const reached = await walk(request.store, task, (each) =>
    each === task || runsAfterRestart(each) ? each.followers : [],
  );
  const running = reached.filter((each) => each === task || runsAfterRestart(each));
  const ordered = inFlowOrder(running.map((each) => ({ id: each.id, after: predecessorsOf(each), task: each })));
  const views = await pMap(
    ordered,
    async ({ task: each }) =>
      (await isVisible(request, lookups, each)) ? [await taskView(request, each, lookups)] : [],
    FAN_OUT,
  );
  return views.flat();
}
