import { type Instant, parseDuration } from "../../calendar/index.js";
import { invalid } from "../errors.js";
import type { Flow } from "./options.js";
import { type EndStatus, isEnd, type Status } from "./status.js";
import { asOfOf, type Cause, type FlowState, hasEnded, rootCauseOf, type SeenPredecessor, type Task } from "./task.js";

export interface FlowDecision {
  action: Flow["onFinished"];
  detail: string;
  /** Set if the task is to end without running. */
  cause?: Cause;
}

const ACTION_PRECEDENCE: FlowDecision["action"][] = ["wait", "error", "pass", "activate"];

export const HOW_IT_ENDED: Record<EndStatus, string> = {
  finished: "finished",
  error: "failed",
  killed: "was killed",
  unknown: "ended with an unknown result",
  passed: "was passed",
};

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
    const name = state.seen[id]?.name;
    const which = name === undefined ? `Task ${id}` : `Task ${id} of ${name}`;
    if (!isEnd(status) || state.spent?.includes(id)) return { action: "wait", detail: `${which} has not ended` };
    const field = ACTION_FIELD[status];
    const action = flow[field];
    const cause = state.seen[id]?.cause ?? { id, name: `task ${id}`, status };
    if (action === "error" || action === "pass") {
      decisions.push({ action, cause, detail: `Not run, because ${cause.name} ${HOW_IT_ENDED[cause.status]}.` });
    } else decisions.push({ action, detail: `${which} ended as ${status}, and ${field} is ${action}` });
  }
  if (state.forced) return free;
  return decisions.sort((a, b) => ACTION_PRECEDENCE.indexOf(a.action) - ACTION_PRECEDENCE.indexOf(b.action))[0] ?? free;
}

/** The date of the first task of the flow that this task is in. */
export function flowDateOf(task: Task): Instant {
  return task.flow && !task.flow.leads ? task.flow.date : asOfOf(task);
}

export function delayOf(flow: Flow): number {
  return parseDuration(flow.delay ?? "0s");
}

/** Returns the status that the task's followers see. To them, a task that was deleted before it ended is passed. */
export function statusForFollowers(task: Task): Status {
  if (hasEnded(task)) return task.status;
  return task.deletedAt !== undefined && !task.run ? "passed" : "scheduled";
}

/** Whether the task is one of a series that goes on by itself. */
export function recurs(task: Task): boolean {
  return task.recurring || task.flow?.recurs === true;
}

/** Whether the predecessor has ended in a way that lets the follower run. */
export function letsRun(flow: Flow, predecessor: Task): boolean {
  const status = statusForFollowers(predecessor);
  return isEnd(status) && actionAfter(flow, status) === "activate";
}

export function actionAfter(flow: Flow, status: EndStatus): FlowDecision["action"] {
  return flow[ACTION_FIELD[status]];
}

/** The action that wins. Undefined stands for a predecessor that does not end. */
export function actionAfterAll(flow: Flow, statuses: (EndStatus | undefined)[]): FlowDecision["action"] {
  const actions = statuses.map((status) => (status ? actionAfter(flow, status) : "wait"));
  return ACTION_PRECEDENCE.find((action) => actions.includes(action)) ?? "activate";
}

/**
 * What a follower in a series does with one of its predecessors:
 * - "stay": it goes on following this task.
 * - "reuse": it follows this task although its previous run did, because it runs more often than the predecessor.
 * - "drop": its previous run followed this task, and the predecessor's series is over.
 * - "spent": its previous run followed this task, so it moves on to the predecessor's next.
 * - "missed": it was busy or held when this run was due, so it moves on.
 * - "superseded": the predecessor's next run is also due by the follower's date, so it moves on.
 */
export type LinkDecision = "stay" | "reuse" | "drop" | "spent" | "missed" | "superseded";

/** `date` is the date of the follower's slowest predecessor, if it has several. */
export function decideLink(follower: Task, predecessor: Task, date: Instant | undefined): LinkDecision {
  const { next, endedAt } = predecessor;
  const { spent, kept, missedBefore, upTo = 0 } = follower.flow ?? {};
  const ownDate = follower.position.occurrence.at;
  if (kept?.includes(predecessor.id)) return "stay";
  if (spent?.includes(predecessor.id)) {
    if (!next) return next === null ? "drop" : "stay";
    return follower.recurring && next.at > Math.max(upTo, ownDate) ? "reuse" : "spent";
  }
  if (!next || follower.attempt > 1 || hasEnded(follower) || !follower.options.flow?.reschedule) return "stay";
  if (follower.recurring) return next.at <= ownDate ? "superseded" : "stay";
  if (missedBefore === undefined) return "stay";
  const wasDue =
    endedAt !== undefined &&
    Math.max(endedAt, flowDateOf(predecessor) + delayOf(follower.options.flow)) <= missedBefore;
  if (wasDue && !catchesUp(follower) && !catchesUp(predecessor)) return "missed";
  return date !== undefined && next.at <= date ? "superseded" : "stay";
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
    if (found) seen[id] = asSeen(found);
    else seen[id] = last && isEnd(last.status) ? last : { status: "passed", restarts: last?.restarts ?? 0 };
  }
  const dates = predecessors.filter(({ id }) => !before?.kept?.includes(id)).map(flowDateOf);
  const isFixed = before !== undefined && (!flow.reschedule || dates.length === 0);
  const date = isFixed ? before.date : Math.min(...(dates.length > 0 ? dates : [follower.scheduledAt]));
  const spent = before?.spent?.filter((id) => flow.after.includes(id));
  return {
    ...before,
    date,
    seen,
    catchUp: predecessors.some(catchesUp) || undefined,
    recurs: before?.recurs || (flow.reschedule && predecessors.some(recurs)) || undefined,
    spent: spent?.length ? spent : undefined,
  };
}

function asSeen(predecessor: Task): SeenPredecessor {
  const status = statusForFollowers(predecessor);
  const { restarts, resolutions } = predecessor;
  return {
    status,
    restarts,
    resolutions,
    name: predecessor.name,
    cause: isEnd(status) ? rootCauseOf(predecessor, status) : undefined,
  };
}

export function wasResolvedAbove({ flow: state }: Task, predecessors: Task[]): boolean {
  return predecessors.some(({ id, resolutions = 0 }) => resolutions > (state?.seen[id]?.resolutions ?? 0));
}

/** Whether the task ended without running because of how its predecessors ended. */
export function wasEndedByFlow(task: Task): boolean {
  return hasEnded(task) && task.startedAt === undefined && !task.resolution && flowDecision(task).cause !== undefined;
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
