import type { JobTrigger } from "../../../shared/model/definitions/trigger.js";

/** The files or the events on which a trigger fires. */
export function firesOn({ watch, pattern }: Pick<JobTrigger, "watch" | "pattern">): string {
  if (watch) return `${watch.bucket ?? watch.folder}/${watch.name}`;
  const types = [pattern?.["detail-type"] ?? pattern?.source].flat();
  return types.every((type) => typeof type === "string") ? types.join(", ") : "An event";
}
