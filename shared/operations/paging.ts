import type { Page } from "../model/api/views.js";
import { invalid } from "../model/errors.js";
import { chunks } from "../store/merge.js";

const MAX_EXAMINED = 5000;
const MAX_PAGE_BYTES = 4_000_000;

export function positionIn(cursor: string | undefined): string | undefined {
  if (!cursor) return undefined;
  const position = Buffer.from(cursor, "base64url").toString();
  if (cursorAt(position) !== cursor) throw invalid("cursor", "The cursor is not one that this list gave.");
  return position;
}

export function cursorAt(position: string): string {
  return Buffer.from(position).toString("base64url");
}

/**
 * Fills a page from a stream. `load` turns entries into items, with nothing for one that is filtered out.
 * A narrow filter may end a page early, so that no request reads without bound; its cursor then goes on from there.
 */
export async function fillPage<Entry, Item>(
  entries: AsyncIterable<Entry> | Iterable<Entry>,
  limit: number,
  positionOf: (entry: Entry) => string,
  load: (entries: Entry[]) => Promise<(Item | undefined)[]>,
): Promise<Page<Item>> {
  const items: Item[] = [];
  let [examined, bytes] = [0, 0];
  let last: Entry | undefined;
  for await (const chunk of chunks(entries, Math.min(limit + 1, 100))) {
    const loaded = await load(chunk);
    for (const [index, entry] of chunk.entries()) {
      const item = loaded[index];
      const isFull = item !== undefined && (items.length === limit || bytes > MAX_PAGE_BYTES);
      if (last !== undefined && (isFull || ++examined > MAX_EXAMINED)) {
        return { items, nextCursor: cursorAt(positionOf(last)) };
      }
      last = entry;
      if (item === undefined) continue;
      items.push(item);
      bytes += Buffer.byteLength(JSON.stringify(item));
    }
  }
  return { items, nextCursor: null };
}

export function wholePage<Item>(items: Item[]): Page<Item> {
  return { items, nextCursor: null };
}
