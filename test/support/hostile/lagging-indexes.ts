import type { Database } from "../../../infra/local/dynamodb.js";
import type { Clock } from "../../../shared/model/clock.js";
import type { FaultInjector } from "./random-faults.js";

const MAX_LAG = { calls: 60, milliseconds: 3000 };

interface Write {
  action: "PutItem" | "DeleteItem";
  input: object;
  /** It shows in the indexes once both have been reached. */
  call: number;
  at: number;
}

/** Answers index queries from a second database, which gets each item's writes in order, but late. */
export class LaggingIndexes {
  private readonly backlog = new Map<string, Write[]>();
  private applying: Promise<unknown> = Promise.resolve();
  private calls = 0;

  constructor(
    private readonly replica: Database,
    private readonly clock: Clock,
    private readonly faults: FaultInjector,
  ) {}

  /** Told of each call that has succeeded. Updates go only to ledgers, which are in no index. */
  note(action: string, input) {
    this.calls++;
    const { TableName, Item, Key, RequestItems } = input;
    if (action === "PutItem") this.delay(action, Item, { TableName, Item: { ...Item, doc: { S: "-" } } });
    if (action === "DeleteItem") this.delay(action, Key, { TableName, Key });
    if (action !== "BatchWriteItem") return;
    for (const [TableName, requests] of Object.entries(RequestItems)) {
      for (const { DeleteRequest, PutRequest } of requests) {
        this.note(PutRequest ? "PutItem" : "DeleteItem", { TableName, ...(PutRequest ?? DeleteRequest) });
      }
    }
  }

  async query(input: object) {
    this.applying = this.applying.then(() => this.apply());
    await this.applying;
    return this.replica.call("Query", input);
  }

  /** Ends the lag that is counted in calls. */
  catchUp() {
    this.calls += MAX_LAG.calls;
  }

  private delay(action: Write["action"], { pk, sk }, input) {
    const { faults } = this;
    const key = JSON.stringify([input.TableName, pk, sk]);
    const call = this.calls + (faults.occurs("indexLag") ? faults.below(MAX_LAG.calls) : 0);
    const at = this.clock.now() + (faults.occurs("longIndexLag") ? 1 + faults.below(MAX_LAG.milliseconds) : 0);
    this.backlog.set(key, [...(this.backlog.get(key) ?? []), { action, input, call, at }]);
  }

  private apply() {
    const applied = [...this.backlog].map(([key, writes]) => {
      const firstLate = writes.findIndex(({ call, at }) => call > this.calls || at > this.clock.now());
      const last = writes.splice(0, firstLate < 0 ? writes.length : firstLate).at(-1);
      if (writes.length === 0) this.backlog.delete(key);
      return last && this.replica.call(last.action, last.input);
    });
    return Promise.all(applied);
  }
}
