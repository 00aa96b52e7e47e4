import type { Blocker, Holder } from "./admission.js";
import { sameJson } from "./change.js";
import type { WantedResources } from "./definitions/resource.js";
import { resourcesOf } from "./task/resources.js";
import type { Task } from "./task/task.js";

/** A due task that waits for resources. Tasks behind it may take only the units that it does not need. */
export interface ResourceWaiter {
  taskId: string;
  priority: number;
  resources: WantedResources;
}

/** The resources as admission sees them, over all queues. */
export interface ResourceState {
  /** The units of each resource that exists. */
  units: Map<string, number>;
  holders: Holder[];
  /** In the order in which they are served. */
  waiters: ResourceWaiter[];
  /** The waiters that could not start even with their resources. Nothing is kept free for them meanwhile. */
  stuck: Set<string>;
}

export const MAX_RESOURCE_WAITERS = 100;
const MAX_HOLDERS_NAMED = 5;

function unitsOf({ units }: ResourceState, resources: WantedResources | undefined, name: string): number {
  const wanted = resources?.[name] ?? 0;
  return wanted === "all" ? Math.max(1, units.get(name) ?? 0) : wanted;
}

/** Any unit that comes free lets such a task start, so smaller tasks cannot starve it. */
export function needsOneUnit(state: ResourceState, resources: WantedResources): boolean {
  const [name, other] = Object.keys(resources);
  return name !== undefined && other === undefined && unitsOf(state, resources, name) === 1;
}

/**
 * A task's place among the waiters. A new one goes last, except that it passes those of lower priority that need only
 * one unit. The order is the same for all resources, so two waiters never wait for each other.
 */
function placeOf(state: ResourceState, task: Task): number {
  const listed = state.waiters.findIndex(({ taskId }) => taskId === task.id);
  if (listed >= 0) return listed;
  const staysAhead = ({ priority, resources }: ResourceWaiter): boolean =>
    Object.keys(resources).some((name) => resourcesOf(task)?.[name] !== undefined) &&
    (priority >= task.options.priority || !needsOneUnit(state, resources));
  return state.waiters.findLastIndex(staysAhead) + 1;
}

/** Returns the reason why these units can never be had while the resources stay as they are, if there is one. */
export function whyImpossible(units: ResourceState["units"], wanted: WantedResources): string | undefined {
  for (const [name, amount] of Object.entries(wanted)) {
    const total = units.get(name);
    if (total === undefined) return `Resource ${name} does not exist`;
    if ((amount === "all" ? 1 : amount) > total) return `It needs ${amount} of ${name}, which has ${total}`;
  }
  return undefined;
}

/** A task and its descendants are a family, and hold their resources together. */
function isOfFamily(holder: Holder, task: Task): boolean {
  if (task.sharedResources) return (holder.sharesWith ?? holder.taskId) === task.sharedResources.of;
  // The children of an earlier attempt hold what the task named then.
  return holder.sharesWith === task.id && sameJson(holder.resources, resourcesOf(task));
}

function onePerFamily(holders: Holder[]): Holder[] {
  const keyOf = ({ taskId, sharesWith = taskId, resources }: Holder): string => sharesWith + JSON.stringify(resources);
  // Where the ancestor still has its entry, that is the one that is kept, and so named to those who wait.
  const sorted = holders.toSorted((a, b) => Number(!a.sharesWith) - Number(!b.sharesWith));
  return [...new Map(sorted.map((holder) => [keyOf(holder), holder])).values()];
}

/** Returns the reason why the task cannot have all its resources now, if there is one. */
export function whyNoResources(state: ResourceState, task: Task): Blocker | undefined {
  const wanted = resourcesOf(task) ?? {};
  const own = state.holders.find(({ taskId }) => taskId === task.id);
  // A suspended task has kept its resources.
  if (own?.resources && task.status === "suspended") return undefined;
  const holders = state.holders.filter((holder) => holder !== own);
  const family = holders.filter((holder) => isOfFamily(holder, task));
  // Only an idle entry proves that the family has the units. Any other may be that of a tick which is about to lose.
  if (family.some(({ mode }) => mode === "idle")) return undefined;
  // A task that waits for the family must not keep a member of it from starting.
  const ahead = state.waiters
    .slice(0, family.length > 0 ? 0 : placeOf(state, task))
    .filter(({ taskId }) => !state.stuck.has(taskId));
  const others = onePerFamily(holders.filter((holder) => !family.includes(holder)));
  const impossible = whyImpossible(state.units, wanted);
  const shortages = Object.keys(wanted).flatMap((name) => shortageOf(state, name, wanted, others, ahead) ?? []);
  const detail = impossible ?? shortages.join(". ");
  return detail ? { reason: "resource", detail, blocks: "nobody" } : undefined;
}

function shortageOf(
  state: ResourceState,
  name: string,
  wanted: WantedResources,
  holders: Holder[],
  ahead: ResourceWaiter[],
): string | undefined {
  const usersOf = <User extends Pick<Holder, "resources">>(all: User[]): User[] =>
    all.filter(({ resources }) => resources?.[name] !== undefined);
  const sumOf = (users: Pick<Holder, "resources">[]): number =>
    users.reduce((sum, { resources }) => sum + unitsOf(state, resources, name), 0);
  const [holding, waiting] = [usersOf(holders), usersOf(ahead)];
  const total = state.units.get(name) ?? 0;
  const left = total - sumOf(holding) - unitsOf(state, wanted, name);
  if (left >= sumOf(waiting)) return undefined;
  const needs = `It needs ${wanted[name]} of ${name}, which has ${total}`;
  if (left >= 0) return `${needs}. Task ${waiting[0]?.taskId} is ahead, and waits for ${waiting[0]?.resources[name]}`;
  const named = holding
    .slice(0, MAX_HOLDERS_NAMED)
    .map(({ taskId, resources }) => `${taskId} holds ${resources?.[name]}`);
  const more = holding.length > named.length ? `, and ${holding.length - named.length} more tasks hold some` : "";
  return `${needs}. Task ${named.join(", task ")}${more}`;
}

/**
 * Returns the state with the task among the waiters. A full list drops the last task that needs only one unit, as that
 * one cannot starve. So a backlog on one resource does not cost a task that waits for all of another its place.
 */
export function withWaiter(state: ResourceState, task: Task): ResourceState {
  const resources = resourcesOf(task) ?? {};
  if (state.waiters.some(({ taskId }) => taskId === task.id) || whyImpossible(state.units, resources)) return state;
  const waiter = { taskId: task.id, priority: task.options.priority, resources };
  const waiters = state.waiters.toSpliced(placeOf(state, task), 0, waiter);
  if (waiters.length <= MAX_RESOURCE_WAITERS) return { ...state, waiters };
  const dropped = waiters.findLast((each) => needsOneUnit(state, each.resources)) ?? waiters.at(-1);
  return dropped === waiter ? state : { ...state, waiters: waiters.filter((each) => each !== dropped) };
}

/** Returns the state after a task has been chosen to start. */
export function withHolder(state: ResourceState, holder: Holder): ResourceState {
  const isOther = ({ taskId }: { taskId: string }): boolean => taskId !== holder.taskId;
  return { ...state, holders: [...state.holders.filter(isOther), holder], waiters: state.waiters.filter(isOther) };
}
