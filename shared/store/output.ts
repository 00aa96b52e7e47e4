import { DEFAULT_DESTINATION, type Line } from "../model/run.js";
import { chunks } from "./merge.js";
import { AFTER_ALL } from "./schema.js";
import type { Item, Table } from "./table.js";

export interface Extent {
  lines: number;
  bytes: number;
}

export interface NumberedLine extends Line {
  line: number;
}

interface Chunk extends Extent {
  entries: [at: number, text: string][];
}

const MAX_CHUNK_BYTES = 100_000;
/** This many full chunks take the write units that a partition has for one second. */
const CHUNKS_PER_DELETE = 10;
const DESTINATION = "DEST#";

// The name's length comes first, so that one destination's prefix cannot match the keys of another.
function prefixOf(destination: string): string {
  return `OUT#${destination.length}#${destination}#`;
}

// A chunk's key holds the number of its last line, so a query from any line begins at the chunk that has that line.
function keyOf(destination: string, line: number): string {
  return prefixOf(destination) + String(line).padStart(10, "0");
}

function chunkOf({ doc = "" }: Item): Chunk {
  return JSON.parse(doc) as Chunk;
}

export function bytesOf({ text }: Line): number {
  return Buffer.byteLength(text) + 1;
}

/** Stores tasks' output in chunks of lines. Each chunk also holds the destination's total lines and bytes so far. */
export class OutputStore {
  constructor(private readonly table: Table) {}

  async addDestination(taskId: string, destination: string): Promise<void> {
    if (destination !== DEFAULT_DESTINATION) await this.table.put({ pk: taskId, sk: DESTINATION + destination });
  }

  async hasDestination(taskId: string, destination: string): Promise<boolean> {
    return (
      destination === DEFAULT_DESTINATION ||
      (await this.table.get({ pk: taskId, sk: DESTINATION + destination })) !== undefined
    );
  }

  /** The default destination, then the others by name. */
  async *destinations(taskId: string, after?: string): AsyncGenerator<string, void> {
    if (after === undefined) yield DEFAULT_DESTINATION;
    const from = DESTINATION + (after === DEFAULT_DESTINATION ? "" : (after ?? ""));
    for await (const { sk } of this.table.query({ pk: taskId, from, to: "DEST$", pageSize: 200 })) {
      if (sk !== from) yield sk.slice(DESTINATION.length);
    }
  }

  async extent(taskId: string, destination: string): Promise<Extent> {
    const prefix = prefixOf(destination);
    const last = await this.table.first({ pk: taskId, from: prefix, to: prefix + AFTER_ALL, descending: true });
    const { lines, bytes } = last ? chunkOf(last) : { lines: 0, bytes: 0 };
    return { lines, bytes };
  }

  /** Adds lines after `extent` and gives the new one. Repeating a call writes the same chunks again. */
  async append(taskId: string, destination: string, extent: Extent, lines: Line[]): Promise<Extent> {
    let chunk: Chunk = { ...extent, entries: [] };
    let size = 0;
    for (const [index, line] of lines.entries()) {
      chunk.entries.push([line.at, line.text]);
      chunk.lines += 1;
      chunk.bytes += bytesOf(line);
      size += Buffer.byteLength(JSON.stringify(line));
      if (size < MAX_CHUNK_BYTES && index < lines.length - 1) continue;
      await this.table.overwrite({ pk: taskId, sk: keyOf(destination, chunk.lines), doc: JSON.stringify(chunk) });
      chunk = { ...chunk, entries: [] };
      size = 0;
    }
    return { lines: chunk.lines, bytes: chunk.bytes };
  }

  async *lines(taskId: string, destination: string, after: number): AsyncGenerator<NumberedLine, void> {
    const range = {
      pk: taskId,
      from: keyOf(destination, after + 1),
      to: prefixOf(destination) + AFTER_ALL,
      pageSize: 10,
    };
    let seen = after;
    for await (const item of this.table.query(range)) {
      const { lines, entries } = chunkOf(item);
      for (const [index, [at, text]] of entries.entries()) {
        const line = lines - entries.length + index + 1;
        if (line > seen) yield { line, at, text };
      }
      seen = lines;
    }
  }

  /**
   * Deletes the task's output, but keeps its run records. They prevent a runner that starts late from running the
   * program. Returns false if it stopped because time was up.
   */
  async erase(taskId: string, isTimeUp: () => boolean): Promise<boolean> {
    const items = this.table.query({ pk: taskId, to: "OUT$", pageSize: CHUNKS_PER_DELETE });
    for await (const batch of chunks(items, CHUNKS_PER_DELETE)) {
      await this.table.deleteMany(batch);
      if (batch.length === CHUNKS_PER_DELETE && isTimeUp()) return false;
    }
    return true;
  }

  async eraseWithRuns(taskId: string): Promise<void> {
    await this.table.deleteRange({ pk: taskId });
  }
}
