import type { Line } from "../../shared/model/run.js";
import { MAX_BATCH_BYTES, type OutputBatch, Spool } from "./spool.js";

/** Resolves once the batch is stored or given up, and never rejects. It calls `onDelay` whenever a try fails. */
export type Deliver = (batch: OutputBatch, onDelay: () => void) => Promise<void>;

/**
 * A leg's output on its way to the server, in order. While the server answers, a writer waits for its lines to be
 * stored. While it does not, they go to the spool and the writer goes on, until the spool is full.
 */
export class OutputQueue {
  private sending: Promise<void> | undefined;
  private isDelayed = false;
  private release = (): void => {};

  constructor(
    private readonly deliver: Deliver,
    private readonly spool = new Spool(),
  ) {}

  /** Calls must not overlap. */
  async write(destination: string, lines: Line[]): Promise<void> {
    for (const batch of split(destination, lines)) {
      if (this.sending && !this.spool.push(batch)) await this.sending;
      this.sending ??= this.sendFrom(batch);
      if (this.isDelayed) continue;
      await new Promise<void>((resolve) => {
        this.release = resolve;
      });
    }
  }

  async drained(): Promise<void> {
    await this.sending;
  }

  private async sendFrom(first: OutputBatch): Promise<void> {
    try {
      for (let batch: OutputBatch | undefined = first; batch; batch = this.spool.shift()) {
        await this.deliver(batch, () => {
          this.isDelayed = true;
          this.release();
        });
        this.isDelayed = false;
      }
    } catch {
      const lines = [
        { at: first.lines[0]?.at ?? 0, text: "[The agent could not read back the output that it had kept]" },
      ];
      await this.deliver({ destination: first.destination, lines }, this.release);
    }
    this.spool.clear();
    this.sending = undefined;
    this.isDelayed = false;
    this.release();
  }
}

/** Escapes can make a line six times as long, so batches are measured as JSON. */
function* split(destination: string, lines: Line[]): Generator<OutputBatch> {
  let batch: OutputBatch = { destination, lines: [] };
  let bytes = 0;
  for (const line of lines) {
    const size = Buffer.byteLength(JSON.stringify(line)) + 1;
    if (bytes + size > MAX_BATCH_BYTES) {
      yield batch;
      batch = { destination, lines: [] };
      bytes = 0;
    }
    batch.lines.push(line);
    bytes += size;
  }
  yield batch;
}
