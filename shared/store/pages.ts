import { deflateSync, inflateSync } from "node:zlib";
import type { Instant } from "../calendar/index.js";
import { onAgenda } from "./agenda.js";
import { type Key, PREFIX } from "./schema.js";
import { attributeOf, type Table } from "./table.js";

export const PAGE_LENGTH = 1000;

/** Long lists that are written once and then read in parts, such as the dates of a backfill. */
export class PageStore<Entry> {
  constructor(private readonly table: Table) {}

  /** Stores the entries under the id, a page at a time, and returns how many there were. */
  async write(id: string, entries: Iterable<Entry> | AsyncIterable<Entry>, expiresAt: Instant): Promise<number> {
    let [page, count]: [Entry[], number] = [[], 0];
    const flush = async (): Promise<void> => {
      const doc = deflateSync(JSON.stringify(page)).toString("base64");
      await this.table.put({ ...keyOf(id, count), doc, ...onAgenda(expiresAt, id) });
      [page, count] = [[], count + page.length];
    };
    for await (const entry of entries) if (page.push(entry) === PAGE_LENGTH) await flush();
    if (page.length > 0) await flush();
    return count;
  }

  /** Yields the entries from this position. It yields none if they have expired. */
  async *read(id: string, position: number): AsyncGenerator<Entry, void> {
    for (let next = position; ; next += PAGE_LENGTH - (next % PAGE_LENGTH)) {
      const item = await this.table.get(keyOf(id, next));
      if (!item) return;
      const page = JSON.parse(inflateSync(Buffer.from(attributeOf(item, "doc"), "base64")).toString()) as Entry[];
      yield* page.slice(next % PAGE_LENGTH);
      if (page.length < PAGE_LENGTH) return;
    }
  }

  /** `count` is the number of entries that were written. */
  async erase(id: string, count: number): Promise<void> {
    for (let position = 0; position < count; position += PAGE_LENGTH) await this.table.delete(keyOf(id, position));
  }
}

function keyOf(id: string, position: number): Key {
  return { pk: PREFIX.page + id, sk: String(Math.floor(position / PAGE_LENGTH)) };
}
