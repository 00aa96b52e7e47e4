import type { Instant } from "../calendar/index.js";
import { type LegRef, legId } from "./runs.js";
import { AFTER_ALL, fromSortable, type Key, sortable } from "./schema.js";
import type { Item, Table } from "./table.js";

export interface Offer extends LegRef {
  since: Instant;
}

export interface Presence {
  seenAt?: Instant;
  zoneData?: string;
}

const OFFER = "OFFER#";
export const SEEN = "SEEN";

export function partitionOf(agent: string): string {
  return `AGENT#${agent}`;
}

export function presenceIn(item: Item | undefined): Presence {
  return { seenAt: item && Number(item.at), zoneData: item?.zoneData };
}

function keyOf(agent: string, offer: Offer): Key {
  return { pk: partitionOf(agent), sk: OFFER + sortable(offer.since) + legId(offer) };
}

/**
 * Stores the legs that wait for each agent, and when each agent last asked for work. An offer may be out of date, so
 * the task itself decides whether the leg can be claimed.
 */
export class OfferStore {
  constructor(private readonly table: Table) {}

  async add(agent: string, offer: Offer): Promise<void> {
    await this.table.put(keyOf(agent, offer));
  }

  async has(agent: string, offer: Offer): Promise<boolean> {
    return (await this.table.get(keyOf(agent, offer))) !== undefined;
  }

  async remove(agent: string, offer: Offer): Promise<void> {
    await this.table.delete(keyOf(agent, offer));
  }

  /** Oldest first. */
  async *list(agent: string): AsyncGenerator<Offer, void> {
    for await (const { sk } of this.table.query({
      pk: partitionOf(agent),
      from: OFFER,
      to: OFFER + AFTER_ALL,
      pageSize: 25,
    })) {
      const rest = sk.slice(OFFER.length);
      const [taskId = "", leg] = rest.slice(sortable(0).length).split(".");
      yield { taskId, leg: Number(leg), since: fromSortable(rest) };
    }
  }

  async presence(agent: string): Promise<Presence> {
    return presenceIn(await this.table.get({ pk: partitionOf(agent), sk: SEEN }));
  }

  async seenAt(agent: string): Promise<Instant | undefined> {
    return (await this.presence(agent)).seenAt;
  }

  async markSeen(agent: string, at: Instant, zoneData?: string): Promise<void> {
    await this.table.put({ pk: partitionOf(agent), sk: SEEN, at: String(at), zoneData });
  }
}
