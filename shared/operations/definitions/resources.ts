import { resourcesOf } from "../../model/task/resources.js";
import { OPEN_STATUSES } from "../../model/task/status.js";
import { isOpen } from "../../model/task/task.js";
import { chunks } from "../../store/merge.js";
import type { Store } from "../../store/store.js";
import { wakeLater } from "../context.js";
import type { KindRules } from "./kind-rules.js";
import { firstDefinition, firstTask, idsOf } from "./references.js";

export const resourceRules: KindRules<"resources"> = {
  afterWrite: async (request) => wakeLater(request),
  async usedBy({ store }, name) {
    const open = idsOf(store.tasks.list({ statuses: OPEN_STATUSES }, { pageSize: 1000 }));
    return (
      (await firstDefinition(store, "triggers", ({ spec }) => spec.task.resources?.[name] !== undefined)) ??
      (await firstJobThatNames(store, name)) ??
      firstTask(store, open, (task) => isOpen(task) && resourcesOf(task)?.[name] !== undefined)
    );
  },
};

async function firstJobThatNames(store: Store, resource: string): Promise<string | undefined> {
  for await (const entries of chunks(store.jobList.list(), 100)) {
    const jobs = await store.jobs.getMany(entries.map(({ id }) => id));
    const job = jobs.find(({ completed, options }) => !completed && options.resources?.[resource] !== undefined);
    if (job) return `job ${job.name ?? job.id}`;
  }
  return undefined;
}
