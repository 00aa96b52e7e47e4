import { invalid } from "../../model/errors.js";
import { OPEN_STATUSES } from "../../model/task/status.js";
import { isOpen } from "../../model/task/task.js";
import { wakeLater } from "../context.js";
import type { KindRules } from "./kind-rules.js";
import { firstDefinition, firstJob, firstTask, idsOf } from "./references.js";

const MAX_QUEUE_NAME_LENGTH = 30;

export function checkQueueName(name: string, path: string): void {
  if (name.length <= MAX_QUEUE_NAME_LENGTH) return;
  throw invalid(path, `A queue's name has at most ${MAX_QUEUE_NAME_LENGTH} characters.`, "OSC-10040");
}

export const queueRules: KindRules<"queues"> = {
  async prepare(_request, name, spec) {
    checkQueueName(name, "name");
    return { spec };
  },
  afterWrite: async (request, { name }) => wakeLater(request, name),
  async usedBy({ store }, name) {
    const open = idsOf(
      store.tasks.list({ statuses: OPEN_STATUSES }, { pageSize: 1000 }),
      ({ queue }) => queue === name,
    );
    return (
      (await firstDefinition(store, "scripts", ({ spec }) => spec.queue === name)) ??
      (await firstDefinition(store, "triggers", ({ spec }) => spec.task.queue === name)) ??
      (await firstDefinition(store, "windows", ({ spec }) => spec.plan?.queues?.[name] !== undefined)) ??
      (await firstDefinition(store, "notifications", ({ spec }) => spec.queue === name)) ??
      (await firstTask(store, open, (task) => isOpen(task) && task.options.queue === name)) ??
      firstJob(store, ({ queue }) => queue === name)
    );
  },
};

export const settingsRules: KindRules<"settings"> = {
  afterWrite: async (request) => wakeLater(request),
};
