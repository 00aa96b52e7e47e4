import * as z from "zod";
import type { Instant } from "../calendar/index.js";
import { DAY, HOUR, MINUTE, SECOND } from "./clock.js";
import type { Message } from "./notify/index.js";

/** One message of one notification. */
export interface Delivery {
  notification: string;
  message: Message;
  status: "pending" | "delivered" | "failed";
  attempts: number;
  /** The time of the next try while the delivery is pending. After that, the time at which the record is deleted. */
  dueAt: Instant;
  error?: string;
}

const RETRY_DELAYS_MS = [
  5 * SECOND,
  30 * SECOND,
  2 * MINUTE,
  10 * MINUTE,
  30 * MINUTE,
  HOUR,
  3 * HOUR,
  6 * HOUR,
  12 * HOUR,
];
const RETENTION_MS = 30 * DAY;

/** The lease is longer than one try can take, so that two ticks do not both send the same message. */
export const DELIVERY_LEASE_MS = MINUTE;

export function afterTry(delivery: Delivery, error: string | undefined, now: Instant): Delivery {
  const delay = error === undefined ? undefined : RETRY_DELAYS_MS[delivery.attempts - 1];
  return delay === undefined ? endedDelivery(delivery, error, now) : { ...delivery, error, dueAt: now + delay };
}

export function endedDelivery(delivery: Delivery, error: string | undefined, now: Instant): Delivery {
  return { ...delivery, error, status: error === undefined ? "delivered" : "failed", dueAt: now + RETENTION_MS };
}

export const deliveryViewSchema = z.object({
  id: z.string().describe("The event's id"),
  at: z.iso.datetime(),
  type: z.string(),
  taskId: z.string(),
  subject: z.string(),
  status: z.enum(["pending", "delivered", "failed"]),
  attempts: z.int(),
  nextTryAt: z.iso.datetime().nullable(),
  error: z.string().nullable(),
});

export type DeliveryView = z.infer<typeof deliveryViewSchema>;
