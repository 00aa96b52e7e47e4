import * as z from "zod";
import { afterTry, DELIVERY_LEASE_MS, type Delivery, endedDelivery } from "../../model/delivery.js";
import { messageOf } from "../../model/errors.js";
import { resolveIdOf, seriesOfIncident } from "../../model/notify/incidents.js";
import { ALARM_HORIZON_MS } from "../../model/task/timing.js";
import type { Context } from "../context.js";

/** Tries a delivery that is due. The runner sends it, because the runner can reach the users' network. */
export async function tryDelivery(context: Context, id: string): Promise<void> {
  const { store, clock, invoker, names, workflows } = context;
  const found = await store.deliveries.get(id);
  if (!found || found.dueAt > clock.now()) return;
  if (found.status !== "pending") {
    await store.deliveries.remove(id, found);
    return;
  }
  const leased: Delivery = { ...found, attempts: found.attempts + 1, dueAt: clock.now() + DELIVERY_LEASE_MS };
  if (!(await store.deliveries.replace(id, found, leased)).written) return;

  const notification = await store.definitions("notifications").find(found.notification);
  // A later notification of the same name may be another user's.
  if (!notification || notification.createdAt > Date.parse(found.message.change.at)) {
    await store.deliveries.remove(id, leased);
    return;
  }
  if (await wouldCloseNewIncident(context, id, found)) {
    const givenUp = endedDelivery(
      leased,
      "Given up, because the trouble came back before this was delivered",
      clock.now(),
    );
    await store.deliveries.replace(id, leased, givenUp);
    return;
  }
  const runnerRequest = {
    ask: "deliver",
    notification: notification.spec,
    secret: notification.secret,
    message: found.message,
  };
  const error = notification.spec.disabled
    ? "The notification is disabled"
    : await invoker.call(names.runner, runnerRequest, z.unknown()).then(() => undefined, messageOf);
  const next = afterTry(leased, error?.slice(0, 1000), clock.now());
  await store.deliveries.replace(id, leased, next);
  if (!notification.spec.disabled) logFailedTry(context, next);
  if (next.status === "pending" && next.dueAt <= clock.now() + ALARM_HORIZON_MS)
    await workflows.setAlarm(next.dueAt, [], { deliveries: [id] });
}

/** A job's failures share one key, so a resolve that was delayed would also close the incident of a later failure. */
async function wouldCloseNewIncident(
  { store }: Context,
  id: string,
  { notification, message }: Delivery,
): Promise<boolean> {
  if (message.incident?.action !== "resolve") return false;
  const { key } = message.incident;
  const { open = [] } = (await store.incidents.get(seriesOfIncident(key))) ?? {};
  return open.some((each) => each.notification === notification && each.key === key && resolveIdOf(each) !== id);
}

/** The receiver may only be down for a while, so a failure is an error only when no further try will be made. */
function logFailedTry({ log }: Context, { notification, message, status, attempts, error }: Delivery): void {
  const fields = { notification, eventId: message.id, attempts, cause: error };
  if (status === "failed") log.error("Gave up delivering a message", fields);
  if (status === "pending") log.info("Could not deliver a message, and will try again", fields);
}
