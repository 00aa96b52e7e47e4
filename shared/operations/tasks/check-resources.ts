import { conflict, invalid } from "../../model/errors.js";
import type { Options } from "../../model/task/options.js";
import type { Task } from "../../model/task/task.js";
import { type Lookups, requireDefinition } from "../lookups.js";

/** Refuses resources that do not exist, and more units than a resource has. */
export async function checkResources(lookups: Lookups, { resources = {} }: Options): Promise<void> {
  const check = async ([name, wanted]: [string, number | "all"]): Promise<void> => {
    const { units } = (await requireDefinition(lookups, "resources", name, `resources.${name}`)).spec;
    if (wanted !== "all" && wanted > units)
      throw invalid(`resources.${name}`, `Resource ${name} has ${units} units, so a task cannot have ${wanted}.`);
  };
  await Promise.all(Object.entries(resources).map(check));
}

/** A task keeps its resources while it waits for its children. If those could wait for resources, two could deadlock. */
export function refuseNestedResources({ options: { resources = {} }, sharedResources }: Task): void {
  if (!sharedResources || Object.keys(resources).length === 0) return;
  const detail = `Task ${sharedResources.of} holds resources for its children, so they cannot name any. Name them all on that task.`;
  throw conflict("nested-resources", detail);
}
