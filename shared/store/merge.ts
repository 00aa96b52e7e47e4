/**
 * Merges sorted sources into one sorted stream. It reads a source's next entry only after the previous one was used.
 */
export async function* merge<Entry>(
  sources: AsyncIterator<Entry, void>[],
  precedes: (a: Entry, b: Entry) => boolean,
): AsyncGenerator<Entry, void> {
  const heads = await Promise.all(sources.map(async (source) => ({ source, head: await source.next() })));
  for (;;) {
    let best: { cursor: (typeof heads)[number]; entry: Entry } | undefined;
    for (const cursor of heads) {
      if (cursor.head.done) continue;
      if (!best || precedes(cursor.head.value, best.entry)) best = { cursor, entry: cursor.head.value };
    }
    if (!best) return;
    yield best.entry;
    best.cursor.head = await best.cursor.source.next();
  }
}

export async function* chunks<Entry>(
  source: AsyncIterable<Entry> | Iterable<Entry>,
  size: number,
): AsyncGenerator<Entry[], void> {
  let chunk: Entry[] = [];
  for await (const entry of source) {
    if (chunk.push(entry) < size) continue;
    yield chunk;
    chunk = [];
  }
  if (chunk.length > 0) yield chunk;
}

export async function collect<Entry>(source: AsyncIterable<Entry>, most = Number.POSITIVE_INFINITY): Promise<Entry[]> {
  const entries: Entry[] = [];
  for await (const entry of source) if (entries.push(entry) >= most) break;
  return entries;
}
