import type { Holder } from "../model/admission.js";
import { sameJson } from "../model/change.js";
import { KeyedMutex } from "./keyed-mutex.js";
import { type Key, PREFIX, SINGLE_ITEM } from "./schema.js";
import { includesWrite, stamped, unchangedSince } from "./stamps.js";
import { batchRequests, type Item, type Table } from "./table.js";

export interface Ledger {
  queue: string;
  holders: Holder[];
  /** A due task is waiting for one of the holders to end, although the queue is not full. */
  hasWaiter: boolean;
  stamps: string | undefined;
}

interface Release {
  queue: string;
  taskId: string;
  revision: number;
  idle: Holder | undefined;
}

export type TakeResult = "taken" | "taken-after-release" | "lost";

/** An expression may have 4 KB and 300 operators. */
const MAX_TAKES_PER_WRITE = 250;
const MAX_RELEASES_PER_WRITE = 50;

const MODES = ["counted", "exclusive", "uncounted", "idle"] as const;
const HOLDER = "+";

function keyOf(queue: string): Key {
  return { pk: PREFIX.ledger + queue, sk: SINGLE_ITEM };
}

function revisionKey(revision: number): string {
  return revision.toString(36).padStart(4, "0");
}

// The encoding is short because DynamoDB bills every start and end by the size of the whole ledger.
function encode({ revision, mode, load, series = "", isElsewhere, resources, sharesWith = "" }: Holder): string {
  const kind = MODES.indexOf(mode) + (isElsewhere ? MODES.length : 0);
  return `${revisionKey(revision)}${kind}${String(load).padStart(2, "0")}${series}${resources ? JSON.stringify(resources) + sharesWith : ""}`;
}

function decode(taskId: string, text: string): Holder {
  const [kind, resourcesAt, resourcesEnd] = [Number(text[4]), text.indexOf("{"), text.indexOf("}") + 1];
  return {
    taskId,
    revision: Number.parseInt(text.slice(0, 4), 36),
    mode: MODES[kind % MODES.length] ?? "counted",
    load: Number(text.slice(5, 7)),
    series: text.slice(7, resourcesAt < 0 ? undefined : resourcesAt) || undefined,
    isElsewhere: kind >= MODES.length || undefined,
    resources: resourcesAt < 0 ? undefined : (JSON.parse(text.slice(resourcesAt, resourcesEnd)) as Holder["resources"]),
    sharesWith: resourcesAt < 0 ? undefined : text.slice(resourcesEnd) || undefined,
  };
}

function byTask(a: Holder, b: Holder): number {
  return a.taskId < b.taskId ? -1 : 1;
}

function holdersOf(item: Item | undefined): Holder[] {
  return Object.entries(item ?? {})
    .filter(([name]) => name.startsWith(HOLDER))
    .map(([name, text = ""]) => decode(name.slice(HOLDER.length), text));
}

function hasHolders(item: Item, holders: Holder[]): boolean {
  return sameJson(holdersOf(item).sort(byTask), holders.toSorted(byTask));
}

function ledgerOf(queue: string, item: Item | undefined): Ledger {
  return { queue, holders: holdersOf(item), hasWaiter: item?.waiter !== undefined, stamps: item?.stamps };
}

/**
 * Stores which tasks hold each queue's slots, with one item per queue and one attribute per holder. Taking slots
 * succeeds only if nobody else has taken any since the ledger was read. Releasing a slot needs no such check, because
 * it can only make room.
 */
export class LedgerStore {
  /** A tick that lost the race to write a ledger retries through this mutex. */
  readonly retries = new KeyedMutex();

  constructor(private readonly table: Table) {}

  async get(queue: string): Promise<Ledger> {
    return ledgerOf(queue, await this.table.get(keyOf(queue)));
  }

