import pMap from "p-map";
import type { ActionReply } from "../../model/api/views.js";
import type { BulkAction, BulkTarget } from "../../model/bulk-action.js";
import { DAY, SECOND } from "../../model/clock.js";
import { conflict, isPermanent } from "../../model/errors.js";
import { FOLLOW_UP_LEASE_MS } from "../../model/follow-up.js";
import { derivedId, randomId } from "../../model/ids.js";
import { chunks } from "../../store/merge.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import { asUser } from "../callers.js";
import { type Context, FAN_OUT, type Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { actOnJob } from "./act-on-job.js";
import { actOnTask } from "./act-on-task.js";

const TARGETS_PER_STEP = 100;
const TARGETS_KEPT_MS = 7 * DAY;
const NAMES_SHOWN = 1000;
/** A step is begun only with this much time left. */
const STEP_MS = 3 * SECOND;

type Asked =
  | Pick<Extract<BulkAction, { on: "jobs" }>, "on" | "request">
  | Pick<Extract<BulkAction, { on: "tasks" }>, "on" | "request">;

/** `name` is what the reply calls the target. */
export type NamedTarget = BulkTarget & { name: string };

/** Selects the targets, commits the action, and applies it for as long as the request has time. */
export async function startAction(
  request: Request,
  asked: Asked,
  select: () => Promise<NamedTarget[]>,
): Promise<ActionReply> {
  const { store, caller, clock, idempotencyKey } = request;
  const { dryRun } = asked.request;
  const id = idempotencyKey === undefined ? randomId() : derivedId(caller.name, idempotencyKey, asked.on);
  const fingerprint = idempotencyKey && (await request.vault.digest(asked));
  let action = idempotencyKey === undefined || dryRun ? undefined : await store.bulkActions.get(id);
  if (!action) {
    const targets = await select();
    const items = targets.slice(0, NAMES_SHOWN).map(({ name }) => name);
    if (dryRun || targets.length === 0) return { count: targets.length, items, complete: true };
    const pages = randomId();
    const count = await store.bulkTargets.write(
      pages,
      targets.map(({ name: _, ...target }) => target),
      clock.now() + TARGETS_KEPT_MS,
    );
    const progress = { pages, count, items, position: 0, dueAt: clock.now() + FOLLOW_UP_LEASE_MS };
    action = (
      await store.bulkActions.create(id, { ...withoutIds(asked), id, by: caller.name, fingerprint, ...progress })
    ).stored;
  }
  if (action.fingerprint !== fingerprint) {
    throw conflict("idempotency-key-reused", "This Idempotency-Key was used for a different request.");
  }
  return { count: action.count, items: action.items, complete: await continueAction(request, action) };
}

/** The selection is stored with the targets, so the action need not hold it again. */
function withoutIds(asked: Asked): Asked {
  return asked.on === "tasks" ? { ...asked, request: { ...asked.request, ids: undefined } } : asked;
}

/**
 * Applies the action to its remaining targets, with the rights that its author has now, and returns whether it got to
 * the end. It stores its place after each step. Applying it to a target twice has no further effect.
 */
export async function continueAction(context: Context, known: BulkAction): Promise<boolean> {
  const { store, clock, log } = context;
  let action = known;
  const save = async (position: number): Promise<void> => {
    const dueAt = clock.now() + (position < known.count ? FOLLOW_UP_LEASE_MS : DAY);
    const advance = (stored?: BulkAction): BulkAction | undefined =>
      stored && stored.position < position ? { ...stored, position, dueAt } : undefined;
    action = (await store.bulkActions.update(known.id, advance, action)).stored ?? action;
  };
  const lookups = new Lookups(store);
  const apply = async (target: BulkTarget): Promise<void> => {
    try {
      // Each target has its own outbox, so that its follow-ups are done before the place is stored.
      const request = { ...(await asUser(context, lookups, known.by)), outbox: [] };
      await (known.on === "jobs" ? actOnJob(request, known, target) : actOnTask(request, known.request, target));
      await flushOutbox(request);
    } catch (error) {
      // The target has changed or gone since it was selected.
      if (!isPermanent(error)) throw error;
      log.info("An action on many left one out", { action: known.id, target: target.id, code: error.code });
    }
  };

  let { position } = known;
  if (position >= known.count) return true;
  for await (const targets of chunks(store.bulkTargets.read(known.pages, position), TARGETS_PER_STEP)) {
    if (clock.now() > context.deadline - STEP_MS) return false;
    await pMap(
      targets.filter(({ waits }) => !waits),
      apply,
      FAN_OUT,
    );
    // These come in the order of their flow, after all that they wait for.
    for (const target of targets.filter(({ waits }) => waits)) await apply(target);
    position += targets.length;
    await save(position);
  }
  await save(known.count);
  await store.bulkTargets.erase(known.pages, known.count);
  return true;
}
