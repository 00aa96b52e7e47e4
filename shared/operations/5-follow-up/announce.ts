import { type Change, ENGINE, MISSED } from "../../model/change.js";
import { DAY } from "../../model/clock.js";
import { isLoggedAt, type Logging } from "../../model/definitions/logging.js";
import { EVENT_SOURCE } from "../../model/wake.js";
import type { Context } from "../context.js";
import { listenersOf } from "../listeners.js";

/**
 * Logs a change and publishes it on the bus. Belfry's own listeners get it directly, so they do not depend on the bus.
 */
export async function announce(context: Context, change: Change, logging: Logging | undefined): Promise<void> {
  // More people can read the bus than the log, so the event leaves out the old and new values.
  // The `after` of a change with a reason holds only the times that the reason gives.
  const { before: _, after, ...facts } = change;
  const detail = change.type === MISSED || change.reason !== undefined ? { ...facts, after } : facts;
  const dispatchToListeners = async (): Promise<void> => {
    if ((await listenersOf(context)).length === 0) return;
    const { dispatchEvent } = await import("./listeners/dispatch.js");
    await dispatchEvent(
      context,
      { id: change.id, source: EVENT_SOURCE, "detail-type": change.type, time: change.at, resources: [], detail },
      { change: detail },
    );
  };
  await Promise.all([
    log(context, change, logging),
    context.bus.publish({ source: EVENT_SOURCE, type: change.type, detail }),
    dispatchToListeners(),
  ]);
}

async function log({ store, lookups }: Context, change: Change, logging: Logging | undefined): Promise<void> {
  const queue = change.task && (await lookups.find("queues", change.task.queue))?.spec;
  const isAskedFor =
    !change.task ||
    change.by !== ENGINE ||
    [queue?.logging ?? "runs", logging].some((level) => isLoggedAt(level, change.type));
  if (!isAskedFor) return;
  const days = queue?.logDays ?? (await lookups.ownSettings()).logDays;
  await store.log.add(change, Date.parse(change.at) + days * DAY);
}
