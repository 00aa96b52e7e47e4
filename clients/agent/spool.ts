import { randomUUID } from "node:crypto";
import { appendFileSync, closeSync, ftruncateSync, openSync, readSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Line } from "../../shared/model/run.js";

/** As JSON. The API takes a megabyte; a slow line must carry this much before the call times out. */
export const MAX_BATCH_BYTES = 400_000;
const MAX_SPOOL_BYTES = 256_000_000;

export interface OutputBatch {
  destination: string;
  lines: Line[];
}

/** Output that waits for the network, first in, first out. Its file has no name, so it ends with the process. */
export class Spool {
  private readonly entries: { destination: string; bytes: number }[] = [];
  private file: number | undefined;
  private start = 0;
  private end = 0;

  constructor(private readonly largestBytes = MAX_SPOOL_BYTES) {}

  /** False when there is no room, here or on the disk. */
  push({ destination, lines }: OutputBatch): boolean {
    const record = Buffer.from(JSON.stringify(lines));
    if (this.end + record.length > this.largestBytes) return false;
    try {
      this.file ??= openNameless();
      // A write that failed may have left a part of itself.
      ftruncateSync(this.file, this.end);
      appendFileSync(this.file, record);
    } catch {
      return false;
    }
    this.entries.push({ destination, bytes: record.length });
    this.end += record.length;
    return true;
  }

  /** The oldest batch, joined with those after it as far as one call can carry them. */
  shift(): OutputBatch | undefined {
    const destination = this.entries[0]?.destination;
    if (destination === undefined || this.file === undefined) return undefined;
    const parts: Line[][] = [];
    const limit = this.start + MAX_BATCH_BYTES;
    for (const entry of this.entries) {
      if (parts.length > 0 && (entry.destination !== destination || this.start + entry.bytes > limit)) break;
      const record = Buffer.alloc(entry.bytes);
      this.start += readSync(this.file, record, 0, entry.bytes, this.start);
      parts.push(JSON.parse(record.toString()));
    }
    this.entries.splice(0, parts.length);
    if (this.entries.length === 0) this.clear();
    return { destination, lines: parts.flat() };
  }

  clear(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
    this.entries.length = 0;
    this.start = 0;
    this.end = 0;
  }
}

function openNameless(): number {
  const path = join(tmpdir(), `belfry-spool-${randomUUID()}`);
  const file = openSync(path, "ax+", 0o600);
  unlinkSync(path);
  return file;
}
