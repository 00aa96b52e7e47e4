import * as z from "zod";
import { type FileReport, folderWatchSchema } from "../../shared/model/api/agent-protocol.js";
import { sameJson } from "../../shared/model/change.js";
import { SECOND } from "../../shared/model/clock.js";
import { isPermanent, messageOf } from "../../shared/model/errors.js";
import { type ServedInbox, servedInboxSchema } from "../../shared/model/inbox/protocol.js";
import type { AgentDeps } from "./agent-leg.js";
import { InterruptibleSleep } from "./interruptible-sleep.js";
import { WatchedFolder } from "./watched-folder.js";

const REFRESH_EVERY_MS = 30 * SECOND;

/** Reports the files that arrive for this agent's triggers. The server fires each once, so nothing is kept on disk. */
export class Watcher {
  private folders: WatchedFolder[] = [];
  /** The last warning for each watch, so that a lasting fault is logged once. */
  private readonly faults = new WeakMap<WatchedFolder, string>();
  private refreshAt = Number.NEGATIVE_INFINITY;
  private readonly sleep: InterruptibleSleep;

  constructor(
    private readonly deps: AgentDeps,
    private readonly signal: AbortSignal,
    /** The list of watches also names the inboxes to read. */
    private readonly onInboxes: (inboxes: ServedInbox[]) => void,
  ) {
    this.sleep = new InterruptibleSleep(deps.clock);
    signal.addEventListener("abort", () => this.sleep.wake());
  }

  /** Fetches the watches now. */
  wake(): void {
    this.refreshAt = Number.NEGATIVE_INFINITY;
    this.sleep.wake();
  }

  /** Runs until the signal aborts, and never rejects. */
  async run(): Promise<void> {
    const { clock, beatMs } = this.deps;
    while (!this.signal.aborted) {
      if (clock.now() >= this.refreshAt) await this.refresh();
      for (const folder of this.folders) await this.visit(folder);
      await this.sleep.sleep(this.folders.length > 0 ? beatMs : this.refreshAt - clock.now());
    }
  }

  private async refresh(): Promise<void> {
    const { link, clock } = this.deps;
    this.refreshAt = clock.now() + REFRESH_EVERY_MS;
    try {
      const { items, inboxes = [] } = await link.once("agentWatches", { signal: this.signal });
      if (!this.signal.aborted) this.onInboxes(z.array(servedInboxSchema).parse(inboxes));
      this.folders = z
        .array(folderWatchSchema)
        .parse(items)
        .map((watch) => this.folders.find((folder) => sameJson(folder.watch, watch)) ?? new WatchedFolder(watch));
    } catch {
      // The watches stay as they were. The link logs a break, and the agent's next claim meets the same refusal.
    }
  }

  private async visit(folder: WatchedFolder): Promise<void> {
    const { clock, log } = this.deps;
    const { trigger, folder: path } = folder.watch;
    try {
      const files = await folder.look(() => clock.now());
      this.faults.delete(folder);
      for (const file of files) {
        if (!(await this.report(file))) return;
        folder.markReported(file);
      }
    } catch (error) {
      const message = `Trigger ${trigger} cannot watch ${path}: ${messageOf(error)}`;
      if (this.faults.get(folder) !== message) log({ event: "warning", message });
      this.faults.set(folder, message);
    }
  }

  /** False if the server gave no answer, so that the file must be reported again. A refusal is final. */
  private async report(file: FileReport): Promise<boolean> {
    const { link, log } = this.deps;
    try {
      await link.once("agentFile", { body: file, signal: this.signal });
      log({ event: "file", message: `Reported ${file.name} to trigger ${file.trigger}.` });
    } catch (error) {
      if (!isPermanent(error)) return false;
      log({ event: "warning", message: `Trigger ${file.trigger} refused ${file.name}: ${error.detail}` });
    }
    return true;
  }
}
