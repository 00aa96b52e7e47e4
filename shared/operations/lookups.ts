import type { ScriptRef } from "../model/access.js";
import { type QueueState, queueStateOf } from "../model/admission.js";
import { type Definition, type Kind, type StoredKind, singular } from "../model/definitions/kinds.js";
import { type Limits, SETTINGS, type Settings, settingsSchema } from "../model/definitions/settings.js";
import type { ErrorCode } from "../model/error-codes.js";
import { notFoundAt } from "../model/errors.js";
import type { Job } from "../model/job/job.js";
import type { RunnerShares } from "../model/runner-shares.js";
import type { References } from "../model/wake.js";
import { OPENINGS, type Openings } from "../model/window/openings.js";
import { collect } from "../store/merge.js";
import type { Store } from "../store/store.js";
import type { Instant } from "../time/civil.js";

/** A cache that reads each definition once, unless it is told to forget it. Use one for a single decision or response. */
export class Lookups {
  private readonly seen = new Map<string, Promise<unknown>>();

  constructor(readonly store: Store) {}

  find<K extends StoredKind>(kind: K, name: string): Promise<Definition<K> | undefined> {
    return this.once(`${kind}/${name}`, () => this.store.definitions(kind).find(name));
  }

  /**
   * Starts to read a definition that will be needed soon. Reads that start together share one call to DynamoDB, so this
   * costs no call if it is done beside another read.
   */
  readAhead(kind: StoredKind, name: string): void {
    void this.find(kind, name);
  }

  /** Starts to read what a task refers to. */
  readReferences({ script, owner, job }: References): void {
    this.readAhead("scripts", script);
    this.readAhead("users", owner);
    if (job !== undefined) void this.storedJob(job);
  }

  storedJob(id: string): Promise<Job | undefined> {
    return this.once(`storedJob/${id}`, () => this.store.jobs.get(id));
  }

  runnerShares(): Promise<RunnerShares | undefined> {
    return this.once("runnerShares", () => this.store.runnerShares.get(""));
  }

  alarmTimes(queue: string): Promise<{ times: Instant[] } | undefined> {
    return this.once(`alarmTimes/${queue}`, () => this.store.alarmTimes.get(queue));
  }

  async script(name: string): Promise<ScriptRef & Partial<Definition<"scripts">>> {
    return (await this.find("scripts", name)) ?? { name };
  }

  async openings(): Promise<Openings> {
    return (await this.find("openings", OPENINGS))?.spec ?? { count: 0, latest: {} };
  }

  async settings(): Promise<Limits> {
    const [own, { open }] = await Promise.all([this.ownSettings(), this.openings()]);
    return { ...own, ...open?.plan };
  }

  async ownSettings(): Promise<Settings> {
    return (await this.find("settings", SETTINGS))?.spec ?? settingsSchema.parse({});
  }

  queueState(name: string): Promise<QueueState | undefined> {
    return this.once(`queueState/${name}`, async () => {
      const [queue, { holders }] = await Promise.all([this.find("queues", name), this.store.ledgers.get(name)]);
      return queue && queueStateOf(name, queue.spec, holders, await this.settings());
    });
  }

  queueStates(): Promise<QueueState[]> {
    return this.once("queueStates", async () => {
      const queues = await collect(this.store.definitions("queues").list());
      const ledgers = await Promise.all(queues.map(({ name }) => this.store.ledgers.get(name)));
      const limits = await this.settings();
      return queues.map(({ name, spec }, index) => queueStateOf(name, spec, ledgers[index]?.holders ?? [], limits));
    });
  }

  /** A read that fails is reported to those who wait for it, and is made again for anyone who asks later. */
  once<Value>(key: string, read: () => Promise<Value>): Promise<Value> {
    const known = this.seen.get(key);
    if (known) return known as Promise<Value>;
    const reading = read();
    this.seen.set(key, reading);
    reading.catch(() => this.seen.get(key) === reading && this.forget(key));
    return reading;
  }

  forgetDefinition({ kind, name }: Definition): void {
    this.forget(`${kind}/${name}`);
  }

  forget(key: string): void {
    this.seen.delete(key);
  }
}

export async function requireDefinition<K extends Kind>(
  lookups: Lookups,
  kind: K,
  name: string,
  path: string,
): Promise<Definition<K>> {
  const definition = await lookups.find(kind, name);
  if (definition) return definition;
  const code: ErrorCode =
    kind === "users" ? "OSC-10013" : kind === "scripts" ? "OSC-10008" : `unknown-${singular(kind)}`;
  throw notFoundAt(code, path, `There is no ${singular(kind)} ${name}.`);
}
