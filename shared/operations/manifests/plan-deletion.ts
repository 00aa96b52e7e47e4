import { demand } from "../../model/access.js";
import { type Entry, holdsJobs } from "../../model/manifest.js";
import type { Request } from "../context.js";
import { deleteDefinition, writableName } from "../definitions/change.js";
import { deleteJob } from "../jobs/change.js";
import { Lookups } from "../lookups.js";
import { findJob } from "../tasks/find-job.js";
import { runningOf } from "../tasks/job-tasks.js";
import { NO_WRITE, type PlannedWrite } from "./planned-write.js";

/** Plans an entry of `deleted`. What does not exist needs no write, so a file can be applied again. */
export async function planDeletion(request: Request, entry: Pick<Entry, "section" | "name">): Promise<PlannedWrite> {
  const { store, caller } = request;
  const { section, name } = entry;
  if (!holdsJobs(section)) {
    if (!(await store.definitions(section).find(name))) return NO_WRITE;
    writableName(request, section, name);
    return {
      action: "delete",
      fields: [],
      write: (real) => deleteDefinition(real, section, name, { force: false, finishedTasks: false }),
    };
  }
  const job = await findJob(store, name);
  if (!job) return NO_WRITE;
  demand(caller, { to: "use", script: await new Lookups(store).script(job.script) });
  const [stored, running] = await Promise.all([store.applied.get(`series/${name}`), runningOf(store, job)]);
  return {
    action: "delete",
    fields: [],
    note: running.length > 0 ? "A run is under way. It is left to end." : undefined,
    write: (real) => deleteJob(real, job.id),
    // Without its digest, a later file that has the job makes it again.
    applied: stored && { marks: {}, submits: stored.submits },
  };
}
