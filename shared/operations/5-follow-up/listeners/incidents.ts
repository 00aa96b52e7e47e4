import { type Change, sameJson } from "../../../model/change.js";
import { DELIVERY_LEASE_MS, endedDelivery } from "../../../model/delivery.js";
import { jobNameOf, RECOVERED } from "../../../model/notify/alert.js";
import { type Incident, incidentKey, resolveIdOf } from "../../../model/notify/incidents.js";
import type { Context } from "../../context.js";

/** Resolves the PagerDuty incidents that a change puts an end to. */
export async function resolveIncidents(context: Context, change: Change): Promise<void> {
  const { store } = context;
  const ending = await endingOf(context, change);
  const resolved = ending ? ((await store.incidents.get(ending.series))?.open.filter(ending.ends) ?? []) : [];
  if (!ending || resolved.length === 0) return;
  for (const incident of resolved) await sendResolve(context, incident, change);
  // An incident that was triggered again in the meantime stays open.
  const { stored } = await store.incidents.update(
    ending.series,
    (now) => now && { ...now, open: now.open.filter((each) => !resolved.some((done) => sameJson(done, each))) },
  );
  if (stored?.open.length === 0) await store.incidents.remove(ending.series, stored);
}

/**
 * A job's recovery ends the incident for its failures, and its deletion ends all of them. Any other incident ends when
 * a run for its date or a later one has finished, or has been resolved by hand.
 */
async function endingOf(
  { store }: Context,
  { type, job, task }: Change,
): Promise<{ series: string; ends(incident: Incident): boolean } | undefined> {
  if (job && type === "job.deleted") return { series: job.id, ends: () => true };
  if (job && type === RECOVERED)
    return { series: job.id, ends: ({ key }) => key === incidentKey(job.id, "task.error") };
  const isDone = type === "task.finished" || (type === "task.resolved" && task?.status !== "error");
  const series = task && isDone && task.parent === null ? (await store.tasks.get(task.id))?.series : undefined;
  if (!task || series === undefined) return undefined;
  const done = Date.parse(task.asOf ?? task.scheduledAt);
  // What this very run has raised about its duration stays open until the next one.
  const isOver = ({ key, asOf }: Incident): boolean =>
    key === incidentKey(series, "task.unusual-duration") ? asOf < done : asOf <= done;
  return { series, ends: (incident) => !incident.awaitsRecovery && isOver(incident) };
}

/** A trigger that is still being tried is given up. If it arrived after the resolve, nothing would close its incident. */
async function sendResolve(context: Context, incident: Incident, change: Change): Promise<void> {
  const { store, clock } = context;
  const now = clock.now();
  let dueAt = now;
  for (const id of incident.deliveries) {
    await store.deliveries.update(id, (trigger) => {
      if (trigger?.status !== "pending") return undefined;
      // A try may be under way, and has until its lease ends.
      if (trigger.attempts > 0) dueAt = now + DELIVERY_LEASE_MS;
      return endedDelivery(trigger, "Given up, because the trouble was over before this could be delivered", now);
    });
  }
  const id = resolveIdOf(incident);
  const message = {
    ...{ id: change.id, subject: `Resolved: ${jobNameOf(change)}`, body: "", change },
    incident: { key: incident.key, action: "resolve" as const },
  };
  await store.deliveries.create(id, {
    notification: incident.notification,
    message,
    status: "pending",
    attempts: 0,
    dueAt,
  });
  context.deliveries.add(id);
}
