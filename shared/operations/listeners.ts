import type { Definition } from "../model/definitions/kinds.js";
import { SETTINGS } from "../model/definitions/settings.js";
import type { Trigger } from "../model/definitions/trigger.js";
import { isId } from "../model/ids.js";
import { type Job, stateOf } from "../model/job/job.js";
import { OPENINGS } from "../model/window/openings.js";
import { collect } from "../store/merge.js";
import type { Store } from "../store/store.js";
import type { Context } from "./context.js";

export type ListenerKind = "triggers" | "notifications" | "steps" | "deadlines";

/** The key of the links to the chains that have a step waiting for an event. */
export const AWAITED = "events/AWAITED";

/** The links to the jobs that have a trigger. */
export const TRIGGER_JOBS = "events/JOBS";

/** The links to the tasks that are late, at risk or past their deadline. */
export const BEHIND_TASKS = "tasks/BEHIND";

const GUARD = "listeners";

/** Returns the kinds of listener that have ever existed. If there are none, an event costs only this one read. */
export function listenersOf({ lookups, store }: Context): Promise<string[]> {
  return lookups.once(GUARD, async () => (await store.guards.get(GUARD))?.names ?? []);
}

/** Starts to read all that the follow-ups of a task in this queue look up. See `Lookups.readAhead`. */
export function readAheadForFollowUps(context: Context, queue: string): void {
  const { lookups } = context;
  lookups.readAhead("queues", queue);
  lookups.readAhead("settings", SETTINGS);
  lookups.readAhead("openings", OPENINGS);
  void lookups.alarmTimes(queue);
  void listenersOf(context);
}

export async function noteListener({ store, lookups }: Context, listener: ListenerKind): Promise<void> {
  await store.guards.update(GUARD, (guard) =>
    guard?.names?.includes(listener) ? undefined : { names: [...(guard?.names ?? []), listener] },
  );
  lookups.forget(GUARD);
}

export async function listenForSteps(context: Context, chainId: string): Promise<void> {
  await Promise.all([noteListener(context, "steps"), context.store.links.add(AWAITED, chainId)]);
}

/** A trigger that is defined on its own, or a job's. A job's trigger goes by the job's id, which no name can equal. */
export type ActiveTrigger = Pick<Definition<"triggers">, "name" | "incarnation" | "revision" | "watchingSince"> &
  ({ spec: Trigger; job?: undefined } | { spec: Omit<Trigger, "task">; job: Job });

function triggerOf(job: Job | undefined): ActiveTrigger[] {
  if (!job?.trigger || job.deletedAt !== undefined) return [];
  const { id, version, watchingSince, trigger, owner } = job;
  const spec = { ...trigger, owner, disabled: stateOf(job) !== "enabled" };
  return [{ name: id, incarnation: id, revision: version, watchingSince, spec, job }];
}

export async function allTriggers(store: Store): Promise<ActiveTrigger[]> {
  const [own, ids] = await Promise.all([
    collect(store.definitions("triggers").list()),
    collect(store.links.linkedTo(TRIGGER_JOBS)),
  ]);
  return [...own, ...(await store.jobs.getMany(ids)).flatMap(triggerOf)];
}

export async function findTrigger(store: Store, name: string): Promise<ActiveTrigger | undefined> {
  return isId(name) ? triggerOf(await store.jobs.get(name))[0] : store.definitions("triggers").find(name);
}
