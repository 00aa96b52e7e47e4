import * as z from "zod";
import { afterTry, DELIVERY_LEASE_MS, type Delivery } from "../../model/delivery.js";
import { messageOf } from "../../model/errors.js";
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

/** The receiver may only be down for a while, so a failure is an error only when no further try will be made. */
function logFailedTry({ log }: Context, { notification, message, status, attempts, error }: Delivery): void {
  const fields = { notification, eventId: message.id, attempts, cause: error };
  if (status === "failed") log.error("Gave up delivering a message", fields);
  if (status === "pending") log.info("Could not deliver a message, and will try again", fields);
}
