import type { Instant } from "../calendar/index.js";
import type { Change } from "../model/change.js";
import { onAgenda } from "./agenda.js";
import { AFTER_ALL, PREFIX, sortable } from "./schema.js";
import type { Table } from "./table.js";

export interface LogEntry {
  position: string;
  change: Change;
}

export class LogStore {
  constructor(private readonly table: Table) {}

  /** The key is derived from the change, so adding the same change twice gives only one entry. */
  async add(change: Change, expiresAt: Instant): Promise<void> {
    const sk = sortable(Date.parse(change.at)) + change.id;
    await this.table.overwrite({ pk: PREFIX.log, sk, doc: JSON.stringify(change), ...onAgenda(expiresAt, change.id) });
  }

  /** Newest first. */
  async *entries({
    from,
    to,
    after,
  }: {
    from?: Instant;
    to?: Instant;
    after?: string;
  }): AsyncGenerator<LogEntry, void> {
    const highest = [to === undefined ? AFTER_ALL : sortable(to) + AFTER_ALL, after ?? AFTER_ALL].sort()[0];
    const range = { from: from === undefined ? undefined : sortable(from), to: highest };
    for await (const { sk, doc = "" } of this.table.query({
      pk: PREFIX.log,
      ...range,
      descending: true,
      pageSize: 200,
    })) {
      if (sk !== after) yield { position: sk, change: JSON.parse(doc) as Change };
    }
  }

  async remove(entries: LogEntry[]): Promise<void> {
    await this.table.deleteMany(entries.map(({ position }) => ({ pk: PREFIX.log, sk: position })));
  }
}
