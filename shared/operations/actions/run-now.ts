import pMap from "p-map";
import { parseInstant } from "../../calendar/index.js";
import { demand } from "../../model/access.js";
import type { RunReply } from "../../model/api/views.js";
import { atField, invalid } from "../../model/errors.js";
import { derivedId, isId, randomId } from "../../model/ids.js";
import type { Job } from "../../model/job/job.js";
import type { RunNow } from "../../model/task/requests.js";
import { zoneOf } from "../../model/task/task.js";
import { checkReplay } from "../1-submit/submit.js";
import { storeJob } from "../5-follow-up/change-job.js";
import { createTask } from "../5-follow-up/change-task.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import { writeBatch } from "../5-follow-up/write-batch.js";
import { checkRevision, FAN_OUT, type Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { taskView } from "../queries/task-view.js";
import { draftExtra, type ExtraSource, templateOf } from "../tasks/draft-extra.js";
import { draftFollowers } from "../tasks/draft-followers.js";
import { readableTask } from "../tasks/find.js";
import { findJob, jobOf, zoneOfJob } from "../tasks/find-job.js";

/** Adds a run beside a series' own dates. An id makes it from that task, and a name from the job. */
export async function runTask(request: Request, reference: string, how: RunNow): Promise<RunReply> {
  const { store } = request;
  const named = isId(reference) ? undefined : await findJob(store, reference);
  if (named && request.ifMatch === undefined) return runJob(request, named, how);
  const task = await readableTask(request, reference);
  checkRevision(request.ifMatch, task);
  if (named) return runJob(request, named, how);
  const known = await jobOf(store, task);
  const job = known?.deletedAt === undefined ? known : undefined;
  return run(
    request,
    { ...task, trigger: undefined, name: job ? job.name : task.name, jobVersion: job?.version },
    job,
    how,
  );
}

export async function runJob(request: Request, job: Job, how: RunNow): Promise<RunReply> {
  const script = await new Lookups(request.store).script(job.script);
  demand(request.caller, { to: "see-task", script, taskOwner: job.owner });
  // The followers of a job without run times have no other occasion to run.
  const followers = how.followers ?? (job.onDemand === true || job.idle?.follows === true);
  return run(request, templateOf(job), job, { ...how, followers });
}

async function run(request: Request, template: ExtraSource, job: Job | undefined, how: RunNow): Promise<RunReply> {
  const { caller, idempotencyKey, store } = request;
  const { parameters = {}, asOf: date, dryRun } = how;
  if (how.followers && !job) throw invalid("followers", "Only a job has followers to run. Restart this task instead.");
  const lookups = new Lookups(store);
  const zone =
    job && date !== undefined
      ? await zoneOfJob(lookups, { ...job, options: { ...template.options, flow: job.options.flow } })
      : zoneOf(template);
  const asOf = date === undefined ? undefined : atField("asOf", () => parseInstant(date, zone));
  const id = idempotencyKey === undefined ? randomId() : derivedId(caller.name, idempotencyKey, template.series);
  const identifying = date === undefined && !how.followers ? parameters : [parameters, date, how.followers];
  const fingerprint = idempotencyKey && (await request.vault.digest(identifying));
  const head = { ...(await draftExtra(request, template, { id, lookups, asOf, parameters })), fingerprint };
  const followers = how.followers && job ? await draftFollowers(request, job, head, { lookups }) : [];
  if (dryRun) return { items: await pMap([head, ...followers], (task) => taskView(request, task, lookups), FAN_OUT) };

  if (job) await storeJob(request, job);
  if (followers.length === 0) {
    const { task } = await createTask(request, head, { type: "task.submitted", by: caller.name });
    checkReplay(task, fingerprint);
    return taskView(request, task, lookups);
  }
  const { batch } = await writeBatch(request, { id, tasks: [head, ...followers] });
  checkReplay(batch.tasks[0], fingerprint);
  await flushOutbox(request);
  return taskView(request, (await store.tasks.get(id)) ?? head, lookups);
}
