import * as z from "zod";
import { sameJson } from "../../model/change.js";
import type { Definition } from "../../model/definitions/kinds.js";
import { BelfryError } from "../../model/errors.js";
import { acceptParameters, assertListed, type Parameter } from "../../model/parameters/index.js";
import { type ListedValue, listedValueSchema } from "../../model/parameters/schema.js";
import type { RunnerRequest } from "../../model/runner-request.js";
import {
  checksOf,
  defaultsOf,
  isHidden,
  MAX_PARAMETERS_BYTES,
  pickDeclared,
  rememberValues,
  secretsIn,
} from "../../model/task/parameters.js";
import { asOfOf, type Task, type Values, zoneOf } from "../../model/task/task.js";
import type { Services } from "../context.js";

export function callRunner<Schema extends z.ZodType>(
  { invoker, names }: Services,
  runnerRequest: RunnerRequest,
  schema: Schema,
): Promise<z.output<Schema>> {
  return invoker.call(names.runner, runnerRequest, schema);
}

/** Returns the task's given values for the parameters that the script has now, with hidden values decrypted. */
export async function openValues(
  { vault }: Services,
  task: Pick<Task, "parameters">,
  script: Definition<"scripts">,
): Promise<Values> {
  const { given, hidden } = task.parameters;
  return pickDeclared({ ...given, ...(hidden && (await vault.open<Values>(hidden.sealed))) }, script.spec);
}

/**
 * Merges new parameter values into those of a task, and checks the result against the script's constraints and checks.
 */
export async function withValues(
  services: Services,
  task: Task,
  script: Definition<"scripts">,
  changes: Values,
): Promise<Task> {
  const size = Buffer.byteLength(JSON.stringify(changes));
  if (size > MAX_PARAMETERS_BYTES) {
    throw new BelfryError(413, "too-large", `The parameters take ${size} bytes; the most is ${MAX_PARAMETERS_BYTES}.`);
  }
  const replaced = new Set(Object.keys(changes).map((name) => name.toUpperCase()));
  const kept = Object.entries(await openValues(services, task, script)).filter(
    ([name]) => !replaced.has(name.toUpperCase()),
  );
  const where = { script: script.name, zone: zoneOf(task) };
  const values = acceptParameters(script.spec.parameters, { ...Object.fromEntries(kept), ...changes }, where);

  const entries = Object.entries(values);
  // A value that was given as hidden stays hidden, even if a later version of the script no longer hides its parameter.
  const wasHidden = (task.parameters.hidden?.names ?? []).map((name) => name.toUpperCase());
  const isSecret = (name: string): boolean =>
    isHidden(script.spec, name) || (wasHidden.includes(name.toUpperCase()) && !replaced.has(name.toUpperCase()));
  const secret = entries.filter(([name]) => isSecret(name));
  const names = secret.map(([name]) => name);
  const isSealed =
    sameJson(names, task.parameters.hidden?.names) && !names.some((name) => replaced.has(name.toUpperCase()));
  const parameters: Task["parameters"] = {
    given: Object.fromEntries(entries.filter(([name]) => !isSecret(name))),
    hidden: isSealed
      ? task.parameters.hidden
      : names.length === 0
        ? undefined
        : { names, sealed: await services.vault.seal(Object.fromEntries(secret)) },
    defaults: task.parameters.defaults,
  };
  const defaults = defaultsOf({ ...task, parameters }, script.spec);

  for (const parameter of script.spec.parameters) {
    const value = values[parameter.name];
    if (
      value === undefined ||
      !parameter.valuesFrom ||
      parameter.editable ||
      !replaced.has(parameter.name.toUpperCase())
    )
      continue;
    assertListed(parameter, value, await fetchValues(services, parameter), script.name, where.zone);
  }
  await runChecks(services, script, { ...defaults, ...values }, names);
  return rememberValues(task, {
    ...task,
    parameters: { ...parameters, defaults: { at: asOfOf(task), zone: zoneOf(task), values: defaults } },
  });
}

export async function fetchValues(services: Services, { valuesFrom: source }: Parameter): Promise<ListedValue[]> {
  if (!source) return [];
  const runnerRequest: RunnerRequest =
    "procedure" in source
      ? { ask: "procedure-values", procedure: source.procedure }
      : { ask: "query-values", connection: source.connection.toUpperCase(), query: source.query };
  return callRunner(services, runnerRequest, z.array(listedValueSchema));
}

async function runChecks(
  services: Services,
  { spec }: Definition<"scripts">,
  values: Values,
  hidden: string[],
): Promise<void> {
  const parameters = Object.fromEntries(spec.parameters.map(({ name }) => [name, values[name] ?? null]));
  for (const { procedure, parameter } of checksOf(spec, "submit")) {
    const runnerRequest: RunnerRequest = {
      ask: "check",
      procedure,
      parameters,
      secrets: secretsIn(parameters, spec, hidden),
    };
    const refusal = await callRunner(services, runnerRequest, z.string().nullable());
    if (refusal === null) continue;
    const fields = parameter === undefined ? [] : [{ path: `parameters.${parameter}`, detail: refusal }];
    throw new BelfryError(400, "check-failed", `The check ${procedure} refused the task: ${refusal}`, fields);
  }
}
