import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import pMap from "p-map";
import * as z from "zod";
import { messageOf } from "../../shared/model/errors.js";
import { Audit } from "./audit.js";
import { Journal } from "./journal.js";
import { Server } from "./server.js";
import { LIMITS, type PlannedTask, requestFor, slotFillers, workload } from "./workload.js";

/** Submitting keeps only this far ahead of the work, so that kills meet submits too. */
const MAX_BACKLOG_WRITES = 100;
const taskSchema = z.object({ id: z.string() });

export interface SoakOptions {
  tasks: number;
  kills: number;
  folder: string;
  signal: AbortSignal;
  say(line: string): void;
}

/** One soak: it submits, kills and restarts side by side, and audits the journal as it grows. */
export class Soak {
  readonly audit: Audit;
  readonly acknowledged: string[] = [];
  kills = 0;
  private readonly submissions: PlannedTask[][];
  private readonly journal: Journal;
  private readonly server: Server;
  private readonly failed = new AbortController();
  private readonly signal: AbortSignal;

  constructor(private readonly options: SoakOptions) {
    this.submissions = workload(options.tasks);
    this.audit = new Audit([...this.submissions.flat(), ...slotFillers()]);
    this.journal = new Journal(join(options.folder, "journal"));
    this.server = new Server(options.folder, this.journal.file);
    this.signal = AbortSignal.any([options.signal, this.failed.signal]);
  }

  /** Gives the faults that it found. */
  async run(): Promise<string[]> {
    const { audit, signal } = this;
    const giveUp = (error: unknown): void => this.failed.abort(error);
    await this.prepare().catch(giveUp);
    await Promise.all([this.submitAll().catch(giveUp), this.killAll().catch(giveUp)]);
    await this.until(() => audit.ended.size === this.options.tasks)
      .then(() => this.fillSlots())
      .catch(giveUp);
    if (signal.aborted) audit.faults.push(`The soak was cut short: ${messageOf(signal.reason)}`);
    await this.kill();
    const unfinished = this.acknowledged.filter((key) => !audit.ended.has(key));
    if (unfinished.length > 0) {
      audit.faults.push(`${unfinished.length} acknowledged tasks did not finish, among them ${unfinished.slice(0, 5)}`);
    }
    return audit.faults;
  }

  private async prepare(): Promise<void> {
    const { server, signal } = this;
    await server.start(signal);
    const parameters = [{ name: "key" }, { name: "manner" }];
    await server.request("PUT", "/scripts/WORK", { program: { type: "procedure", name: "work" }, parameters }, signal);
    for (const [name, limit] of Object.entries(LIMITS))
      await server.request("PUT", `/queues/${name}`, { limit }, signal);
  }

  private async submitAll(): Promise<void> {
    const submit = async (planned: PlannedTask[]): Promise<void> => {
      await this.until(() => this.acknowledged.length - this.audit.ended.size < MAX_BACKLOG_WRITES);
      await this.submit(planned);
    };
    await pMap(this.submissions, submit, { concurrency: 3 });
  }

  private async submit(planned: PlannedTask[]): Promise<void> {
    const post = (path: string, body: object): Promise<unknown> => this.server.request("POST", path, body, this.signal);
    const [first] = planned;
    const tasks = planned.map((plannedTask) => ({ ...requestFor(plannedTask), ref: plannedTask.key }));
    const created =
      first && planned.length === 1
        ? [taskSchema.parse(await post("/tasks", requestFor(first)))]
        : z.object({ items: z.array(taskSchema) }).parse(await post("/task-batches", { tasks })).items;
    for (const [index, { key }] of planned.entries()) {
      this.audit.identify(key, created[index]?.id ?? "missing from the reply");
      this.acknowledged.push(key);
    }
  }

  /** The kills are spread evenly over the work, whatever the machine's speed. */
  private async killAll(): Promise<void> {
    const { tasks, kills, say } = this.options;
    while (this.kills < kills) {
      await this.until(() => this.audit.ended.size >= (tasks * (this.kills + 1)) / (kills + 1));
      // Every other kill waits for a program that has a child process to orphan.
      if (this.kills % 2 === 0) await this.until(() => this.audit.hasChildProcess || this.audit.ended.size === tasks);
      await this.kill();
      say(`Kill ${++this.kills} of ${kills}: ${this.audit.ended.size} of ${tasks} tasks have finished`);
      await this.server.start(this.signal);
    }
  }

  private async kill(): Promise<void> {
    for (const orphan of await this.server.kill()) this.audit.faults.push(`A process was orphaned: ${orphan}`);
    this.journal.noteKill();
    this.catchUp();
  }

  private async fillSlots(): Promise<void> {
    const { ended, running } = this.audit;
    const fillers = slotFillers();
    this.options.say("All tasks have finished. Filling every slot, to show that none has leaked");
    await this.submit(fillers);
    await this.until(() => fillers.every(({ key }) => running.has(key)));
    writeFileSync(`${this.journal.file}.release`, "");
    await this.until(() => fillers.every(({ key }) => ended.has(key)));
  }

  private async until(isTrue: () => boolean): Promise<void> {
    for (; ; await pause(100)) {
      this.signal.throwIfAborted();
      if (this.server.hasDied) throw new Error("belfry local ended by itself.");
      this.catchUp();
      if (isTrue()) return;
    }
  }

  private catchUp(): void {
    for (const entry of this.journal.news()) this.audit.read(entry);
  }
}
