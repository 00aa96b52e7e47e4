import { formatInstant, type Instant } from "../../calendar/index.js";
import { type Change, difference, ENGINE, type JobFacts, sameJson } from "../change.js";
import { watchedBy } from "../definitions/trigger.js";
import { enqueue, type FollowUp } from "../follow-up.js";
import { splitName } from "../names.js";
import { instantOrNull, type UserAction } from "../task/consequences.js";
import { givenValues } from "../task/parameters.js";
import type { JobField } from "../task/task.js";
import { boundsOf } from "../window/timetable.js";
import { fieldsThatDiffer, holdOf, isStored, type Job, nameOf, stateOf, wantsFirstTask } from "./job.js";
import { isFailing } from "./results.js";
import { summaryOf } from "./summary.js";

/** `details` go into the log beside the fields that changed. */
export type JobLogEntry = UserAction & { details?: Record<string, unknown> };

/**
 * Returns the job to write: `decided`, with its version raised if a field has changed, and with its follow-ups added
 * to its outbox. As for a task, they are derived by comparing the two states.
 */
export function withJobFollowUps(before: Job, decided: Job, now: Instant, action?: JobLogEntry): Job {
  const after = withCompletion(withVersion(before, decided, now), now);
  const isNew = !isStored(before);
  const changed = (read: (job: Job) => unknown): boolean => isNew || !sameJson(read(before), read(after));
  const recount = changed((job) => [job.name, job.deletedAt]);
  const hasLinks = after.options.flow !== undefined || after.trigger !== undefined;
  const mustApply = after.version > before.version || (wantsFirstTask(after) && changed(wantsFirstTask));

  const work: (FollowUp | false)[] = [
    hasLinks && changed((job) => [job.options.flow?.after, job.trigger !== undefined]) && { do: "link-job" },
    mustApply && { do: "apply-job" },
    (recount || changed(summaryOf)) && { do: "list-job", recount },
    ...changesBetween(before, after, now, action).map((change): FollowUp => ({ do: "announce", change })),
  ];
  return enqueue(
    after,
    work.filter((piece) => piece !== false),
    now,
  );
}

function withVersion(before: Job, after: Job, now: Instant): Job {
  const others: [JobField, (job: Job) => unknown][] = [
    ["name", (job) => job.name],
    ["trigger", (job) => job.trigger],
    ["schedule", (job) => job.onDemand === true],
    ["state", (job) => [job.disabled, job.broken]],
    ["deleted", (job) => job.deletedAt],
  ];
  const fields = [
    ...fieldsThatDiffer(before, after),
    ...others.flatMap(([field, read]) => (sameJson(read(before), read(after)) ? [] : [field])),
  ];
  if (fields.length === 0) return after;
  const version = before.version + 1;
  const watched = (job: Job): unknown => watchedBy({ ...job.trigger, disabled: holdOf(job) !== undefined });
  return {
    ...after,
    version,
    changedIn: { ...after.changedIn, ...Object.fromEntries(fields.map((field) => [field, version])) },
    updatedAt: now,
    watchingSince: watched(before) === watched(after) ? after.watchingSince : now,
  };
}

function withCompletion(job: Job, now: Instant): Job {
  const completed = hasCompleted(job, now) || undefined;
  const isDropped = completed && job.options.dropWhenComplete;
  return { ...job, completed, deletedAt: job.deletedAt ?? (isDropped ? now : undefined) };
}

function hasCompleted(job: Job, now: Instant): boolean {
  if (!job.trigger) return job.idle !== undefined && !job.onDemand && !job.idle.follows && !wantsFirstTask(job);
  const { until, maxRuns } = boundsOf(job.options.schedule ?? {});
  return now > until || (job.triggeredRuns ?? 0) >= maxRuns;
}

function changesBetween(before: Job, after: Job, now: Instant, action: JobLogEntry | undefined): Change[] {
  const changes: (Pick<Change, "type"> & Partial<Change>)[] = [];
  if (action) {
    const { type, by, details } = action;
    const was = type === "job.created" ? undefined : settingsOf(before);
    const values = difference(was, after.deletedAt === undefined ? settingsOf(after) : undefined);
    // A new hidden value is masked just like the old one, so the parameters are added to show that one was given.
    const isResealed = values.after && before.parameters.hidden?.sealed !== after.parameters.hidden?.sealed;
    const more = { ...(isResealed && { parameters: givenValues(after.parameters) }), ...details };
    changes.push({ type, by, ...values, ...(Object.keys(more).length > 0 && { after: { ...values.after, ...more } }) });
  }
  // A job with run times of its own reports these through its tasks.
  if (after.idle && after.broken && !before.broken && !after.completed) changes.push({ type: "job.broken" });
  if (after.trigger && after.completed && !before.completed) changes.push({ type: "job.completed" });
  if (isFailing(before) && !isFailing(after)) changes.push({ type: "job.recovered" });
  return changes.map((change, index) => ({
    id: `job-${after.id}-${after.revision + 1}-${index}`,
    at: formatInstant(now),
    by: ENGINE,
    subject: nameOf(after),
    job: jobFactsOf(after),
    ...change,
  }));
}

function settingsOf(job: Job): Record<string, unknown> {
  const { name, script, options, parameters, trigger, disabled } = job;
  return {
    ...{ name, script, ...options, parameters: givenValues(parameters), trigger, state: stateOf(job) },
    ...(disabled && { reason: disabled.reason, until: instantOrNull(disabled.until) ?? undefined }),
  };
}

export function jobFactsOf(job: Job): JobFacts {
  const { name: script, owner: scriptOwner } = splitName(job.script);
  const { id, owner, options } = job;
  const onDemand = job.onDemand === true || job.idle?.follows === true;
  return {
    id,
    series: nameOf(job),
    script,
    scriptOwner,
    owner,
    queue: options.queue,
    labels: options.labels,
    onDemand,
  };
}
