import { formatInstant } from "../../calendar/index.js";
import { DAY } from "../../model/clock.js";
import type { EventRequest } from "../../model/definitions/event.js";
import { BelfryError, conflict } from "../../model/errors.js";
import { derivedId, randomId } from "../../model/ids.js";
import { POSTED } from "../../model/wake.js";
import { dispatchEvent } from "../5-follow-up/listeners/dispatch.js";
import type { Request } from "../context.js";

const MAX_DETAIL_BYTES = 200_000;
const IDEMPOTENCY_KEY_LIFE_MS = 7 * DAY;

/**
 * Publishes an event. Belfry's own listeners get it before the reply is sent, so an acknowledged event reaches them
 * even if the bus loses it.
 */
export async function publishEvent(request: Request, event: EventRequest): Promise<{ id: string }> {
  const { caller, idempotencyKey, bus, clock } = request;
  const { source, type, detail } = event;
  if (Buffer.byteLength(JSON.stringify(detail)) > MAX_DETAIL_BYTES) {
    throw new BelfryError(413, "too-large", `An event's detail has at most ${MAX_DETAIL_BYTES} bytes.`);
  }
  const id = idempotencyKey === undefined ? randomId() : await idFor(request, idempotencyKey, event);
  const resources = [`${POSTED}${id}`, `belfry:user/${caller.name}`];
  await bus.publish({ source, type, detail, resources });
  await dispatchEvent(request, {
    id,
    source,
    "detail-type": type,
    time: formatInstant(clock.now()),
    resources,
    detail,
  });
  return { id };
}

/**
 * Derives the event's id from the idempotency key and the event's digest. Because of the digest, a different event that
 * reuses an expired key is not mistaken for a repeat.
 */
async function idFor({ caller, store, vault, clock }: Request, key: string, event: EventRequest): Promise<string> {
  const [id, fingerprint] = [derivedId(caller.name, "event", key), await vault.digest(event)];
  const { stored: first } = await store.posted.create(id, {
    fingerprint,
    expiresAt: clock.now() + IDEMPOTENCY_KEY_LIFE_MS,
  });
  if (first.fingerprint === fingerprint) return derivedId(id, fingerprint);
  throw conflict("idempotency-key-reused", "This Idempotency-Key was used for a different event.");
}
