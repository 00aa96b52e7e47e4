import type { Instant } from "../../calendar/index.js";
import type { Definition } from "../../model/definitions/kinds.js";
import type { Limits } from "../../model/definitions/settings.js";
import type { Ledger } from "../../store/ledgers.js";
import { collect } from "../../store/merge.js";
import { updateWindows } from "../5-follow-up/update-windows.js";
import { type Context, logFailure } from "../context.js";
import { Lookups } from "../lookups.js";

/** What admission starts from. */
export interface CurrentLimits {
  settings: Limits;
  /** When a window next opens or closes. */
  turnsAt: Instant | undefined;
  /** The queues to admit tasks from. Under a server load these are all queues, because they compete for it. */
  queues: Definition<"queues">[];
  /** The ledgers that were read along with the settings, by queue. They can serve the first round. */
  ledgers: Map<string, Ledger>;
}

/**
 * Reads the limits of one queue, or of all. It first opens and closes any windows that are due, so that no task is
 * admitted under the plan of a window that should have closed.
 */
export async function readLimits(context: Context, queue: string | undefined): Promise<CurrentLimits> {
  const limits = await read(context, queue);
  if (limits.turnsAt === undefined || context.clock.now() < limits.turnsAt) return limits;
  await logFailure(context, "open and close windows", {}, () => updateWindows(context));
  const updated = await read(context, queue);
  return updated.turnsAt === limits.turnsAt ? { ...updated, turnsAt: undefined } : updated;
}

async function read({ store }: Context, queue: string | undefined): Promise<CurrentLimits> {
  const lookups = new Lookups(store);
  const listAll = (): Promise<Definition<"queues">[]> => collect(store.definitions("queues").stored());
  const all = queue === undefined ? await listAll() : undefined;
  const names = queue === undefined ? (all ?? []).map(({ name }) => name) : [queue];
  // These reads share one call. A ledger that cannot be read is left out, and then fails only its own queue's round.
  const [settings, { turnsAt }, one, ledgers] = await Promise.all([
    lookups.settings(),
    lookups.openings(),
    queue === undefined ? undefined : lookups.find("queues", queue),
    Promise.allSettled(names.map((name) => store.ledgers.get(name))),
  ]);
  // Under a server load, the ledgers must be read after its guard.
  const isShared = settings.serverLoad !== undefined;
  const usable = isShared ? [] : ledgers.flatMap((result) => (result.status === "fulfilled" ? [result.value] : []));
  return {
    settings,
    turnsAt,
    queues: all ?? (one && !isShared ? [one] : await listAll()),
    ledgers: new Map(usable.map((ledger) => [ledger.queue, ledger])),
  };
}
