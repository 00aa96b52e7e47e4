import { StringDecoder } from "node:string_decoder";
import { type Clock, MINUTE } from "../../model/clock.js";
import {
  DEFAULT_DESTINATION,
  type Line,
  MAX_DESTINATION_NAME_LENGTH,
  MAX_LINE_BYTES,
  type RunChannel,
} from "../../model/run.js";
import { linesOf } from "../procedure/line-buffer.js";
import type { Mask } from "./mask.js";
import { retry } from "./retry.js";

const CUT_MARKER = " [line cut]";
const BATCH_BYTES = 200_000;
const LINE_OVERHEAD_BYTES = 40;
/** After a quiet spell, lines wait only long enough for a short task to end and cost one write. */
const LINGER_MS = 100;
const BETWEEN_WRITES_MS = 500;
const TIMEOUT_MS = MINUTE;

interface Batch {
  destination: string;
  lines: Line[];
  bytes: number;
}

/** A leg's output on its way to the channel: masked, cut into lines, and batched. */
export class OutputBuffer {
  private readonly names = new Map([[DEFAULT_DESTINATION, DEFAULT_DESTINATION]]);
  private readonly queue: Batch[] = [];
  private readonly filling = new Map<string, Batch>();
  private queuedBytes = 0;
  private writing: Promise<void> | undefined;
  private cancelTimer: (() => void) | undefined;
  private lastWriteAt = Number.NEGATIVE_INFINITY;
  private lostLines = 0;
  private started = false;
  private closed = false;

  constructor(
    private readonly channel: RunChannel,
    private readonly clock: Clock,
    private readonly mask: Mask,
  ) {}

  get destinations(): string[] {
    return [...this.names.keys()];
  }

  create(destination: string): void {
    this.batchFor(destination);
    this.schedule();
  }

  add(text: string, destination = DEFAULT_DESTINATION): void {
    if (this.closed) return;
    const at = this.clock.now();
    for (const line of linesOf(this.mask(text))) {
      const text = cut(line);
      const bytes = Buffer.byteLength(text) + LINE_OVERHEAD_BYTES;
      const batch = this.batchFor(destination);
      batch.lines.push({ at, text });
      batch.bytes += bytes;
      this.queuedBytes += bytes;
    }
    this.schedule();
  }

  /** Says that code starts to run. The header waits until then, or a wait for a host would cost a write. */
  start(): void {
    this.started = true;
    this.schedule();
  }

  /** A promise to wait for while the backlog is large, else undefined. */
  backlog(): Promise<void> | undefined {
    return this.queuedBytes >= BATCH_BYTES ? this.flush().then(() => this.backlog()) : undefined;
  }

  async close(): Promise<void> {
    this.closed = true;
    while (this.writing || this.queue.length > 0) await this.flush();
    this.cancelTimer?.();
  }

  private batchFor(name: string): Batch {
    const destination = this.names.get(name) ?? this.mask(name).slice(0, MAX_DESTINATION_NAME_LENGTH);
    this.names.set(name, destination);
    let batch = this.filling.get(destination);
    if (!batch || batch.bytes >= BATCH_BYTES) {
      batch = { destination, lines: [], bytes: 0 };
      this.filling.set(destination, batch);
      this.queue.push(batch);
    }
    return batch;
  }

  private schedule(): void {
    if (!this.started || this.writing || this.queue.length === 0) return;
    if (this.queuedBytes >= BATCH_BYTES) return void this.flush();
    if (this.cancelTimer) return;
    const now = this.clock.now();
    const wait = Math.max(LINGER_MS, this.lastWriteAt + BETWEEN_WRITES_MS - now);
    const cancelled = new AbortController();
    const flush = (): unknown => cancelled.signal.aborted || this.flush();
    // Real time counts too, so that a clock that stands still or is set back holds no line up.
    const timer = setTimeout(() => setImmediate(flush), Math.min(wait, BETWEEN_WRITES_MS));
    void this.clock.sleepUntil(now + wait, cancelled.signal).then(flush);
    this.cancelTimer = () => {
      this.cancelTimer = undefined;
      clearTimeout(timer);
      cancelled.abort(null);
    };
  }

  private flush(): Promise<void> {
    this.cancelTimer?.();
    this.writing ??= this.writeQueue().finally(() => {
      this.writing = undefined;
      this.schedule();
    });
    return this.writing;
  }

  private async writeQueue(): Promise<void> {
    const batches = this.queue.splice(0);
    this.filling.clear();
    this.queuedBytes = 0;
    this.lastWriteAt = this.clock.now();
    const last = this.closed ? batches.at(-1) : undefined;
    for (const batch of batches) await this.write(batch, batch === last);
  }

  /** Once lines have been given up, later ones get no more timeoutMs until a write succeeds: the task must end. */
  private async write({ destination, lines }: Batch, isLast: boolean): Promise<void> {
    const lost = this.lostLines;
    const notice = { at: this.clock.now(), text: `[${lost} lines of this task's output could not be stored]` };
    const written = lost > 0 ? [notice, ...lines] : lines;
    try {
      await retry(this.clock, lost > 0 ? 0 : TIMEOUT_MS, () => this.channel.write(destination, written, isLast));
      this.lostLines = 0;
    } catch {
      this.lostLines += lines.length;
    }
  }
}

function cut(line: string): string {
  if (Buffer.byteLength(line) <= MAX_LINE_BYTES) return line;
  const kept = Buffer.from(line.slice(0, MAX_LINE_BYTES)).subarray(0, MAX_LINE_BYTES - CUT_MARKER.length);
  // The decoder holds back a character that the cut split.
  return new StringDecoder().write(kept) + CUT_MARKER;
}
