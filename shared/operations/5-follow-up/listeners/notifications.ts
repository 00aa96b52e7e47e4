import type { Instant } from "../../../calendar/index.js";
import type { Change, JobFacts, TaskFacts } from "../../../model/change.js";
import { ownerOf } from "../../../model/definitions/kinds.js";
import type { Notification } from "../../../model/definitions/notification.js";
import { type Delivery, endedDelivery } from "../../../model/delivery.js";
import { BelfryError } from "../../../model/errors.js";
import { type Job, nameOf } from "../../../model/job/job.js";
import { hasLabels } from "../../../model/labels.js";
import { qualify } from "../../../model/names.js";
import { type Counts, composeMessage, isWanted } from "../../../model/notify/index.js";
import { deliveryId } from "../../../store/deliveries.js";
import { collect } from "../../../store/merge.js";
import { mayReceive } from "../../callers.js";
import type { Context } from "../../context.js";
import { jobOf } from "../../tasks/find-job.js";

/** Stores the messages for a change. The tick sends them later, so that a slow mail server delays no task. */
export async function notify(context: Context, change: Change): Promise<void> {
  const { store, lookups, clock } = context;
  const facts = change.task ?? change.job;
  if (!facts) return;
  const all = await lookups.once("notifications", () => collect(store.definitions("notifications").list()));
  const notifications = all.filter(({ spec }) => !spec.disabled && isWanted(spec, change) && covers(spec, facts));
  if (notifications.length === 0) return;
  const job = await jobOfChange(context, change);
  const { task } = change;
  const counts = job ?? { runs: task?.endedAt ? 1 : 0, failures: task?.error ? 1 : 0 };
  const names = job ? await namesOf(context, job) : [facts.series];
  for (const { name, spec } of notifications) {
    if (spec.task !== undefined && !names.includes(spec.task)) continue;
    if (!(await mayReceive(context, ownerOf(spec), change))) continue;
    const delivery = deliveryFor(name, spec, change, counts, clock.now());
    if (!delivery) continue;
    const id = deliveryId(name, change);
    await store.deliveries.create(id, delivery);
    context.deliveries.add(id);
  }
}

function covers(notification: Notification, facts: TaskFacts | JobFacts): boolean {
  const { script, queue, label } = notification;
  const isOfScript =
    script === undefined || qualify(script, ownerOf(notification)) === `${facts.scriptOwner}.${facts.script}`;
  return isOfScript && (queue ?? facts.queue) === facts.queue && hasLabels(facts.labels, label);
}

async function jobOfChange({ store }: Context, change: Change): Promise<Job | undefined> {
  const task = change.task && (await store.tasks.get(change.task.id));
  return task ? jobOf(store, task) : change.job && store.jobs.get(change.job.id);
}

/** A notification may name a job by its id. Just after a rename, it may still have the old name. */
async function namesOf({ store }: Context, job: Job): Promise<string[]> {
  const former = job.formerNames.at(-1)?.name;
  const holder = former === undefined ? undefined : ((await store.jobList.get(former))?.id ?? job.id);
  return [nameOf(job), job.id, ...(former !== undefined && holder === job.id ? [former] : [])];
}

function deliveryFor(
  notification: string,
  spec: Notification,
  change: Change,
  counts: Counts,
  now: Instant,
): Delivery | undefined {
  try {
    const message = composeMessage(spec, change, counts);
    return message && { notification, message, status: "pending", attempts: 0, dueAt: now };
  } catch (error) {
    if (!(error instanceof BelfryError)) throw error;
    // If the filter cannot be evaluated, a failed delivery is recorded. Otherwise the message would be lost unnoticed.
    const unfiltered = deliveryFor(notification, { ...spec, filter: undefined }, change, counts, now);
    return unfiltered && endedDelivery(unfiltered, `The filter cannot be worked out. ${error.detail}`, now);
  }
}
