import { sameJson } from "../../shared/model/change.js";
import type { ServedInbox } from "../../shared/model/inbox/protocol.js";
import type { AgentDeps } from "./agent-leg.js";
import { InboxReader } from "./inbox-reader.js";

/** Keeps one reader going for each inbox that the server gives this agent. */
export class InboxReaders {
  private readers: InboxReader[] = [];
  private closed: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly deps: AgentDeps,
    private readonly onHandled: () => void,
  ) {}

  serve(inboxes: ServedInbox[]): void {
    const before = this.readers;
    this.readers = inboxes.map(
      (inbox) =>
        before.find((reader) => sameJson(reader.inbox, inbox)) ?? new InboxReader(inbox, this.deps, this.onHandled),
    );
    const gone = before.filter((reader) => !this.readers.includes(reader));
    if (gone.length > 0)
      this.closed = Promise.all([this.closed, ...gone.map((reader) => reader.close())]).then(() => {});
  }

  async close(): Promise<void> {
    this.serve([]);
    await this.closed;
  }
}
