import { type Instant, parseDuration } from "../../calendar/index.js";
import { invalid } from "../errors.js";
import type { Flow } from "./options.js";
import { isEnd, type Status } from "./status.js";
import { type FlowState, hasEnded, type Task } from "./task.js";

export interface FlowDecision {
  action: Flow["onFinished"];
  detail: string;
}

const ACTION_PRECEDENCE: FlowDecision["action"][] = ["wait", "error", "pass", "activate"];

const ACTION_FIELD = {
  finished: "onFinished",
  error: "onError",
  killed: "onError",
  unknown: "onUnknown",
  passed: "onPassed",
} as const;

/**
 * Decides what a task does, given its predecessors. It waits until all have ended. If they then call for different
 * actions, the one that comes first in `ACTION_PRECEDENCE` wins.
 */
export function flowDecision({ options: { flow }, flow: state }: Task): FlowDecision {
  const free: FlowDecision = { action: "activate", detail: "" };
  if (!flow || !state) return free;
  const decisions: FlowDecision[] = [];
  for (const id of flow.after) {
    const status = state.seen[id]?.status ?? "scheduled";
    if (!isEnd(status) || state.spent?.includes(id)) return { action: "wait", detail: `Task ${id} has not ended` };
    const field = ACTION_FIELD[status];
    decisions.push({ action: flow[field], detail: `Task ${id} ended as ${status}, and ${field} is ${flow[field]}` });
  }
  if (state.forced) return free;
  return decisions.sort((a, b) => ACTION_PRECEDENCE.indexOf(a.action) - ACTION_PRECEDENCE.indexOf(b.action))[0] ?? free;
}

/** The date of the first task of the flow that this task is in. */
export function flowDateOf(task: Task): Instant {
  return task.flow?.date ?? task.scheduledAt;
}

export function delayOf(flow: Flow): number {
  return parseDuration(flow.delay ?? "0s");
}

/** Returns the status that the task's followers see. To them, a task that was deleted before it ended is passed. */
export function statusForFollowers(task: Task): Status {
  if (hasEnded(task)) return task.status;
  return task.deletedAt !== undefined && !task.run ? "passed" : "scheduled";
}

/**
 * Returns the id of the predecessor's next task, if a follower in a series should wait for that one instead. It should
 * if an earlier task of its series already followed this predecessor, if that run was missed, or if the next task is
 * also due by `date`. Returns null if the predecessor was already followed and its series is over, and undefined if
 * nothing changes.
 */
export function replacementFor(
  follower: Task,
  predecessor: Task,
  date: Instant | undefined,
): string | null | undefined {
  const { next, endedAt } = predecessor;
  const { spent, missedBefore } = follower.flow ?? {};
  if (spent?.includes(predecessor.id)) return next === null ? null : next?.id;
  if (!next || follower.attempt > 1 || hasEnded(follower) || !follower.options.flow?.reschedule) return undefined;
  if (follower.recurring) return next.at <= follower.position.occurrence.at ? next.id : undefined;
  if (missedBefore === undefined) return undefined;
  const wasDue =
    endedAt !== undefined &&
    Math.max(endedAt, flowDateOf(predecessor) + delayOf(follower.options.flow)) <= missedBefore;
  const isMissed = wasDue && !catchesUp(follower) && !catchesUp(predecessor);
  return isMissed || (date !== undefined && next.at <= date) ? next.id : undefined;
}

function catchesUp(task: Task): boolean {
  return task.options.schedule?.catchUp === true || task.flow?.catchUp === true;
}

/**
 * Returns the follower's flow state, updated from its predecessors. A missing predecessor has been purged: it keeps the
 * end status that was last seen, or else counts as passed.
 */
export function readPredecessors(follower: Task, flow: Flow, predecessors: Task[]): FlowState {
  const before = follower.flow;
  const seen: FlowState["seen"] = {};
  for (const id of flow.after) {
    const found = predecessors.find((task) => task.id === id);
    const last = before?.seen[id];
    if (found) seen[id] = { status: statusForFollowers(found), restarts: found.restarts };
    else seen[id] = last && isEnd(last.status) ? last : { status: "passed", restarts: last?.restarts ?? 0 };
  }
  const dates = predecessors.map(flowDateOf);
  const isFixed = before !== undefined && (!flow.reschedule || dates.length === 0);
  const date = isFixed ? before.date : Math.min(...(dates.length > 0 ? dates : [follower.scheduledAt]));
  const spent = before?.spent?.filter((id) => flow.after.includes(id));
  return {
    ...before,
    date,
    seen,
    catchUp: predecessors.some(catchesUp) || undefined,
    spent: spent?.length ? spent : undefined,
  };
}

export function wasRestartedAbove({ flow: state }: Task, predecessors: Task[]): boolean {
  return predecessors.some(({ id, restarts }) => restarts > (state?.seen[id]?.restarts ?? restarts));
}

/** Orders nodes so that each comes after those that it waits for. */
export function inFlowOrder<Node extends { id: string; after: string[] }>(
  nodes: Node[],
  prefixOf = (_node: Node): string => "",
): Node[] {
  const waiting = new Map(nodes.map((node) => [node.id, node]));
  const ordered: Node[] = [];
  while (waiting.size > 0) {
    const before = waiting.size;
    for (const node of waiting.values()) {
      if (node.after.some((id) => waiting.has(id))) continue;
      ordered.push(node);
      waiting.delete(node.id);
    }
    const stuck = waiting.size === before ? onCycle(waiting) : undefined;
    if (stuck) throw flowCycle(prefixOf(stuck));
  }
  return ordered;
}

/**
 * Returns a node that is part of a cycle. Some of the remaining nodes may only be waiting for a cycle, but following
 * predecessors for as many steps as there are nodes always ends inside one.
 */
function onCycle<Node extends { after: string[] }>(waiting: Map<string, Node>): Node | undefined {
  let [node] = waiting.values();
  for (const _ of waiting) node = node?.after.map((id) => waiting.get(id)).find(Boolean);
  return node;
}

export function flowCycle(prefix = ""): Error {
  return invalid(`${prefix}flow.after`, "The flow has a cycle: a task would wait for itself.", "flow-cycle");
}
