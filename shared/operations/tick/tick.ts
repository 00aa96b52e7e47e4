import pMap from "p-map";
import type { Instant } from "../../calendar/index.js";
import { FOLLOW_UP_LEASE_MS } from "../../model/follow-up.js";
import type { Job } from "../../model/job/job.js";
import type { Task } from "../../model/task/task.js";
import { dueAt, RUN_LEASE_MS, timerOf } from "../../model/task/timing.js";
import type { Alarm, Wake } from "../../model/wake.js";
import type { AgendaEntry } from "../../store/agenda.js";
import { chunks, collect } from "../../store/merge.js";
import { admit } from "../2-admit/admit.js";
import { readLimits } from "../2-admit/read-limits.js";
import { WAIT_SLACK_MS } from "../2-admit/retry-after-wait.js";
import { auditLedger } from "../2-admit/unused-slots.js";
import { forgetDueAlarms } from "../5-follow-up/due-alarm.js";
import { finishInvocation } from "../5-follow-up/outbox.js";
import { type Context, FAN_OUT, logFailure } from "../context.js";
import { readInboxes } from "../inbox/read-inboxes.js";
import { upgradeSeries } from "../jobs/upgrade.js";
import { checkJobState, checkTimers, handleAgendaEntry, setAlarmIfNotIndexed } from "./agenda.js";
import { applyZoneRules } from "./apply-zone-rules.js";
import { tryDelivery } from "./deliver.js";
import { getReady } from "./get-ready.js";

/**
 * Runs the tick for a wake or an alarm. It looks only at the hinted tasks or deliveries, and at the tasks that are due.
 */
export async function onWake(context: Context, { queue, ...hints }: Wake): Promise<void> {
  await lookAt(context, queue === undefined ? undefined : [queue], hints);
}

export async function onAlarm(context: Context, { at, queues, ...hints }: Alarm): Promise<void> {
  const { clock } = context;
  const time = Math.min(Date.parse(at), clock.now() + WAIT_SLACK_MS);
  const ready = queues && clock.now() < time ? await getReady(context, queues, time, hints) : undefined;
  await clock.sleepUntil(time);
  await lookAt(context, queues, hints, ready?.tasks);
  await ready?.warming;
}

async function lookAt(
  context: Context,
  queues: string[] | undefined,
  { tasks: ids, references, deliveries, jobs }: Omit<Wake, "queue">,
  readEarly?: Map<string, Task>,
): Promise<void> {
  if (jobs) {
    const check = (job: Job): Promise<boolean> =>
      logFailure(context, "check a job", { id: job.id }, () => checkJobState(context, job));
    await pMap(await context.store.jobs.getMany(jobs), check, FAN_OUT);
    return;
  }
  if (deliveries) {
    await pMap(
      deliveries,
      (id) => logFailure(context, "deliver a message", { id }, () => tryDelivery(context, id)),
      FAN_OUT,
    );
    return;
  }
  const hinted: Task[] = [];
  const each = (tasks: Task[], what: string, work: (task: Task) => Promise<unknown>): Promise<unknown> =>
    pMap(tasks, (task) => logFailure(context, what, { taskId: task.id }, () => work(task)), FAN_OUT);

  const [found, limits] = await Promise.all([
    context.store.tasks.getMany(ids),
    readLimits(context, queues, references),
  ]);
  await each(found, "check a task's timers", async (task) => hinted.push((await checkTimers(context, task)) ?? task));
  // Acting on timers can take long, and the limits are then read again.
  const hadWork = found.some((task) => task.run || (timerOf(task) ?? Number.POSITIVE_INFINITY) <= context.clock.now());
  const { started, unlisted } = await admit(context, { queues, hinted, readEarly }, hadWork ? undefined : limits);
  await each(unlisted, "set an alarm", (task) => setAlarmIfNotIndexed(context, task));
  // If a slot was freed before the index listed a waiting task, the tick that it woke could not see that task. So
  // admission runs once more.
  const waiting = hinted.filter((task) => !started.some(({ id }) => id === task.id));
  if (waiting.some((task) => (dueAt(task) ?? Number.POSITIVE_INFINITY) <= context.clock.now()))
    await admit(context, { queues });
}

/** Runs the tick that the schedule starts every minute. It finishes all outstanding work, even if events were lost. */
export async function onMinute(context: Context, deadBefore?: Instant): Promise<void> {
  if (deadBefore !== undefined) await recover(context, deadBefore);
  const { store, clock } = context;
  await logFailure(context, "admit tasks", {}, () => auditAndAdmit(context));

  let hadEntries = false;
  const connections: string[] = [];
  for await (const entries of chunks(store.agenda.until(clock.now()), 100)) {
    await handleAgendaEntries(context, entries);
    await finishInvocation(context);
    hadEntries = true;
    for (const entry of entries)
      if (entry.type === "definition" && entry.kind === "connections") connections.push(entry.name);
    if (clock.now() > context.deadline) return;
  }
  // Handling the agenda may have made tasks ready. They are admitted here, so that they start even if a wake is lost.
  if (hadEntries) await admit(context, {});
  await finishInvocation(context);
  await logFailure(context, "upgrade the series of format 1", {}, () => upgradeSeries(context));
  await readInboxes(context, connections);
  await logFailure(context, "apply the zone rules", {}, () => applyZoneRules(context));
}

/** If no queue has a task under way, there is nothing to audit, and the limits are read only once. */
async function auditAndAdmit(context: Context): Promise<void> {
  const limits = await readLimits(context, undefined);
  const busy = limits.queues.filter(({ name }) => limits.ledgers.get(name)?.holders.length !== 0);
  await pMap(
    busy,
    ({ name }) => logFailure(context, "audit a ledger", { queue: name }, () => auditLedger(context, name)),
    FAN_OUT,
  );
  await admit(context, {}, busy.length === 0 ? limits : undefined);
}

/**
 * Runs after a restore or a restart of local mode. The invocations that were under way no longer exist, so their work
 * is taken over without waiting for their leases to expire.
 */
async function recover(context: Context, deadBefore: Instant): Promise<void> {
  for await (const { name } of context.store.definitions("queues").stored()) await forgetDueAlarms(context, name);
  await handleAgendaEntries(
    context,
    await collect(context.store.agenda.until(deadBefore + Math.max(RUN_LEASE_MS, FOLLOW_UP_LEASE_MS))),
    deadBefore,
  );
  await finishInvocation(context);
}

async function handleAgendaEntries(context: Context, entries: AgendaEntry[], deadBefore?: Instant): Promise<void> {
  await pMap(
    entries,
    (entry) =>
      logFailure(context, "handle an agenda entry", entry, () => handleAgendaEntry(context, entry, deadBefore)),
    FAN_OUT,
  );
}
