import { demand } from "../../model/access.js";
import type { DeleteDefinitionQuery } from "../../model/api/queries.js";
import type { DefinitionView } from "../../model/api/views.js";
import { sameJson } from "../../model/change.js";
import {
  builtInOf,
  type Definition,
  GRANTABLE_KINDS,
  type Kind,
  kindSchemas,
  type Specs,
  singular,
} from "../../model/definitions/kinds.js";
import { SETTINGS, type Settings, settingsSchema } from "../../model/definitions/settings.js";
import { conflict, invalid, parse } from "../../model/errors.js";
import { mergePatch } from "../../model/merge-patch.js";
import type { Request } from "../context.js";
import { Lookups, requireDefinition } from "../lookups.js";
import type { Prepared } from "./kind-rules.js";
import { noSuchDefinition, storedName, viewOf } from "./read.js";
import { rulesFor } from "./rules.js";
import { writeDefinition } from "./write.js";

export function writableName(request: Request, kind: Kind, given: string): string {
  const name = storedName(kind, given, request.caller);
  for (const need of rulesFor(kind).toWrite?.(name) ?? [{ to: "administer" }]) demand(request.caller, need);
  return name;
}

export async function prepareDefinition<K extends Kind>(
  request: Request,
  kind: K,
  name: string,
  body: unknown,
  current: Definition<K> | undefined,
): Promise<Prepared<K>> {
  const spec = parse(kindSchemas[kind], body) as Specs[K];
  return (await rulesFor(kind).prepare?.(request, name, spec, current)) ?? { spec };
}

async function change<K extends Kind>(
  request: Request,
  kind: K,
  given: string,
  bodyFor: (current: Definition<K> | undefined, name: string) => unknown,
): Promise<{ view: DefinitionView<K>; created: boolean }> {
  const name = writableName(request, kind, given);
  const { before, after } = await writeDefinition(request, kind, name, (current) =>
    prepareDefinition(request, kind, name, bodyFor(current, name), current),
  );
  if (!after) throw noSuchDefinition(kind, name);
  return { view: await viewOf(request, after), created: !before };
}

export function putDefinition<K extends Kind>(
  request: Request,
  kind: K,
  name: string,
  body: unknown,
): Promise<{ view: DefinitionView<K>; created: boolean }> {
  return change(request, kind, name, () => body);
}

async function revise<K extends Kind>(
  request: Request,
  kind: K,
  given: string,
  patchFor: (spec: Specs[K]) => Record<string, unknown>,
): Promise<DefinitionView<K>> {
  const { view } = await change(request, kind, given, (current, name) => {
    if (!current) throw noSuchDefinition(kind, name);
    return mergePatch(current.spec, patchFor(current.spec));
  });
  return view;
}

export function editDefinition<K extends Kind>(
  request: Request,
  kind: K,
  name: string,
  patch: Record<string, unknown>,
): Promise<DefinitionView<K>> {
  return revise(request, kind, name, (spec) => {
    const unknown = Object.keys(patch).find((field) => !Object.hasOwn(kindSchemas[kind].shape, field));
    if (unknown !== undefined) throw invalid(unknown, `${unknown}: Unknown field`);
    // Without this check, a patch could send a sealed program to another connection or agent, or reveal it in an error.
    if ("sealed" in spec && "program" in patch) {
      demand(request.caller, { to: "read-program", script: { name: storedName(kind, name, request.caller), spec } });
    }
    return patch.grants === null ? { ...patch, grants: [] } : patch;
  });
}

export function setGrant<K extends (typeof GRANTABLE_KINDS)[number]>(
  request: Request,
  kind: K,
  name: string,
  user: string,
  isGranted: boolean,
): Promise<DefinitionView<K>> {
  return revise(request, kind, name, ({ grants = [] }) => {
    const others = grants.filter((each) => each !== user.toUpperCase());
    return { grants: isGranted ? [...others, user] : others };
  });
}

export async function deleteDefinition<K extends Kind>(
  request: Request,
  kind: K,
  given: string,
  how: DeleteDefinitionQuery,
): Promise<void> {
  const name = writableName(request, kind, given);
  const rules = rulesFor(kind);
  const stray = (["force", "finishedTasks"] as const).find(
    (option) => how[option] && !rules.deleteOptions?.includes(option),
  );
  if (stray) throw invalid(stray, `${stray} does not apply to ${kind}.`);
  await writeDefinition(request, kind, name, async (current) => {
    if (!current) throw noSuchDefinition(kind, name);
    if (builtInOf(kind)?.name === name) throw conflict("built-in", `The ${singular(kind)} ${name} always exists.`);
    await rules.beforeDelete?.(request, name, how);
    const user = await rules.usedBy?.(request, name);
    if (user) throw conflict("in-use", `The ${singular(kind)} ${name} is in use by ${user}.`);
    return null;
  });
  if (kind === "users") await revokeAll(request, name);
}

/** Revokes a deleted user's grants, so that a later user with the same name does not inherit them. */
async function revokeAll(request: Request, user: string): Promise<void> {
  for (const kind of GRANTABLE_KINDS) {
    for await (const { name, spec } of request.store.definitions(kind).list()) {
      if (spec.grants?.includes(user)) await setGrant({ ...request, ifMatch: undefined }, kind, name, user, false);
    }
  }
}

export async function editSettings(request: Request, patch: unknown): Promise<Settings & { revision: number }> {
  const { after } = await writeDefinition(request, "settings", SETTINGS, async (current) => ({
    spec: await patchedSettings(request, current?.spec, patch),
  }));
  return settingsView(after);
}

export async function patchedSettings(
  { store }: Request,
  before: Settings | undefined,
  patch: unknown,
): Promise<Settings> {
  const settings = parse(settingsSchema, mergePatch(before, patch));
  const { heartbeat } = settings;
  if (!heartbeat || sameJson(heartbeat, before?.heartbeat)) return settings;
  const path = "heartbeat.connection";
  const { type } = (await requireDefinition(new Lookups(store), "connections", heartbeat.connection, path)).spec;
  if (type !== "http") throw invalid(path, `Connection ${heartbeat.connection} is of type ${type}, not http.`);
  if (/^\s*([a-z][a-z\d+.-]*:)?[/\\]{2}|(^|\/)\.\.(\/|$)/i.test(heartbeat.path))
    throw invalid("heartbeat.path", "Give a path below the connection's URL, such as /ping.");
  return settings;
}

export function settingsView(definition: Definition<"settings"> | undefined): Settings & { revision: number } {
  return { ...settingsSchema.parse(definition?.spec ?? {}), revision: definition?.revision ?? 0 };
}
