import { parseInstant } from "../../calendar/index.js";
import type { BulkAction, BulkTarget } from "../../model/bulk-action.js";
import { enable, endDisabling, type Job } from "../../model/job/job.js";
import type { JobAction } from "../../model/job/requests.js";
import { type JobSummary, summaryOf } from "../../model/job/summary.js";
import { runJob } from "../actions/run-now.js";
import type { Request } from "../context.js";
import { changeJobAsUser } from "../jobs/change.js";
import { stillMatches } from "../jobs/list.js";

/** Whether the action would change a job. A job that is disabled or broken keeps the reason for which it is so. */
export function changesJob({ action }: JobAction, { state }: JobSummary): boolean {
  if (action === "disable") return state === "enabled";
  return action !== "enable" || state === "disabled" || state === "broken";
}

export async function actOnJob(
  request: Request,
  bulk: Extract<BulkAction, { on: "jobs" }>,
  { id }: BulkTarget,
): Promise<void> {
  const { caller, clock, store } = request;
  const { action, filter, reason, until, missed = "none" } = bulk.request;
  const found = await store.jobs.get(id);
  if (!found || found.deletedAt !== undefined) return;
  if (action === "run") {
    const options = { ...found.options, comment: reason ?? found.options.comment };
    await runJob({ ...request, idempotencyKey: bulk.id }, { ...found, options }, { dryRun: false });
    return;
  }
  const type = { disable: "job.disabled", enable: "job.enabled", delete: "job.deleted" }[action];
  await changeJobAsUser(request, found, { type, details: reason === undefined ? undefined : { reason } }, (before) => {
    const summary = summaryOf(before);
    const isWanted =
      summary && changesJob(bulk.request, summary) && stillMatches(before, { ...filter, lastStatus: undefined });
    if (before.lastAction === bulk.id || !isWanted) return undefined;
    const job: Job = { ...before, lastAction: bulk.id };
    const at = clock.now();
    if (action === "delete") return { ...job, deletedAt: at };
    // Enabling by reason undoes only what was done for that reason.
    if (action === "enable") return (filter.reason === undefined ? enable : endDisabling)(job, at, missed);
    return { ...job, disabled: { by: caller.name, at, reason, until: until ? parseInstant(until, "UTC") : undefined } };
  });
}
