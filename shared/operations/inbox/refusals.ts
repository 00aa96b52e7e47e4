import { formatInstant } from "../../calendar/index.js";
import { ENGINE } from "../../model/change.js";
import { BelfryError, invalid } from "../../model/errors.js";
import { derivedId } from "../../model/ids.js";
import type { InboxRequest } from "../../model/inbox/protocol.js";
import { type InboxRefusal, MAX_REFUSALS_KEPT } from "../../model/inbox/state.js";
import type { Failure } from "../../model/task/status.js";
import { announce } from "../5-follow-up/announce.js";
import type { Context } from "../context.js";

const MAX_SUBJECT_LENGTH = 300;

export interface Refused {
  row: InboxRequest;
  error: Failure;
}

/** Logs refusals, and keeps the latest for the inbox's state. Doing it again for the same rows adds nothing. */
export async function logRefusals(context: Context, connection: string, refused: Refused[]): Promise<void> {
  const refusals: InboxRefusal[] = [];
  for (const { row, error } of refused) {
    const created = Date.parse(row.createdAt);
    const createdAt = formatInstant(Number.isNaN(created) ? context.clock.now() : created);
    const subject = row.subject?.slice(0, MAX_SUBJECT_LENGTH) ?? null;
    const refusal = { id: row.id, role: row.role, action: row.action.slice(0, 100), subject, createdAt, error };
    const change = { id: derivedId("refused", row.uid), type: "request.refused", at: createdAt, by: ENGINE };
    await announce(context, { ...change, subject: connection, after: refusal }, undefined);
    refusals.unshift(refusal);
  }
  if (refusals.length === 0) return;
  const isNew = ({ id, createdAt }: InboxRefusal): boolean =>
    !refusals.some((each) => each.id === id && each.createdAt === createdAt);
  await context.store.inboxes.update(connection, (state) => ({
    ...state,
    refused: [...refusals, ...(state?.refused.filter(isNew) ?? [])].slice(0, MAX_REFUSALS_KEPT),
  }));
}

/** The parser's message is not passed on, as it can quote a secret. */
export function jsonOf({ body }: InboxRequest): unknown {
  try {
    return JSON.parse(body ?? "null") ?? {};
  } catch {
    throw new BelfryError(400, "invalid-json", "The parameters are not valid JSON.");
  }
}

export function subjectOf({ subject }: InboxRequest, what: "script" | "job"): string {
  if (subject) return subject;
  throw invalid(what, `The request names no ${what}.`);
}
