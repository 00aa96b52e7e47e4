import { type Definition, type StoredKind, singular } from "../../model/definitions/kinds.js";
import { invalid } from "../../model/errors.js";
import type { JobSummary } from "../../model/job/summary.js";
import { acceptParameters } from "../../model/parameters/index.js";
import { isHidden } from "../../model/task/parameters.js";
import type { Task, Values } from "../../model/task/task.js";
import { chunks } from "../../store/merge.js";
import type { Store } from "../../store/store.js";
import { type Lookups, requireDefinition } from "../lookups.js";

/** Describes the first definition of a kind that passes the test, for example "script ADMIN.BACKUP". */
export async function firstDefinition<K extends StoredKind>(
  store: Store,
  kind: K,
  test: (definition: Definition<K>) => boolean,
): Promise<string | undefined> {
  for await (const definition of store.definitions(kind).list())
    if (test(definition)) return `${singular(kind)} ${definition.name}`;
  return undefined;
}

/** Describes the first of these tasks that passes the test, as "task" followed by its id. */
export async function firstTask(
  store: Store,
  ids: AsyncIterable<string>,
  test: (task: Task) => boolean,
): Promise<string | undefined> {
  for await (const chunk of chunks(ids, 25)) {
    const task = (await store.tasks.getMany(chunk)).find((each) => each.deletedAt === undefined && test(each));
    if (task) return `task ${task.id}`;
  }
  return undefined;
}

/** Finds the first job that passes the test, and returns it as text for an error message. */
export async function firstJob(store: Store, test: (summary: JobSummary) => boolean): Promise<string | undefined> {
  for await (const { name, summary } of store.jobList.list()) {
    if (summary.state !== "completed" && test(summary)) return `job ${name}`;
  }
  return undefined;
}

export async function* idsOf<Entry extends { id: string }>(
  entries: AsyncIterable<Entry>,
  keep: (entry: Entry) => boolean = () => true,
): AsyncGenerator<string, void> {
  for await (const entry of entries) if (keep(entry)) yield entry.id;
}

/** If a spec leaves out `grants`, the current grants are kept. Each new grant must name an existing user. */
export async function grantsFor(
  lookups: Lookups,
  given: string[] | undefined,
  current: string[] = [],
): Promise<string[]> {
  const grants = [...new Set(given ?? current)].sort();
  for (const user of grants) if (!current.includes(user)) await requireDefinition(lookups, "users", user, "grants");
  return grants;
}

/**
 * Checks the parameter values that a trigger or a chain's step gives to a script. `supplied` names the parameters that
 * get their values only when the task is submitted.
 */
export function checkTemplateValues(
  script: Definition<"scripts">,
  values: Values,
  supplied: string[],
  path: string,
): void {
  const hidden = Object.keys(values).find((name) => isHidden(script.spec, name));
  if (hidden) throw invalid(`${path}.${hidden}`, `${hidden} is hidden, and its value would be readable here.`);
  const later = new Set(supplied.map((name) => name.toUpperCase()));
  const known = new Set(script.spec.parameters.map(({ name }) => name.toUpperCase()));
  const unknown = supplied.find((name) => !known.has(name.toUpperCase()));
  if (unknown)
    throw invalid(`parameters.${unknown}`, `Script ${script.name} has no parameter ${unknown}.`, "OSC-10009");
  const definitions = script.spec.parameters.map((each) =>
    later.has(each.name.toUpperCase()) ? { ...each, mandatory: false } : each,
  );
  acceptParameters(definitions, values, { script: script.name, zone: "UTC" });
}
