import { formatInstant } from "../../calendar/index.js";
import { type Change, difference, sameJson } from "../../model/change.js";
import { type Definition, type StoredKind, singular } from "../../model/definitions/kinds.js";
import { owe } from "../../model/follow-up.js";
import { randomId } from "../../model/ids.js";
import type { Request } from "../context.js";
import { checkRevision } from "../tasks/act.js";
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
  let before: Definition<K> | undefined;
  let written: Definition<K> | undefined;
  const stored = await definitions.update(name, async (item) => {
    before = definitions.live(name, item);
    checkRevision(request.ifMatch, before ?? { revision: 0 });
    const content = await decide(before);
    if (content && before && sameJson(content.spec, before.spec) && content.secret === before.secret) return undefined;
    await rules.beforeWrite?.(request, name, content?.spec, before);
    written = revised(request, { kind, name }, item, before, content);
    return written;
  });
  if (written && stored === written) {
    request.debts.push({ definition: written, work: written.pending });
    await rules.afterWrite?.(request, written);
  }
  return { before, after: definitions.live(name, stored) };
}

function revised<K extends StoredKind>(
  { caller, clock }: Request,
  { kind, name }: { kind: K; name: string },
  item: Definition<K> | undefined,
  before: Definition<K> | undefined,
  content: Prepared<K> | null,
): Definition<K> {
  const now = clock.now();
  const born = { incarnation: randomId(), createdAt: now, createdBy: caller.name };
  const carried = { revision: item?.revision ?? 0, pending: item?.pending ?? [] };
  const next = content
    ? {
        kind,
        name,
        ...(before ?? born),
        ...carried,
        spec: content.spec,
        secret: content.secret,
        updatedAt: now,
        ...rulesFor(kind).stamps?.(content.spec, before, now),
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
  return owe(next, [...(rulesFor(kind).followUps ?? []), { do: "announce", change }], now);
}

const LONGEST_LOGGED_VALUE = 20_000;

/** The change waits in the same item as the spec, so a very long value is cut to leave room. */
function abridged({ before, after }: Pick<Change, "before" | "after">): Pick<Change, "before" | "after"> {
  const cut = (value: unknown): unknown => {
    const json = JSON.stringify(value) ?? "";
    return json.length > LONGEST_LOGGED_VALUE ? `${json.slice(0, LONGEST_LOGGED_VALUE)}... (cut)` : value;
  };
  const each = (fields: Change["before"]): Change["before"] =>
    fields && Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, cut(value)]));
  return { before: each(before), after: each(after) };
}
