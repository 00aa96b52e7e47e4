import type { Instant } from "../../../calendar/index.js";
import type { Change, JobFacts, TaskFacts } from "../../../model/change.js";
import { type Definition, ownerOf } from "../../../model/definitions/kinds.js";
import { isAlert, type Notification } from "../../../model/definitions/notification.js";
import { type Delivery, endedDelivery } from "../../../model/delivery.js";
import { BelfryError } from "../../../model/errors.js";
import { type Job, nameOf } from "../../../model/job/job.js";
import { hasLabels } from "../../../model/labels.js";
import { qualify } from "../../../model/names.js";
import { RECOVERED } from "../../../model/notify/alert.js";
import { incidentKey, withIncident } from "../../../model/notify/incidents.js";
import { composeMessage, isWanted, type Message } from "../../../model/notify/index.js";
import { asOfOf, labelOf, type Task } from "../../../model/task/task.js";
import { deliveryId } from "../../../store/deliveries.js";
import { collect } from "../../../store/merge.js";
import { mayReceive } from "../../callers.js";
import type { Context } from "../../context.js";
import { jobOf } from "../../tasks/find-job.js";
import { linkFor, outputFor, rootChangeOf, topOf } from "./alerts.js";
import { resolveIncidents } from "./incidents.js";

type Stored = Definition<"notifications">;

/** A change, with the task and the job that it is about. */
interface Subject {
  change: Change;
  task: Task | undefined;
  job: Job | undefined;
}

/** Stores the messages for a change. The tick sends them later, so that a slow mail server delays no task. */
export async function notify(context: Context, change: Change): Promise<void> {
  const { store, lookups } = context;
  if (!change.task && !change.job) return;
  const all = await lookups.once("notifications", () => collect(store.definitions("notifications").list()));
  if (all.some(({ spec }) => spec.pagerDuty)) await resolveIncidents(context, change);
  const notifications = all.filter(({ spec }) => mayWant(spec, change));
  if (notifications.length === 0) return;
  const subject = await subjectOf(context, change);
  for (const notification of notifications) await storeMessage(context, notification, subject);
}

function mayWant(spec: Notification, change: Change): boolean {
  const facts = change.task ?? change.job;
  // A recovery resolves an incident, and must not trigger one.
  if (!facts || spec.disabled || (spec.pagerDuty && change.type === RECOVERED)) return false;
  return isWanted(spec, change) && covers(spec, facts);
}

async function storeMessage(context: Context, notification: Stored, subject: Subject): Promise<void> {
  const { store, clock } = context;
  const { name, spec } = notification;
  const { change, task } = subject;
  const top = task && isAlert(spec) ? await topOf(context, task) : undefined;
  const delivery = await draftDelivery(context, notification, subject, top && top !== task ? labelOf(top) : undefined);
  if (!delivery) return;
  const root = isAlert(spec) || spec.outputLines ? await rootChangeOf(context, change) : undefined;
  // One failure is one alert. The tasks that it ends raise none if the notification covers the failure itself.
  // Otherwise their messages all get the same id, so that only the first is stored.
  const shared = isAlert(spec) ? root : undefined;
  if (shared && mayWant(spec, shared) && (await draftDelivery(context, notification, await subjectOf(context, shared))))
    return;
  const id = deliveryId(name, shared ?? change);
  const series = top?.series ?? change.job?.id ?? change.subject;
  const key = incidentKey(series, change.type);
  const message: Message = {
    ...delivery.message,
    output: await outputFor(context, notification, change, root),
    link: isAlert(spec) ? await linkFor(context, notification, change) : undefined,
    incident: spec.pagerDuty && { key, action: "trigger" },
  };
  const { stored } = await store.deliveries.create(id, { ...delivery, message });
  if (stored.message.id !== change.id) return;
  if (spec.pagerDuty && stored.status === "pending") {
    const asOf = top ? asOfOf(top) : 0;
    const incident = { notification: name, key, asOf, awaitsRecovery: countsAsFailure(subject), deliveries: [id] };
    await store.incidents.update(series, (incidents) => withIncident(incidents, incident, clock.now()));
  }
  context.deliveries.add(id);
}

/** Whether the job counts the change among its failures in a row, so that `job.recovered` will follow it. */
function countsAsFailure({ change: { type, task: facts }, task, job }: Subject): boolean {
  const isFailure = facts && facts.startedAt !== null && (type === "task.error" || type === "task.unknown");
  return job !== undefined && task?.backfill === undefined && isFailure === true;
}

/** Returns undefined if the notification is for another job, is not for its owner to see, or its filter is not met. */
async function draftDelivery(
  context: Context,
  { name, spec }: Stored,
  { change, job }: Subject,
  partOf?: string,
): Promise<Delivery | undefined> {
  const { task } = change;
  if (
    spec.task !== undefined &&
    !(job ? await namesOf(context, job) : [(task ?? change.job)?.series]).includes(spec.task)
  )
    return undefined;
  if (!(await mayReceive(context, ownerOf(spec), change))) return undefined;
  const counts = job ?? { runs: task?.endedAt ? 1 : 0, failures: task?.error ? 1 : 0 };
  return deliveryFor(name, spec, (each) => composeMessage(each, change, counts, partOf), context.clock.now());
}

function covers(notification: Notification, facts: TaskFacts | JobFacts): boolean {
  const { script, queue, label } = notification;
  const isOfScript =
    script === undefined || qualify(script, ownerOf(notification)) === `${facts.scriptOwner}.${facts.script}`;
  return isOfScript && (queue ?? facts.queue) === facts.queue && hasLabels(facts.labels, label);
}

async function subjectOf({ store }: Context, change: Change): Promise<Subject> {
  const task = change.task && (await store.tasks.get(change.task.id));
  return { change, task, job: await (task ? jobOf(store, task) : change.job && store.jobs.get(change.job.id)) };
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
  compose: (spec: Notification) => Message | undefined,
  now: Instant,
): Delivery | undefined {
  try {
    const message = compose(spec);
    return message && { notification, message, status: "pending", attempts: 0, dueAt: now };
  } catch (error) {
    if (!(error instanceof BelfryError)) throw error;
    // If the filter cannot be evaluated, a failed delivery is recorded. Otherwise the message would be lost unnoticed.
    const unfiltered = deliveryFor(notification, { ...spec, filter: undefined }, compose, now);
    return unfiltered && endedDelivery(unfiltered, `The filter cannot be worked out. ${error.detail}`, now);
  }
}
