import pMap from "p-map";
import type { Change } from "../../../model/change.js";
import { type BusEvent, isBelfrySource } from "../../../model/definitions/event.js";
import { type Context, FAN_OUT } from "../../context.js";
import { AWAITED, allTriggers, listenersOf } from "../../listeners.js";
import { offerToChain } from "./chain-steps.js";
import { offerOrDefer, offerToTrigger } from "./deferred-events.js";
import { notify } from "./notifications.js";

/**
 * Offers an event to every listener. A listener can safely get the same event twice, so the whole dispatch can be
 * repeated after a failure. `change` is set for Belfry's own events, which come straight from the write that caused
 * them. With `mayDefer`, a busy trigger gets the event later.
 */
export async function dispatchEvent(
  context: Context,
  event: BusEvent,
  { change, mayDefer }: { change?: Change; mayDefer?: boolean } = {},
): Promise<void> {
  if (!change && isBelfrySource(event.source)) return;
  const { store, lookups } = context;
  const listeners = await listenersOf(context);
  const work: (() => Promise<unknown>)[] = [];
  if (listeners.includes("triggers")) {
    for (const trigger of await lookups.once("triggers", () => allTriggers(store))) {
      work.push(() =>
        mayDefer ? offerOrDefer(context, trigger, event) : offerToTrigger(context, trigger, event, { change }),
      );
    }
  }
  if (listeners.includes("steps")) {
    for await (const id of store.links.linkedTo(AWAITED)) work.push(() => offerToChain(context, id, event, change));
  }
  if (listeners.includes("notifications") && change) work.push(() => notify(context, change));
  // If one listener fails, the others still get the event. The first error is rethrown unchanged, so that "too busy"
  // stays a 429.
  await pMap(work, (piece) => piece(), { ...FAN_OUT, stopOnError: false }).catch(({ errors }: AggregateError) => {
    throw errors[0];
  });
}
