import { type EventBridgeClient, PutEventsCommand } from "@aws-sdk/client-eventbridge";

export interface Announcement {
  source: string;
  type: string;
  detail: unknown;
  resources?: string[];
}

const ENTRIES_PER_CALL = 10;
const BYTES_PER_CALL = 240_000;
const MAX_TRIES = 3;

interface Queued {
  entry: { Source: string; DetailType: string; Detail: string; EventBusName: string; Resources?: string[] };
  tries: number;
  resolve(): void;
  reject(error: unknown): void;
}

/** Publishes to the event bus. Events that are published in the same turn of the event loop share calls. */
export class Bus {
  private queue: Queued[] = [];

  constructor(
    private readonly client: EventBridgeClient,
    private readonly name: string,
  ) {}

  publish({ source, type, detail, resources }: Announcement): Promise<void> {
    const entry = {
      Source: source,
      DetailType: type,
      Detail: JSON.stringify(detail),
      EventBusName: this.name,
      Resources: resources,
    };
    return new Promise((resolve, reject) => this.enqueue({ entry, tries: 0, resolve, reject }));
  }

  private enqueue(queued: Queued): void {
    if (this.queue.push(queued) === 1) setImmediate(() => this.flush());
  }

  private flush(): void {
    let call: Queued[] = [];
    let size = 0;
    for (const queued of this.queue.splice(0)) {
      const bytes = Buffer.byteLength(queued.entry.Detail);
      if (call.length === ENTRIES_PER_CALL || (call.length > 0 && size + bytes > BYTES_PER_CALL)) {
        void this.send(call);
        [call, size] = [[], 0];
      }
      call.push(queued);
      size += bytes;
    }
    void this.send(call);
  }

  private async send(call: Queued[]): Promise<void> {
    try {
      const { Entries } = await this.client.send(new PutEventsCommand({ Entries: call.map(({ entry }) => entry) }));
      // A call succeeds even when single entries fail.
      for (const [index, queued] of call.entries()) {
        const code = Entries?.[index]?.ErrorCode;
        if (code === undefined) queued.resolve();
        else if (++queued.tries < MAX_TRIES) this.enqueue(queued);
        else queued.reject(new Error(`EventBridge refused an event: ${code}`));
      }
    } catch (error) {
      for (const queued of call) queued.reject(error);
    }
  }
}
