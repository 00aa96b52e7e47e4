// A form's draft is the request's JSON itself, so the paths in the server's faults are the fields' paths.

export type DraftFields = Record<string, unknown>;

export function isFields(value: unknown): value is DraftFields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function child(parent: unknown, key: string): unknown {
  return typeof parent === "object" && parent && Object.hasOwn(parent, key) ? Reflect.get(parent, key) : undefined;
}

export function draftValueAt(draft: unknown, path: string): unknown {
  return path.split(".").reduce(child, draft);
}

/** `undefined` removes the field, and with it each object that it leaves empty. A list keeps its items. */
export function withValue(draft: unknown, path: string, value: unknown): unknown {
  const [key = "", ...rest] = path.split(".");
  const inner = rest.length > 0 ? withValue(child(draft, key), rest.join("."), value) : value;
  if (Array.isArray(draft)) return draft.with(Number(key), inner ?? {});
  const entries = Object.entries({ ...(isFields(draft) && draft), [key]: inner }).filter(
    ([, each]) => each !== undefined,
  );
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** The JSON merge patch that turns `before` into `after`. */
export function draftPatch(before: object, after: object): DraftFields {
  const changes = Object.keys({ ...before, ...after }).flatMap((key): [string, unknown][] => {
    const [old, now] = [child(before, key), child(after, key)];
    if (!isFields(old) || !isFields(now))
      return JSON.stringify(old) === JSON.stringify(now) ? [] : [[key, now ?? null]];
    const inner = draftPatch(old, now);
    return Object.keys(inner).length > 0 ? [[key, inner]] : [];
  });
  return Object.fromEntries(changes);
}

/** The parameters that were changed, if any. Among them null is a value, so an emptied field gives an empty text. */
export function changedValues<Value>(
  before: Record<string, Value>,
  after: Record<string, Value> = {},
): Record<string, Value | ""> | undefined {
  const changed = Object.keys(draftPatch(before, after));
  if (changed.length === 0) return undefined;
  return Object.fromEntries(changed.map((name) => [name, after[name] === undefined ? "" : after[name]]));
}

/** The field at which a fault stands: its own, the first inside it, or else the nearest around it. */
export function placeOf(fault: string, fields: string[]): string | undefined {
  const isWithin = (inner: string, outer: string): boolean =>
    `${inner}.`.toLowerCase().startsWith(`${outer}.`.toLowerCase());
  const around = fields.filter((field) => isWithin(fault, field)).sort((a, b) => b.length - a.length);
  const inside = fields.filter((field) => isWithin(field, fault));
  return inside.find((field) => around.includes(field)) ?? inside[0] ?? around[0];
}
