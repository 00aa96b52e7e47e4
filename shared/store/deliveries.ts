import type { Instant } from "../calendar/index.js";
import type { Change } from "../model/change.js";
import type { Delivery } from "../model/delivery.js";
import { onAgenda } from "./agenda.js";
import { DocumentStore } from "./documents.js";
import { PREFIX, sortable } from "./schema.js";
import type { Table } from "./table.js";

export function deliveryId(notification: string, change: Change): string {
  return `${notification} ${sortable(Date.parse(change.at))}${change.id}`;
}

export class DeliveryStore extends DocumentStore<Delivery> {
  constructor(table: Table) {
    super(table, {
      key: (id) => {
        const [notification, sk = ""] = id.split(" ");
        return { pk: PREFIX.delivery + notification, sk };
      },
      indexes: ({ dueAt }, id) => onAgenda(dueAt, id),
    });
  }

  /** Newest first. */
  async *of(
    notification: string,
    since: Instant,
    after?: string,
  ): AsyncGenerator<{ position: string; delivery: Delivery }, void> {
    for await (const item of this.table.query({
      pk: PREFIX.delivery + notification,
      from: sortable(since),
      to: after,
      descending: true,
      pageSize: 100,
    })) {
      if (item.sk !== after) yield { position: item.sk, delivery: this.read(item) };
    }
  }
}
