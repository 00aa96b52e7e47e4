import { formatInstant } from "../../calendar/index.js";
import { type Change, difference, sameJson } from "../../model/change.js";
import { type Definition, type StoredKind, singular } from "../../model/definitions/kinds.js";
import { enqueue } from "../../model/follow-up.js";
import { randomId } from "../../model/ids.js";
import { checkRevision, type Request } from "../context.js";
import type { Prepared } from "./kind-rules.js";
import { rulesFor } from "./rules.js";

export interface Written<K extends StoredKind> {
  before: Definition<K> | undefined;
  after: Definition<K> | undefined;
}

/** The one way in which a definition changes. `decide` gives the new content, or null to delete it. */
export async function writeDefinition<K extends StoredKind>(
  request: Request,
  kind: K,
  name: string,
  decide: (current: Definition<K> | undefined) => Promise<Prepared<K> | null>,
): Promise<Written<K>> {
  const definitions = request.store.definitions(kind);
  const rules = rulesFor(kind);
  const result = await definitions.update(name, async (item) => {
    const current = definitions.live(name, item);
    checkRevision(request.ifMatch, current ?? { revision: 0 });
    const content = await decide(current);
    if (content && current && sameJson(content.spec, current.spec) && content.secret === current.secret)
      return undefined;
    await rules.beforeWrite?.(request, name, content?.spec, current);
    return revised(request, { kind, name }, item, current, content);
  });
  const after = definitions.live(name, result.stored);
  if (!result.written) return { before: after, after };
  request.outbox.push({ definition: result.stored, followUps: result.stored.pending });
  await rules.afterWrite?.(request, result.stored);
  return { before: definitions.live(name, result.before), after };
}

function revised<K extends StoredKind>(
  { caller, clock, origin }: Request,
  { kind, name }: { kind: K; name: string },
  item: Definition<K> | undefined,
  before: Definition<K> | undefined,
  content: Prepared<K> | null,
): Definition<K> {
  const now = clock.now();
  const creation = { incarnation: randomId(), createdAt: now, createdBy: caller.name };
  const outboxState = { revision: item?.revision ?? 0, pending: item?.pending ?? [] };
  const next = content
    ? {
        kind,
        name,
        ...(before ?? creation),
        ...outboxState,
        spec: content.spec,
        secret: content.secret,
        updatedAt: now,
        ...(rulesFor(kind).keepsOrigin && origin && { origin }),
        ...rulesFor(kind).timestamps?.(content.spec, before, now),
      }
    : before && { ...before, secret: undefined, deletedAt: now };
  if (!next) throw new Error(`There is no ${singular(kind)} ${name} to delete`);

  const logged = (spec: Prepared<K>["spec"] | undefined): Record<string, unknown> | undefined =>
    spec && { ...(rulesFor(kind).forLog?.(spec) ?? spec) };
  const change: Change = {
    id: `${next.incarnation === "built-in" ? kind : next.incarnation}-${next.revision + 1}`,
    type: `${singular(kind)}.${!content ? "deleted" : before ? "changed" : "created"}`,
    at: formatInstant(now),
    by: caller.name,
    subject: name,
    ...abridged(difference(logged(before?.spec), logged(content?.spec))),
  };
  return enqueue(next, [...(rulesFor(kind).followUps ?? []), { do: "announce", change }], now);
}

const MAX_LOGGED_VALUE_LENGTH = 20_000;

/**
 * Shortens very long values. Until it is announced, the change is stored in the same item as the spec, and both must
 * fit.
 */
function abridged({ before, after }: Pick<Change, "before" | "after">): Pick<Change, "before" | "after"> {
  const cut = (value: unknown): unknown => {
    const json = JSON.stringify(value) ?? "";
    return json.length > MAX_LOGGED_VALUE_LENGTH ? `${json.slice(0, MAX_LOGGED_VALUE_LENGTH)}... (cut)` : value;
  };
  const each = (fields: Change["before"]): Change["before"] =>
    fields && Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, cut(value)]));
  return { before: each(before), after: each(after) };
}
