import { randomBytes } from "node:crypto";
import { demand, may } from "../../model/access.js";
import { sameJson } from "../../model/change.js";
import { type Definition, type Kind, singular } from "../../model/definitions/kinds.js";
import { invalid } from "../../model/errors.js";
import { BARE_SECTIONS, type Body, type Entry } from "../../model/manifest.js";
import { MASK } from "../../model/run.js";
import type { Request } from "../context.js";
import {
  editSettings,
  patchedSettings,
  prepareDefinition,
  putDefinition,
  writableName,
} from "../definitions/change.js";
import { storedName } from "../definitions/read.js";
import { rulesFor } from "../definitions/rules.js";
import { Lookups } from "../lookups.js";
import { findJob } from "../tasks/find-job.js";
import { bodyOf, idBehind, mayExport } from "./bodies.js";
import type { Overlay } from "./overlay.js";
import { differingFields, ifNew, keeping, NO_WRITE, type PlannedWrite } from "./planned-write.js";

export async function planSettings(request: Request, patch: Body): Promise<PlannedWrite> {
  const { store, caller } = request;
  const before = await new Lookups(store).ownSettings();
  const fields = differingFields(before, await patchedSettings(request, before, patch));
  if (fields.length === 0) return NO_WRITE;
  demand(caller, { to: "administer" });
  return { action: "change", fields, write: (real) => editSettings(real, patch) };
}

/**
 * Restores the values that an export replaces with placeholders: a sealed program, a signing key, and the id of a
 * series without a name.
 */
async function restored({ store }: Request, body: Body, current: Definition<Kind> | undefined): Promise<Body> {
  if (body.sealed === true && sameJson(Object.keys(body.program ?? {}), ["type"])) {
    const stored = current && "sealed" in current.spec ? current.spec.program : undefined;
    if (stored && sameJson(body.program, { type: stored.type })) return { ...body, program: stored };
    throw invalid("program", "An export leaves a sealed program out, and this Belfry does not have it. Fill it in.");
  }
  // A new connection with a masked key gets a random one, so that the webhooks which need a key can be defined.
  if (body.signingKey === MASK && !current)
    return { ...body, signingKey: `whsec_${randomBytes(32).toString("base64")}` };
  const id = typeof body.task === "string" ? idBehind(body.task) : undefined;
  return id && ((await findJob(store, id)) ?? (await store.tasks.get(id))) ? { ...body, task: id } : body;
}

export async function planDefinition(
  request: Request,
  overlay: Overlay,
  kind: Kind,
  entry: Entry,
): Promise<PlannedWrite> {
  const { store, caller, clock } = request;
  const name = storedName(kind, entry.name, caller);
  const current = await store.definitions(kind).find(name);
  if (entry.body === null && !BARE_SECTIONS.includes(kind)) throw invalid("", `The ${singular(kind)} is empty.`);
  if (entry.body === null && current) return NO_WRITE;
  const given = entry.body ?? {};
  const marks = { ...entry.computed, ...(kind === "triggers" && { disabled: String(given.disabled === true) }) };
  const applied = Object.keys(marks).length > 0 ? await store.applied.get(`${kind}/${name}`) : undefined;
  const isAsExported = current && mayExport(caller, current) && sameJson(given, bodyOf(current));
  // An export also holds what its caller may see but not change.
  if (isAsExported && !given.blocked && !applied) return NO_WRITE;
  if (isAsExported && given.blocked && !mayWrite(request, kind, name)) return NO_WRITE;
  writableName(request, kind, name);

  const whole = await restored(request, given, current);
  const known = applied ? marks : (entry.computed ?? {});
  const body = current ? keeping(current.spec, whole, known, applied) : whole;
  const { spec, secret } = await prepareDefinition(request, kind, name, body, current);
  const creation = {
    incarnation: "",
    createdAt: clock.now(),
    createdBy: caller.name,
    updatedAt: 0,
    revision: 0,
    pending: [],
  };
  const isBlockedScript = kind === "scripts" && body.blocked === true;
  overlay.define({
    ...(current ?? creation),
    kind,
    name,
    secret,
    spec: isBlockedScript ? { ...spec, blocked: false } : spec,
  });

  const put = (fields: Body) => (real: Request) => putDefinition(real, kind, name, fields);
  const step = {
    applied: ifNew({ marks }, applied),
    ...(isBlockedScript && { unblock: put({ ...body, blocked: false }), write: put(body) }),
  };
  const isMasked = (kind === "connections" || given.pagerDuty !== undefined) && JSON.stringify(given).includes(MASK);
  const advice = isMasked ? "Its masked values are placeholders. Give the real ones." : undefined;
  if (!current) return { ...step, action: "create", fields: [], note: advice, write: put(body) };
  if (sameJson(spec, current.spec) && secret === current.secret) return { ...NO_WRITE, ...step };
  const shown = (each: typeof spec): object => rulesFor(kind).forLog?.(each) ?? each;
  const fields = differingFields(shown(current.spec), shown(spec));
  const note = fields.length === 0 || secret !== current.secret ? "Something that is not shown changes." : undefined;
  return { ...step, action: "change", fields, note, write: put(body) };
}

function mayWrite({ caller }: Request, kind: Kind, name: string): boolean {
  return (rulesFor(kind).toWrite?.(name) ?? [{ to: "administer" }]).every((need) => may(caller, need));
}
