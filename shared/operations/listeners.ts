import type { Context } from "./context.js";

export type ListenerKind = "triggers" | "notifications" | "steps";

/** The key of the links to the chains that have a step waiting for an event. */
export const AWAITED = "events/AWAITED";

const GUARD = "listeners";

/** Returns the kinds of listener that have ever existed. If there are none, an event costs only this one read. */
export async function listenersOf({ lookups, store }: Context): Promise<string[]> {
  return (await lookups.once(GUARD, () => store.guards.get(GUARD)))?.names ?? [];
}

export async function noteListener({ store }: Context, listener: ListenerKind): Promise<void> {
  await store.guards.update(GUARD, (guard) =>
    guard?.names?.includes(listener) ? undefined : { names: [...(guard?.names ?? []), listener] },
  );
}

export async function listenForSteps(context: Context, chainId: string): Promise<void> {
  await Promise.all([noteListener(context, "steps"), context.store.links.add(AWAITED, chainId)]);
}