  /**
   * Adds the holders to the ledger. Returns "lost", and writes nothing, if someone else has taken slots since the
   * ledger was read. Returns "taken-after-release" instead of "taken" if the slots were taken and others may have released slots
   * since that read.
   */
  async take(ledger: Ledger, holders: Holder[], stamps = stamped(ledger.stamps)): Promise<TakeResult> {
    const { when, values } = unchangedSince(ledger.stamps);
    const before = await this.table.update(keyOf(ledger.queue), {
      set: ["stamps = :new", ...holders.map((_, n) => `#${n} = :${n}`)],
      when,
      names:
        holders.length > 0 ? Object.fromEntries(holders.map(({ taskId }, n) => [`#${n}`, HOLDER + taskId])) : undefined,
      values: {
        ...values,
        ":new": stamps,
        ...Object.fromEntries(holders.map((holder, n) => [`:${n}`, encode(holder)])),
      },
    });
    if (before) return hasHolders(before, ledger.holders) ? "taken" : "taken-after-release";
    return includesWrite((await this.get(ledger.queue)).stamps, stamps) ? "taken-after-release" : "lost";
  }

  /** As `take`, for more holders than one write can add. `count` is how many were added before the ledger was lost. */
  async takeInParts(read: Ledger, holders: Holder[]): Promise<{ result: TakeResult; count: number }> {
    let [ledger, result]: [Ledger, TakeResult] = [read, "taken"];
    for (let count = 0; count < holders.length; count += MAX_TAKES_PER_WRITE) {
      const [part, stamps] = [holders.slice(count, count + MAX_TAKES_PER_WRITE), stamped(ledger.stamps)];
      const taken = await this.take(ledger, part, stamps);
      if (taken === "lost") return { result: taken, count };
      if (taken === "taken-after-release") result = taken;
      ledger = { ...ledger, stamps, holders: [...ledger.holders, ...part] };
    }
    return { result, count: holders.length };
  }

  /** Makes every tick that has read the ledger so far lose its `take`. */
  async invalidate(queue: string): Promise<void> {
    while ((await this.take(await this.get(queue), [])) === "lost");
  }

  /**
   * Notes that a task is waiting for one of `holders`, so that the next release wakes the tick. Returns whether the
   * ledger still has exactly those holders. If it has not, the task may have nothing to wait for any more.
   */
  async noteWaiter(queue: string, holders: Holder[]): Promise<boolean> {
    const before = await this.table.update(keyOf(queue), { set: ["waiter = :waiter"], values: { ":waiter": "1" } });
    return before !== undefined && hasHolders(before, holders);
  }

  /**
   * Removes a task's entry, or replaces it with `idle`, but only if it was granted to a revision before `revision`. So
   * a late call cannot release a slot that was granted later. It also removes the note of a waiter. Returns the
   * ledger as it was before, or undefined if there was no such entry. Releases that are made at the same time share
   * one write.
   */
  async release(queue: string, taskId: string, revision: number, idle?: Holder): Promise<Ledger | undefined> {
    return await this.releaseBatched({ queue, taskId, revision, idle });
  }

  private readonly releaseBatched = batchRequests(async (releases: Release[]) => {
    const open = new Map<string, Release[]>();
    const groups = releases.map((release) => {
      const group = open.get(release.queue) ?? [];
      const fits = group.length < MAX_RELEASES_PER_WRITE && group.every(({ taskId }) => taskId !== release.taskId);
      const joined = fits ? group : [];
      joined.push(release);
      open.set(release.queue, joined);
      return joined;
    });
    const writes = new Map([...new Set(groups)].map((group) => [group, this.releaseAll(group)]));
    // One entry that is already gone fails the shared write, so then each is tried alone.
    return releases.map(async (release, index) => {
      const group = groups[index] ?? [];
      return (await writes.get(group)) ?? (group.length > 1 ? this.releaseAll([release]) : undefined);
    });
  });

  /** The releases are all for one queue. */
  private async releaseAll(releases: Release[]): Promise<Ledger | undefined> {
    const queue = releases[0]?.queue ?? "";
    const before = await this.table.update(keyOf(queue), {
      set: releases.flatMap(({ idle }, n) => (idle ? `#${n} = :idle${n}` : [])),
      remove: [...releases.flatMap(({ idle }, n) => (idle ? [] : `#${n}`)), "waiter"].join(", "),
      when: releases.map((_, n) => `#${n} < :${n}`).join(" AND "),
      names: Object.fromEntries(releases.map(({ taskId }, n) => [`#${n}`, HOLDER + taskId])),
      values: Object.fromEntries(
        releases.flatMap(({ revision, idle }, n) => [
          [`:${n}`, revisionKey(revision)],
          ...(idle ? [[`:idle${n}`, encode(idle)]] : []),
        ]),
      ),
    });
    return before && ledgerOf(queue, before);
  }
}
