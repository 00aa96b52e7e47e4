import { setImmediate as nextTurn } from "node:timers/promises";

export type LevelOperation = { type: "put"; key: string; value: object } | { type: "del"; key: string };

/** The part of LevelDB that writing needs. A synced batch becomes visible to readers only after its sync. */
export interface Level {
  getSync(key: string): object | undefined;
  batch(operations: LevelOperation[], options: { sync: boolean }): Promise<void>;
  /** Not offered in memory. */
  compactRange?(start: string, end: string): Promise<void>;
}

export interface Transaction {
  /** Sees what earlier transactions wrote, but not what this one did. */
  get(key: string): object | undefined;
  write(operation: LevelOperation): void;
}

/** Not enumerable, because abstract-level would copy the option into every operation, and that is slow. */
const SYNC = Object.defineProperty({ sync: true }, "sync", { enumerable: false });

interface Request {
  work(transaction: Transaction): unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/**
 * Runs transactions one after another, and stores all that were waiting in one synced batch. Only one batch is under
 * way at a time, so a transaction never depends on a write outside its own batch that could still fail.
 */
export class GroupCommit {
  private readonly waiting: Request[] = [];
  private draining: Promise<void> | undefined;
  private isClosed = false;
  private lastBatchFailed = false;

  constructor(private readonly level: Level) {}

  /** Settles once all that `work` read and wrote is on disk. `work` is synchronous, and writes nothing if it throws. */
  run(work: Request["work"]): Promise<unknown> {
    if (this.isClosed) return Promise.reject(new Error("The database is closed."));
    return new Promise((resolve, reject) => {
      this.waiting.push({ work, resolve, reject });
      this.draining ??= this.drain();
    });
  }

  /** Finishes the transactions that were asked for, and refuses later ones. */
  async close(): Promise<void> {
    this.isClosed = true;
    await this.draining;
  }

  private async drain(): Promise<void> {
    while (this.waiting.length > 0) {
      // Writes that are made in this turn of the event loop join the group.
      await nextTurn();
      await this.commit(this.waiting.splice(0));
    }
    this.draining = undefined;
  }

  private async commit(group: Request[]): Promise<void> {
    const batch = new Map<string, LevelOperation>();
    const dependents: { request: Request; answer(): void }[] = [];
    for (const request of group) {
      const { answer, dependsOnBatch } = this.evaluate(request, batch);
      if (dependsOnBatch) dependents.push({ request, answer });
      else answer();
    }
    if (batch.size === 0) return;
    try {
      await this.store([...batch.values()]);
      for (const { answer } of dependents) answer();
    } catch (error) {
      for (const { request } of dependents) request.reject(error);
    }
  }

  /** Adds a request's writes to the batch. Even a failed condition depends on the batch, if it read from it. */
  private evaluate(request: Request, batch: Map<string, LevelOperation>): { answer(): void; dependsOnBatch: boolean } {
    const writes: LevelOperation[] = [];
    let hasReadBatch = false;
    const get = (key: string): object | undefined => {
      const operation = batch.get(key);
      if (!operation) return this.level.getSync(key);
      hasReadBatch = true;
      return operation.type === "put" ? operation.value : undefined;
    };
    try {
      const result = request.work({ get, write: (operation) => void writes.push(operation) });
      for (const operation of writes) batch.set(operation.key, operation);
      return { answer: () => request.resolve(result), dependsOnBatch: hasReadBatch || writes.length > 0 };
    } catch (error) {
      return { answer: () => request.reject(error), dependsOnBatch: hasReadBatch };
    }
  }

  private async store(operations: LevelOperation[]): Promise<void> {
    // A full disk can leave half a record in LevelDB's log, and the next start would drop the records behind it.
    // Compacting, even an empty range, makes LevelDB begin a new log.
    if (this.lastBatchFailed) await this.level.compactRange?.("\0", "\0");
    this.lastBatchFailed = true;
    await this.level.batch(operations, SYNC);
    this.lastBatchFailed = false;
  }
}
