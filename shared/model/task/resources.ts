import type { WantedResources } from "../definitions/resource.js";
import type { Task } from "./task.js";

/** The resources that a task holds while it runs: those that it names, or those of the ancestor that it runs under. */
export function resourcesOf({ options: { resources }, sharedResources }: Task): WantedResources | undefined {
  return resources && Object.keys(resources).length > 0 ? resources : sharedResources?.resources;
}

export function resourcesForChildren(parent: Task): Task["sharedResources"] {
  const resources = resourcesOf(parent);
  return parent.sharedResources ?? (resources && { of: parent.id, resources });
}
