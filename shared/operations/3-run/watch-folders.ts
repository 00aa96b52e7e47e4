import { parseDuration } from "../../calendar/index.js";
import type { FileReport, FolderWatch } from "../../model/api/agent-protocol.js";
import { folderArrivalOf } from "../../model/arrival.js";
import { notFound } from "../../model/errors.js";
import { fireOnFile } from "../5-follow-up/listeners/file-watchers.js";
import { allTriggers, findTrigger } from "../listeners.js";
import type { AgentRequest } from "./serve-agent.js";

export async function watchesOf({ store, agent }: AgentRequest): Promise<FolderWatch[]> {
  return (await allTriggers(store)).flatMap(({ name: trigger, revision, watchingSince, spec: { watch, disabled } }) => {
    if (disabled || watch?.agent !== agent || watch.folder === undefined) return [];
    return [
      {
        trigger,
        revision,
        folder: watch.folder,
        name: watch.name,
        minSize: watch.minSize,
        steadyMs: parseDuration(watch.steadyFor ?? "0s"),
        since: watch.arrivalsOnly ? watchingSince : undefined,
      },
    ];
  });
}

export async function reportFile(request: AgentRequest, report: FileReport): Promise<void> {
  const trigger = report.trigger === "" ? undefined : await findTrigger(request.store, report.trigger);
  const watch = trigger?.spec.watch;
  if (!trigger || watch?.agent !== request.agent || watch.folder === undefined) {
    throw notFound("unknown-trigger", `No trigger ${report.trigger} has agent ${request.agent} watch a folder.`);
  }
  await fireOnFile(request, trigger, folderArrivalOf(request.agent, watch.folder, report));
}
