import type { Instant } from "../../calendar/index.js";
import type { Definition } from "../../model/definitions/kinds.js";
import { type Limits, SETTINGS } from "../../model/definitions/settings.js";
import type { References } from "../../model/wake.js";
import type { Ledger } from "../../store/ledgers.js";
import { collect } from "../../store/merge.js";
import { updateWindows } from "../5-follow-up/update-windows.js";
import { type Context, logFailure } from "../context.js";
import { readAheadForFollowUps } from "../listeners.js";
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
  /** What else was read along with them. It too can serve the first round. */
  lookups: Lookups;
}

/**
 * Reads the limits of some queues, or of all. It first opens and closes any windows that are due, so that no task is
 * admitted under the plan of a window that should have closed.
 */
export async function readLimits(
  context: Context,
  queues: string[] | undefined,
  references?: References,
): Promise<CurrentLimits> {
  const limits = await read(context, queues, references);
  if (limits.turnsAt === undefined || context.clock.now() < limits.turnsAt) return limits;
  await logFailure(context, "open and close windows", {}, () => updateWindows(context));
  const updated = await read(context, queues);
  return updated.turnsAt === limits.turnsAt ? { ...updated, turnsAt: undefined } : updated;
}

async function read(context: Context, asked: string[] | undefined, references?: References): Promise<CurrentLimits> {
  const { store } = context;
  const lookups = new Lookups(store);
  const listAll = (): Promise<Definition<"queues">[]> => collect(store.definitions("queues").stored());
  const all = asked ? undefined : await listAll();
  const names = asked ?? (all ?? []).map(({ name }) => name);
  // These reads share one call. A ledger that cannot be read is left out, and then fails only its own queue's round.
  if (references) lookups.readReferences(references);
  if (asked) void lookups.runnerShares();
  for (const name of asked ?? []) readAheadForFollowUps(context, name);
  // The minute tick needs the settings again for the heartbeat.
  if (!asked) context.lookups.readAhead("settings", SETTINGS);
  const [settings, { turnsAt }, found, ledgers] = await Promise.all([
    lookups.settings(),
    lookups.openings(),
    Promise.all((asked ?? []).map((name) => lookups.find("queues", name))),
    Promise.allSettled(names.map((name) => store.ledgers.get(name))),
  ]);
  // Under a server load, the ledgers must be read after its guard.
  const isShared = settings.serverLoad !== undefined;
  const usable = isShared ? [] : ledgers.flatMap((result) => (result.status === "fulfilled" ? [result.value] : []));
  const existing = found.filter((queue) => queue !== undefined);
  return {
    settings,
    turnsAt,
    queues: all ?? (existing.length === names.length && !isShared ? existing : await listAll()),
    ledgers: new Map(usable.map((ledger) => [ledger.queue, ledger])),
    lookups,
  };
}
