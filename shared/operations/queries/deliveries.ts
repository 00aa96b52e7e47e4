import { formatInstant } from "../../calendar/index.js";
import type { PageQuery } from "../../model/api/queries.js";
import type { Page } from "../../model/api/views.js";
import type { Delivery, DeliveryView } from "../../model/delivery.js";
import type { Request } from "../context.js";
import { readableDefinition } from "../definitions/read.js";
import { fillPage, positionIn } from "../paging.js";

export async function listDeliveries(
  request: Request,
  name: string,
  { limit, cursor }: PageQuery,
): Promise<Page<DeliveryView>> {
  const notification = await readableDefinition(request, "notifications", name);
  const entries = request.store.deliveries.of(notification.name, notification.createdAt, positionIn(cursor));
  return fillPage(
    entries,
    limit,
    ({ position }) => position,
    async (chunk) => chunk.map(({ delivery }) => viewOf(delivery)),
  );
}

function viewOf({ message: { id, subject, change }, status, attempts, dueAt, error }: Delivery): DeliveryView {
  const nextTryAt = status === "pending" ? formatInstant(dueAt) : null;
  return {
    id,
    at: change.at,
    type: change.type,
    taskId: change.subject,
    subject,
    status,
    attempts,
    nextTryAt,
    error: error ?? null,
  };
}
