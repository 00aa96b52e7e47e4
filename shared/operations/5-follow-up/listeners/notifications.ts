import type { Instant } from "../../../calendar/index.js";
import type { Change } from "../../../model/change.js";
import { ownerOf } from "../../../model/definitions/kinds.js";
import type { Notification } from "../../../model/definitions/notification.js";
import { type Delivery, endedDelivery } from "../../../model/delivery.js";
import { BelfryError } from "../../../model/errors.js";
import { qualify } from "../../../model/names.js";
import { type Counts, composeMessage, jobEventOf } from "../../../model/notify/index.js";
import { deliveryId } from "../../../store/deliveries.js";
import { collect } from "../../../store/merge.js";
import { mayReceive } from "../../callers.js";
import type { Context } from "../../context.js";

/** Stores the messages for a change. The tick sends them later, so that a slow mail server delays no task. */
export async function notify(context: Context, change: Change): Promise<void> {
  const { store, lookups, clock } = context;
  const { task } = change;
  if (!task || !jobEventOf(change)) return;
  const notifications = await lookups.once("notifications", () => collect(store.definitions("notifications").list()));
  let counts: Counts | undefined;
  for (const { name, spec } of notifications) {
    if (!covers(spec, change) || !(await mayReceive(context, ownerOf(spec), change))) continue;
    counts ??= (await store.series.get(task.series)) ?? { runs: task.endedAt ? 1 : 0, failures: task.error ? 1 : 0 };
    const delivery = deliveryFor(name, spec, change, counts, clock.now());
    if (!delivery) continue;
    const id = deliveryId(name, change);
    await store.deliveries.create(id, delivery);
    context.deliveries.add(id);
  }
}

function covers(notification: Notification, { task }: Change): boolean {
  const { task: series, script, queue, disabled } = notification;
  if (!task || disabled) return false;
  const isOfScript =
    script === undefined || qualify(script, ownerOf(notification)) === `${task.scriptOwner}.${task.script}`;
  return isOfScript && (series ?? task.series) === task.series && (queue ?? task.queue) === task.queue;
}

function deliveryFor(
  notification: string,
  spec: Notification,
  change: Change,
  counts: Counts,
  now: Instant,
): Delivery | undefined {
  try {
    const message = composeMessage(spec, change, counts);
    return message && { notification, message, status: "pending", attempts: 0, dueAt: now };
  } catch (error) {
    if (!(error instanceof BelfryError)) throw error;
    // If the filter cannot be evaluated, a failed delivery is recorded. Otherwise the message would be lost unnoticed.
    const unfiltered = deliveryFor(notification, { ...spec, filter: undefined }, change, counts, now);
    return unfiltered && endedDelivery(unfiltered, `The filter cannot be worked out. ${error.detail}`, now);
  }
}
