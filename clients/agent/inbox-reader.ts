import { SECOND, systemClock } from "../../shared/model/clock.js";
import { messageOf } from "../../shared/model/errors.js";
import { type AskBelfry, inboxReplySchema, type ServedInbox } from "../../shared/model/inbox/protocol.js";
import { type InboxDatabase, withDatabase } from "../../shared/programs/sql/inbox/database.js";
import { drainBatch } from "../../shared/programs/sql/inbox/drain.js";
import { refreshViews } from "../../shared/programs/sql/inbox/refresh-views.js";
import type { AgentDeps } from "./agent-leg.js";

const POLL_MS = 100;
const RETRY_MS = 2 * SECOND;
const REFRESH_MS = { busy: 2 * SECOND, idle: 30 * SECOND };
const BUSY_FOR_MS = 60 * SECOND;
/** The pause after a refresh is at least this many times as long as the refresh took. */
const REFRESH_PAUSE_FACTOR = 4;

/**
 * Reads one database's requests and keeps its views up to date, from its making until `close`. It goes by real time,
 * as the database does.
 */
export class InboxReader {
  private readonly closing = new AbortController();
  private readonly done: Promise<unknown>;
  private handledAt = Number.NEGATIVE_INFINITY;
  private fault: string | undefined;

  constructor(
    readonly inbox: ServedInbox,
    private readonly deps: Pick<AgentDeps, "link" | "log">,
    private readonly onHandled: () => void,
  ) {
    // Each has its own connection, so that a long refresh holds no request up.
    this.done = Promise.all([
      this.keepUp((database) => this.drain(database)),
      this.keepUp((database) => this.refresh(database)),
    ]);
  }

  async close(): Promise<void> {
    this.closing.abort(null);
    await this.done;
  }

  private get isOpen(): boolean {
    return !this.closing.signal.aborted;
  }

  private readonly ask: AskBelfry = async (body) => {
    const path = { name: this.inbox.connection.name };
    return inboxReplySchema.parse(await this.deps.link.once("agentInbox", { path, body, signal: this.closing.signal }));
  };

  private pause(ms: number): Promise<void> {
    return systemClock.sleepUntil(systemClock.now() + ms, this.closing.signal);
  }

  private async keepUp(work: (database: InboxDatabase) => Promise<void>): Promise<void> {
    while (this.isOpen) {
      try {
        await withDatabase(this.inbox.connection, async (database) => {
          await database.checkInstallation();
          await work(database);
        });
      } catch (error) {
        if (this.isOpen) await this.report(messageOf(error));
        await this.pause(RETRY_MS);
      }
    }
  }

  /** A lasting fault is logged and reported once. */
  private async report(error: string): Promise<void> {
    if (error === this.fault) return;
    this.fault = error;
    this.deps.log({ event: "warning", message: `The inbox of ${this.inbox.connection.name} cannot be read: ${error}` });
    await this.ask({ want: "report", error }).catch(() => {});
  }

  private async drain(database: InboxDatabase): Promise<void> {
    while (this.isOpen) {
      if ((await drainBatch(database, this.ask)) === 0) await this.pause(POLL_MS);
      else {
        this.handledAt = systemClock.now();
        this.onHandled();
      }
    }
  }

  private async refresh(database: InboxDatabase): Promise<void> {
    while (this.isOpen) {
      const start = systemClock.now();
      await refreshViews({ database, ask: this.ask, roles: this.inbox.roles, hasTime: () => this.isOpen });
      this.fault = undefined;
      const end = systemClock.now();
      const busyPause = Math.max(REFRESH_MS.busy, (end - start) * REFRESH_PAUSE_FACTOR);
      const isDue = (now: number): boolean =>
        now - end >= REFRESH_MS.idle || (now - end >= busyPause && now - this.handledAt < BUSY_FOR_MS);
      while (this.isOpen && !isDue(systemClock.now())) await this.pause(SECOND / 2);
    }
  }
}
