import type { Instant } from "../calendar/index.js";
import type { StoredKind } from "../model/definitions/kinds.js";
import { merge } from "./merge.js";
import { AFTER_ALL, type Key, PREFIX, sortable } from "./schema.js";
import { attributeOf, type Table } from "./table.js";

/**
 * The agenda is split over several partitions. Every run writes to it several times, so a single partition would be the
 * first key that DynamoDB throttles.
 */
const SHARDS = 4;

export type AgendaEntry =
  | { type: "task" | "batch" | "event" | "delivery" | "job" | "backfill" | "action"; id: string }
  | { type: "definition"; kind: StoredKind; name: string }
  | { type: "expired"; key: Key };

export function onAgenda(at: Instant | undefined, id: string): Record<string, string> {
  if (at === undefined) return {};
  const shard = [...id].reduce((sum, character) => sum + character.charCodeAt(0), 0) % SHARDS;
  return { agendaPk: String(shard), agendaSk: sortable(at) };
}

export class Agenda {
  constructor(private readonly table: Table) {}

  async *until(at: Instant): AsyncGenerator<AgendaEntry, void> {
    const shards = Array.from({ length: SHARDS }, (_, shard) =>
      this.table.query({ index: "agenda", pk: String(shard), to: sortable(at) + AFTER_ALL, pageSize: 200 }),
    );
    for await (const { pk, sk } of merge(shards, (a, b) => attributeOf(a, "agendaSk") < attributeOf(b, "agendaSk"))) {
      const id = pk.slice(pk.indexOf("#") + 1);
      if (pk.startsWith(PREFIX.task)) yield { type: "task", id };
      else if (pk.startsWith(PREFIX.batch)) yield { type: "batch", id };
      else if (pk.startsWith(PREFIX.event)) yield { type: "event", id };
      else if (pk.startsWith(PREFIX.job)) yield { type: "job", id };
      else if (pk.startsWith(PREFIX.backfill)) yield { type: "backfill", id: sk };
      else if (pk.startsWith(PREFIX.action)) yield { type: "action", id };
      else if (pk.startsWith(PREFIX.delivery)) yield { type: "delivery", id: `${id} ${sk}` };
      else if (pk.startsWith(PREFIX.definition)) yield { type: "definition", kind: id as StoredKind, name: sk };
      else yield { type: "expired", key: { pk, sk } };
    }
  }

  /** Deletes an expired item, such as a log entry. No condition is needed, because such items never change. */
  async expire(key: Key): Promise<void> {
    await this.table.delete(key);
  }
}
