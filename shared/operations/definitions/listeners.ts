import { demand } from "../../model/access.js";
import { type Definition, ownerOf } from "../../model/definitions/kinds.js";
import { connectionOf, type Notification } from "../../model/definitions/notification.js";
import { watchedBy } from "../../model/definitions/trigger.js";
import { invalid } from "../../model/errors.js";
import { checkFilter } from "../../model/events/filter.js";
import { checkPath } from "../../model/events/path.js";
import { seriesOfTrigger } from "../../model/firing.js";
import { isId } from "../../model/ids.js";
import { nameOf } from "../../model/job/job.js";
import { qualify } from "../../model/names.js";
import { checkNotification } from "../../model/notify/index.js";
import { MASK } from "../../model/run.js";
import { resolveOptions } from "../../model/task/options.js";
import type { Request } from "../context.js";
import { noteListener } from "../listeners.js";
import { Lookups, requireDefinition } from "../lookups.js";
import { checkResources } from "../tasks/check-resources.js";
import { checkQueue } from "../tasks/draft.js";
import { readableTask } from "../tasks/find.js";
import { findJob, presentNameOf } from "../tasks/find-job.js";
import type { KindRules } from "./kind-rules.js";
import { checkTemplateValues } from "./references.js";

type Owned = Definition<"triggers" | "notifications">;

/**
 * The rules that triggers and notifications share. Developers may create them. Each belongs to its owner and runs with
 * the owner's rights.
 */
function ownedRules<K extends Owned["kind"]>(kind: K): KindRules<K> {
  return {
    toRead: ({ spec }) => ({ to: "see-user", user: ownerOf(spec) }),
    toWrite: () => [{ to: "develop" }],
    async beforeWrite(request, _name, spec, current) {
      if (current) demand(request.caller, { to: "act-as", user: ownerOf(current.spec) });
      if (spec) await noteListener(request, kind);
    },
  };
}

async function asOwner(
  request: Request,
  lookups: Lookups,
  given: string | undefined,
  current: Owned | undefined,
): Promise<Request> {
  if (current) demand(request.caller, { to: "act-as", user: ownerOf(current.spec) });
  const name = given ?? current?.spec.owner ?? request.caller.name;
  demand(request.caller, { to: "act-as", user: name });
  // A blocked owner must not keep an administrator from disabling what it owns.
  const { spec } = await requireDefinition(lookups, "users", name, "owner");
  return { ...request, caller: { ...spec, name, blocked: false, readOnly: false } };
}

export const triggerRules: KindRules<"triggers"> = {
  ...ownedRules("triggers"),

  async prepare(request, _name, spec, current) {
    const lookups = new Lookups(request.store);
    const owner = await asOwner(request, lookups, spec.owner, current);
    checkFilter(spec, "");
    for (const [name, path] of Object.entries(spec.parameters ?? {})) checkPath(path, `parameters.${name}`);
    const isLive = !spec.disabled || !current;
    if (spec.watch?.agent) {
      if (isLive) demand(owner.caller, { to: "run-shell" });
      await requireDefinition(lookups, "agents", spec.watch.agent, "watch.agent");
    }
    const { script: scriptName, parameters = {}, hold: _, ...options } = spec.task;
    const script = await requireDefinition(lookups, "scripts", qualify(scriptName, owner.caller.name), "task.script");
    if (isLive) demand(owner.caller, { to: "use", script });
    const resolved = resolveOptions(options, script.spec);
    await Promise.all([checkQueue(lookups, resolved), checkResources(lookups, resolved)]);
    checkTemplateValues(script, parameters, Object.keys(spec.parameters ?? {}), "task.parameters");
    return { spec: { ...spec, owner: owner.caller.name } };
  },

  timestamps(spec, current, now) {
    const goesOn = current && watchedBy(current.spec) === watchedBy(spec);
    return { watchingSince: goesOn ? current.watchingSince : spec.watch && now };
  },

  show: async (_request, { spec, incarnation }) => ({ ...spec, series: seriesOfTrigger(incarnation) }),
};

/**
 * Resolves the series that a notification refers to. A name need not exist yet. A task id stands for the task's series,
 * and must exist when it is first given.
 */
async function seriesNamed(owner: Request, lookups: Lookups, given: string, current?: string): Promise<string> {
  if (!isId(given)) return given.toUpperCase();
  if (given === current) return given;
  const job = await findJob(owner.store, given);
  if (job) demand(owner.caller, { to: "see-task", script: await lookups.script(job.script), taskOwner: job.owner });
  if (job) return nameOf(job);
  const task = await readableTask(owner, given, lookups);
  return (await presentNameOf(lookups, task)) ?? task.series;
}

export const notificationRules: KindRules<"notifications"> = {
  ...ownedRules("notifications"),
  keepsOrigin: true,

  async prepare(request, _name, spec, current) {
    const lookups = new Lookups(request.store);
    const owner = await asOwner(request, lookups, spec.owner, current);
    checkNotification(spec);
    if (spec.script) await requireDefinition(lookups, "scripts", qualify(spec.script, owner.caller.name), "script");
    if (spec.queue) await requireDefinition(lookups, "queues", spec.queue, "queue");
    const task = spec.task && (await seriesNamed(owner, lookups, spec.task, current?.spec.task));

    const { channel, name } = connectionOf(spec) ?? {};
    const [path, type] = [`${channel}.connection`, channel === "email" ? "smtp" : "http"];
    if (name !== undefined) {
      const connection = (await requireDefinition(lookups, "connections", name, path)).spec;
      if (!spec.disabled || !current)
        demand(owner.caller, { to: "connect", connection: name, grants: connection.grants ?? [] });
      if (connection.type !== type)
        throw invalid(path, `Connection ${name} is of type ${connection.type}, not ${type}.`);
      if (spec.webhook && !connection.signingKey)
        throw invalid(path, `Connection ${name} needs a signingKey to sign webhooks.`);
    }
    const pagerDuty = spec.pagerDuty && { ...spec.pagerDuty, routingKey: MASK };
    return {
      spec: { ...spec, ...(pagerDuty && { pagerDuty }), task, owner: owner.caller.name },
      secret: await sealedRoutingKey(request, spec, current),
    };
  },
};

/** If the key is sent back in the masked form that Belfry showed, the stored one is kept. */
async function sealedRoutingKey(
  { vault }: Request,
  { pagerDuty }: Notification,
  current: Definition<"notifications"> | undefined,
): Promise<string | undefined> {
  if (!pagerDuty) return undefined;
  const stored = current?.secret;
  if (pagerDuty.routingKey !== MASK)
    return stored && (await vault.open(stored)) === pagerDuty.routingKey ? stored : vault.seal(pagerDuty.routingKey);
  if (stored && current.spec.pagerDuty?.connection !== pagerDuty.connection)
    throw invalid(
      "pagerDuty.routingKey",
      "Give the routingKey again: a stored one is not sent through another connection.",
    );
  return stored;
}
