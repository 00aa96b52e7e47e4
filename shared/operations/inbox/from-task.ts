import { conflict, forbidden, isPermanent } from "../../model/errors.js";
import type { FromSql } from "../../model/inbox/protocol.js";
import { failure } from "../../model/task/status.js";
import type { Task } from "../../model/task/task.js";
import type { RunRecord } from "../../store/runs.js";
import { asOwnerOf } from "../callers.js";
import type { Context } from "../context.js";
import { deleteJob, disableJob } from "../jobs/change.js";
import { Lookups } from "../lookups.js";
import { jobOf } from "../tasks/find-job.js";
import { logRefusals } from "./refusals.js";
import { submitRequest } from "./submit-request.js";

/** Does what a running SQL program has asked of Belfry. Returns the task that it submitted, or else its own. */
export async function handleFromSql(
  context: Context,
  task: Task,
  { session }: RunRecord,
  asked: FromSql,
): Promise<Task> {
  if (!session) throw conflict("OSC-10065", `Task ${task.id} has no database session.`);
  const lookups = new Lookups(context.store);
  if ("job" in asked) {
    const job = await jobOf(context.store, task);
    if (!job || job.deletedAt !== undefined) return task;
    const request = await asOwnerOf(context, lookups, task);
    if (asked.job === "drop") await deleteJob(request, job.id);
    else await disableJob(request, job.id, { reason: `Disabled by its own run ${task.id}` });
    return task;
  }
  const row = asked.request;
  if (row.role !== session.marks.role || !row.run?.startsWith(task.id)) {
    throw forbidden("wrong-connection", `The request was not made by the session of task ${task.id}.`);
  }
  // Without roles, the request can get no rights but those of its task.
  const inbox = { name: asked.inbox ?? session.connection, roles: {} };
  try {
    return await submitRequest(context, inbox, row, { lookups, now: context.clock.now(), order: 0 });
  } catch (error) {
    if (isPermanent(error)) await logRefusals(context, inbox.name, [{ row, error: failure(error.code, error.detail) }]);
    throw error;
  }
}
