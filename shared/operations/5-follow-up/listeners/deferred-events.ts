import type { BusEvent } from "../../../model/definitions/event.js";
import { BelfryError } from "../../../model/errors.js";
import { taskIdFor } from "../../../model/firing.js";
import type { Context } from "../../context.js";
import { type ActiveTrigger, findTrigger } from "../../listeners.js";
import { fireOnObject } from "./file-watchers.js";
import { type FiringOptions, fireTrigger } from "./triggers.js";

export function offerToTrigger(
  context: Context,
  trigger: ActiveTrigger,
  event: BusEvent,
  options: FiringOptions,
): Promise<unknown> {
  return trigger.spec.watch
    ? fireOnObject(context, trigger, event, options)
    : fireTrigger(context, trigger, event, options);
}

/**
 * Offers an event from the bus to a trigger. Lambda starts an invocation for each such event, and they all write the
 * trigger's one item. So an invocation that finds the item busy stores its event and ends, instead of competing with
 * the others. The minute tick then offers the stored events from one process.
 */
export async function offerOrDefer(context: Context, trigger: ActiveTrigger, event: BusEvent): Promise<void> {
  try {
    await offerToTrigger(context, trigger, event, { failIfBusy: true });
  } catch (error) {
    if (!(error instanceof BelfryError && error.code === "too-busy")) throw error;
    const { store, vault, clock } = context;
    const { name, incarnation } = trigger;
    // A part of the event may be the value of a hidden parameter.
    const deferred = { trigger: name, incarnation, sealed: await vault.seal(event), since: clock.now() };
    await store.deferredEvents.create(taskIdFor(incarnation, event), deferred);
  }
}

export async function offerDeferredEvent(context: Context, id: string): Promise<void> {
  const { store, vault, lookups } = context;
  const deferred = await store.deferredEvents.get(id);
  if (!deferred) return;
  const trigger = await lookups.once(`trigger ${deferred.trigger}`, () => findTrigger(store, deferred.trigger));
  if (trigger?.incarnation === deferred.incarnation)
    await offerToTrigger(context, trigger, await vault.open<BusEvent>(deferred.sealed), {});
  await store.deferredEvents.remove(id, deferred);
}
