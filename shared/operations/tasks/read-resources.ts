import { loadOf, whyBlocked } from "../../model/admission.js";
import { sameJson } from "../../model/change.js";
import { type ResourceState, type ResourceWaiter, whyImpossible } from "../../model/resources.js";
import { resourcesOf } from "../../model/task/resources.js";
import type { Task } from "../../model/task/task.js";
import { dueAt } from "../../model/task/timing.js";
import { collect } from "../../store/merge.js";
import type { Store } from "../../store/store.js";
import type { Instant } from "../../time/civil.js";
import { Lookups } from "../lookups.js";

export interface ReadResources {
  state: ResourceState;
  /** The stored list of waiters. Resources may be taken only by whoever then replaces it. */
  guard: { waiters: ResourceWaiter[] } | undefined;
}

/**
 * Reads who holds and who waits for resources. A task's resources are part of its entry in its queue's ledger, so they
 * are freed with its slot. The guard is read before the ledgers, as that of the server load is.
 */
export async function readResources(store: Store, now: Instant): Promise<ReadResources> {
  const guard = await store.resourceWaiters.get("");
  const listed = guard?.waiters ?? [];
  const lookups = new Lookups(store);
  const [queues, settings, definitions, tasks] = await Promise.all([
    lookups.queueStates(),
    lookups.settings(),
    collect(store.definitions("resources").list()),
    store.tasks.getMany(listed.map(({ taskId }) => taskId)),
  ]);
  const units = new Map(definitions.map(({ name, spec }) => [name, spec.units]));
  const isStuck = (task: Task): boolean => {
    const queue = queues.find(({ name }) => name === task.options.queue);
    const blocker = queue && whyBlocked(task, queue, settings, loadOf(queues));
    // A full queue has room again when a running task ends, and that needs no resource.
    const isBrief = !blocker || (blocker.reason === "queue-full" && queue.queue.limit > 0);
    return !queue || !isBrief;
  };
  const due = tasks.filter((task) => (dueAt(task) ?? Number.POSITIVE_INFINITY) <= now);
  const stillWaits = ({ taskId, resources, priority }: ResourceWaiter): boolean =>
    !whyImpossible(units, resources) &&
    due.some(
      (task) => task.id === taskId && task.options.priority === priority && sameJson(resourcesOf(task), resources),
    );
  const state = {
    units,
    holders: queues.flatMap(({ holders }) => holders.filter(({ resources }) => resources)),
    waiters: listed.filter(stillWaits),
    stuck: new Set(due.filter(isStuck).map(({ id }) => id)),
  };
  return { state, guard };
}
