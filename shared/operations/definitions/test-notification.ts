import * as z from "zod";
import { formatInstant } from "../../calendar/index.js";
import { demand } from "../../model/access.js";
import { ownerOf } from "../../model/definitions/kinds.js";
import { BelfryError } from "../../model/errors.js";
import { randomId } from "../../model/ids.js";
import { TEST } from "../../model/notify/alert.js";
import type { Message } from "../../model/notify/index.js";
import { linkFor } from "../5-follow-up/listeners/alerts.js";
import type { Request } from "../context.js";
import { callRunner } from "../tasks/parameters.js";
import { readableDefinition } from "./read.js";

/** Sends a test message at once, by the way that real ones take. A PagerDuty incident is triggered and then resolved. */
export async function testNotification(request: Request, given: string): Promise<{ ok: boolean; detail: string }> {
  const definition = await readableDefinition(request, "notifications", given);
  const { name, spec, secret } = definition;
  const by = request.caller.name;
  demand(request.caller, { to: "act-as", user: ownerOf(spec) });
  const id = randomId();
  const message: Message = {
    id,
    subject: `Belfry: a test of ${name}`,
    body: `${by} sent this to test the notification ${name}. Nothing is wrong.`,
    change: { id, type: TEST, at: formatInstant(request.clock.now()), by, subject: name },
    link: await linkFor(request, definition, {}),
  };
  const messages = spec.pagerDuty
    ? (["trigger", "resolve"] as const).map((action) => ({
        ...message,
        incident: { key: `belfry/${id}/test`, action },
      }))
    : [message];
  try {
    for (const each of messages)
      await callRunner(request, { ask: "deliver", notification: spec, secret, message: each }, z.unknown());
  } catch (error) {
    if (error instanceof BelfryError) return { ok: false, detail: error.detail };
    throw error;
  }
  const sent = spec.pagerDuty ? "A test incident was triggered and resolved." : "A test message was accepted.";
  return { ok: true, detail: spec.disabled ? `${sent} The notification is disabled, so it sends no others.` : sent };
}
