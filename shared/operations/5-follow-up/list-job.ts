import { formatInstant } from "../../calendar/index.js";
import { type Change, ENGINE } from "../../model/change.js";
import { enqueue } from "../../model/follow-up.js";
import { type Job, nameOf } from "../../model/job/job.js";
import { summaryOf } from "../../model/job/summary.js";
import type { Context } from "../context.js";
import { noteListener, TRIGGER_JOBS } from "../listeners.js";
import { followersKey } from "../tasks/find-job.js";

/** Updates the job's entry in the list of jobs. With `recount`, the job may be new, renamed or deleted. */
export async function listJob(context: Context, known: Job, recount: boolean): Promise<void> {
  const { store } = context;
  const name = nameOf(known);
  // The job is read after its entry, so that an older summary cannot overwrite a newer one. For the same reason
  // the entry is written even if it is right already.
  await store.jobList.update(name, async (entry) => {
    const job = await store.jobs.get(known.id);
    const summary = job && nameOf(job) === name ? summaryOf(job) : undefined;
    if (!summary || (entry && entry.id !== known.id)) return undefined;
    return { name, id: known.id, summary };
  });
  if (!recount) return;
  for (const each of new Set([name, ...known.formerNames.map((former) => former.name)]))
    await releaseName(context, known.id, each);
  await store.jobList.forgetTotal();
}

/** Removes what format 1 stored under the name, and frees the name if the job no longer has it. */
async function releaseName(context: Context, id: string, name: string): Promise<void> {
  const { store } = context;
  const [former, entry] = await Promise.all([store.formerSeries.get(name), store.jobList.get(name)]);
  const job = await store.jobs.get(id);
  if (former?.id === id) await store.formerSeries.remove(name, former);
  if (!job || (job.deletedAt === undefined && nameOf(job) === name)) return;
  // The job may be about to be given this name again.
  const isOwn = entry ? entry.id === id && entry.renamesVersion !== job.version : former?.id === id;
  if (isOwn && nameOf(job) !== name) await renameInNotifications(context, name, nameOf(job));
  if (isOwn && entry && !(await store.jobList.remove(name, entry))) await releaseName(context, id, name);
}

async function renameInNotifications({ store, clock, outbox }: Context, from: string, to: string): Promise<void> {
  const notifications = store.definitions("notifications");
  for await (const found of notifications.list()) {
    const now = clock.now();
    const { written, stored } = await notifications.update(
      found.name,
      (current) => {
        if (current?.spec.task !== from || current.deletedAt !== undefined) return undefined;
        const change: Change = {
          ...{
            id: `${current.incarnation}-${current.revision + 1}`,
            type: "notification.changed",
            subject: current.name,
          },
          ...{ at: formatInstant(now), by: ENGINE, before: { task: from }, after: { task: to } },
        };
        return enqueue(
          { ...current, spec: { ...current.spec, task: to }, updatedAt: now },
          [{ do: "announce", change }],
          now,
        );
      },
      found,
    );
    if (written) outbox.push({ definition: stored, followUps: stored.pending });
  }
}

/** Lets the jobs that this one follows find it, and events too if it has a trigger. */
export async function linkJob(context: Context, { id, options, trigger }: Job): Promise<void> {
  const { links } = context.store;
  await Promise.all((options.flow?.after ?? []).map((series) => links.add(followersKey(series), id)));
  if (trigger) await Promise.all([noteListener(context, "triggers"), links.add(TRIGGER_JOBS, id)]);
}

export async function unlinkJob({ store: { links } }: Context, { id, options }: Job): Promise<void> {
  const keys = [TRIGGER_JOBS, ...(options.flow?.after ?? []).map(followersKey)];
  await Promise.all(keys.map((key) => links.remove(key, id)));
}
