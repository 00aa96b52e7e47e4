import type { Body } from "../../model/manifest.js";
import { ImportRefusal } from "../findings.js";
import { baseName } from "../names.js";
import { type Catalog, type CatalogItem, objectName } from "./catalog.js";
import type { Attributes } from "./fields.js";

const OWN_EVENTS = [
  "'task.started', 'JOB_STARTED', 'task.finished', 'JOB_SUCCEEDED', 'task.error', 'JOB_FAILED'",
  "'task.unknown', 'JOB_FAILED', 'task.killed', 'JOB_STOPPED', 'task.overtime', 'JOB_SCH_LIM_REACHED'",
  "'task.overran', 'JOB_OVER_MAX_DUR', 'task.held', 'JOB_DISABLED', 'task.broken', 'JOB_BROKEN'",
  "'task.completed', 'JOB_COMPLETED', 'task.stalled', 'JOB_CHAIN_STALLED'",
].join(", ");

const OF_A_JOB = new Map([
  ["object_name", "SUBSTR(detail.task.series, INSTR(detail.task.series, '.') + 1)"],
  ["event_type", `DECODE(detail.type, ${OWN_EVENTS})`],
]);
const OF_A_FILE = new Map([
  ["actual_file_name", "detail.file.name"],
  ["file_size", "detail.file.size"],
]);

function translated(condition: string | undefined, fields: Map<string, string>): string | undefined {
  return condition?.replace(/\btab\.user_data\.(\w+)/gi, (_, field: string) => {
    const known = fields.get(field.toLowerCase());
    if (!known)
      throw new ImportRefusal(`Its condition reads ${field}. Belfry's event has ${[...fields.keys()].join(" and ")}.`);
    return known;
  });
}

/** What an event job or step waits for, as a trigger's `pattern` or `watch`, and its `condition`. */
export function listenerOf(
  catalog: Catalog,
  fields: Attributes,
  user: CatalogItem,
): { filter: Body; watcher?: CatalogItem } {
  const { imported } = catalog;
  const queue = objectName(fields.need("queue_spec").split(",")[0] ?? "");
  const condition = fields.text("event_condition");
  const watcher = catalog.find(queue, ["file watcher"], user);
  if (watcher) {
    const { fields: own } = watcher;
    const host = own.text("destination");
    const agent = host ? baseName(objectName(host)) : imported.settings.agent;
    const folder = own.need("directory_path");
    if (folder.startsWith("?"))
      throw new ImportRefusal("Its watcher's folder is below ORACLE_HOME, which is not known.");
    const limits = {
      arrivalsOnly: true,
      minSize: own.number("min_file_size"),
      steadyFor: own.duration("steady_state_duration"),
    };
    const watch = {
      agent: imported.ensure("agents", agent, own.place),
      folder,
      name: own.text("file_name"),
      ...limits,
    };
    return { filter: { watch, condition: translated(condition, OF_A_FILE) }, watcher };
  }
  if (queue === "SCHEDULER$_EVENT_QUEUE") {
    const anyOwner = condition?.replace(/\btab\.user_data\.object_owner\s*=\s*'[^']*'/gi, "1 = 1");
    const detail =
      "Its condition on object_owner is left out, so it hears of jobs of that name in any schema. If there are several, test detail.task.series in the condition.";
    if (anyOwner !== condition) user.fields.note({ place: fields.place, detail });
    return { filter: { pattern: { source: ["belfry"] }, condition: translated(anyOwner, OF_A_JOB) } };
  }
  const source = baseName(queue);
  const detail = `It waits for events from the source ${source}. Post the queue's messages to /v1/events.`;
  user.fields.note({ place: fields.place, detail });
  return { filter: { pattern: { source: [source] }, condition } };
}
