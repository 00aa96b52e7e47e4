import { conflict } from "../../model/errors.js";
import type { Job } from "../../model/job/job.js";
import { type Entry, keyOf, parseKey } from "../../model/manifest.js";
import type { Request } from "../context.js";
import { renameJob } from "../jobs/rename.js";
import { findJob } from "../tasks/find-job.js";
import { planDeletion } from "./plan-deletion.js";
import type { PlannedWrite } from "./planned-write.js";

/** What an entry's `formerly` names, while it still exists. */
export interface Former {
  /** The job that is to be renamed. */
  job?: Job;
  /** Whether the job that replaces a trigger starts disabled. */
  hold?: boolean;
  /** Adds the renaming, or the deletion of the trigger, to the entry's plan. */
  addTo(plan: PlannedWrite): PlannedWrite;
}

export async function formerOf(request: Request, entry: Entry, current: Job | undefined): Promise<Former | undefined> {
  if (entry.formerly === undefined) return undefined;
  const { store } = request;
  const former = parseKey(entry.formerly);
  if (former.section === "triggers") return replacedTrigger(request, entry, former.name);
  const job = await findJob(store, former.name);
  if (!job || job.id === current?.id) return undefined;
  if (current) throw conflict("name-in-use", `${former.name} cannot be renamed, as there is a job ${entry.name}.`);
  const addTo = (plan: PlannedWrite): PlannedWrite => ({
    ...plan,
    action: "change",
    fields: [{ path: "name", before: former.name, after: entry.name }, ...plan.fields],
    note: [`It is renamed from ${former.name}.`, plan.note].join(" ").trim(),
    write: async (real) => {
      await plan.write?.(real);
      await renameJob(real, job.id, entry.name);
    },
  });
  // Renaming takes the same right as deleting.
  await planDeletion(request, former);
  return { job, addTo };
}

async function replacedTrigger(request: Request, { body }: Entry, name: string): Promise<Former | undefined> {
  const { store } = request;
  const subject = { section: "triggers", name } as const;
  const trigger = await store.definitions("triggers").find(name);
  if (!trigger) return undefined;
  const deletion = await planDeletion(request, subject);
  const applied = await store.applied.get(keyOf(subject));
  // As for any job, an operator's choice stands until the file changes its own.
  const hasChanged = applied !== undefined && applied.marks.disabled !== String(body?.hold === true);
  const addTo = (plan: PlannedWrite): PlannedWrite => ({
    ...plan,
    action: plan.action === "none" ? "change" : plan.action,
    note: [`It replaces the trigger ${name}, which is deleted.`, plan.note].join(" ").trim(),
    // The trigger goes first, so that no event starts both.
    write: async (real) => {
      await deletion.write?.(real);
      await plan.write?.(real);
    },
  });
  return { hold: hasChanged ? undefined : trigger.spec.disabled, addTo };
}
