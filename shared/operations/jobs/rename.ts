import type { JobView } from "../../model/api/job-views.js";
import { nameOf } from "../../model/job/job.js";
import { reserveName } from "../1-submit/reserve-name.js";
import { listJob } from "../5-follow-up/list-job.js";
import type { Request } from "../context.js";
import { changeJobAsUser } from "./change.js";
import { jobView } from "./view.js";

/** Tasks and log entries from before these many renames are no longer found under the job's name. */
const NAMES_REMEMBERED = 20;

/**
 * Reserves the new name, and then writes it to the job. The job's follow-ups change the notifications that have the old
 * name, and free that name. Flows refer to the job's id, so they need no change.
 */
export async function renameJob(request: Request, reference: string, to: string): Promise<JobView> {
  const job = await changeJobAsUser(request, reference, { type: "job.renamed" }, async (before) => {
    if (before.name === to) return undefined;
    // An earlier rename is finished first, because this one may take back the name that it has still to free.
    if (before.pending.some((work) => work.do === "list-job" && work.recount)) await listJob(request, before, true);
    await reserveName(request, { name: to, id: before.id, renamesVersion: before.version });
    const former = { name: nameOf(before), until: request.clock.now() };
    return { ...before, name: to, formerNames: [...before.formerNames, former].slice(-NAMES_REMEMBERED) };
  });
  return jobView(request, job);
}
