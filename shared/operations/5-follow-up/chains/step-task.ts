import { stepNamed } from "../../../model/chain/index.js";
import type { Chain } from "../../../model/definitions/chain.js";
import { DEFAULT_QUEUE } from "../../../model/definitions/script.js";
import { notFound } from "../../../model/errors.js";
import { qualify } from "../../../model/names.js";
import { isHidden, pickDeclared } from "../../../model/task/parameters.js";
import { type Task, zoneOf } from "../../../model/task/task.js";
import { asOwnerOf } from "../../callers.js";
import type { Context } from "../../context.js";
import { Lookups } from "../../lookups.js";
import { draftTasks } from "../../tasks/draft.js";
import { openValues } from "../../tasks/parameters.js";

/**
 * Drafts the task for a step. It runs with the rights of the chain's owner, and gets those of the chain's parameter
 * values that its own script also declares.
 */
export async function stepTask(context: Context, parent: Task, chain: Chain, name: string, id: string): Promise<Task> {
  const step = stepNamed(chain, name);
  if (step?.script === undefined) throw notFound("step-not-found", `The chain no longer has a script for ${name}.`);
  const { script: given, parameters = {}, retry, timeout } = step;
  const lookups = new Lookups(context.store);
  const request = await asOwnerOf(context, lookups, parent);
  const [own, script] = await Promise.all([
    lookups.find("scripts", parent.script),
    lookups.find("scripts", qualify(given, request.caller.name)),
  ]);
  const all = own ? { ...parent.parameters.defaults?.values, ...(await openValues(context, parent, own)) } : {};
  // A hidden value is handed only to a parameter that hides it too.
  const shared = Object.entries(all).filter(
    ([key, value]) =>
      value !== null &&
      (!(isHidden(own?.spec, key) || parent.parameters.hidden?.names.includes(key)) || isHidden(script?.spec, key)),
  );
  const values = script
    ? { ...pickDeclared(Object.fromEntries(shared), script.spec), ...pickDeclared(parameters, script.spec) }
    : {};
  const hasOwnQueue = script?.spec.queue !== DEFAULT_QUEUE || script.spec.locked.includes("queue");
  const submit = {
    script: given,
    parameters: values,
    retry,
    timeout,
    comment: `Step ${name}`,
    queue: hasOwnQueue ? undefined : parent.options.queue,
    schedule: { timeZone: zoneOf(parent) },
  };
  const [task] = await draftTasks(request, submit, { id, now: context.clock.now(), lookups, siblings: [], parent });
  return { ...task, owner: parent.owner, step: name };
}
