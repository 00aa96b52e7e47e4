import pMap from "p-map";
import type { BodyOf } from "../../model/api/endpoints.js";
import type { JobProgress } from "../../model/api/migration.js";
import type { SourceServer } from "../../model/migration/catalog.js";
import { FAN_OUT, type Request } from "../context.js";
import { advanceJobs, type JobPair, lacksGrants, progressOf } from "./advance.js";
import { digestsOf } from "./digests.js";
import { SourceDatabase } from "./source.js";

/** Takes the next step in moving these jobs back to their source. */
export async function moveBack(
  request: Request,
  name: string,
  body: BodyOf<"moveBack">,
): Promise<{ items: JobProgress[] }> {
  const database = await SourceDatabase.open(request, name, body);
  const ids = [...new Set(body.sourceIds)];
  const moved = await database.jobsInBelfry(ids);
  const { jobs, server } = await database.ask({ do: "read", ids, limit: ids.length });

  const check = async (id: string): Promise<JobProgress | JobPair> => {
    const [source, job] = [jobs.find((each) => each.id === id), moved.get(id)];
    const named = { id, sourceName: job?.migration.sourceName ?? id };
    if (!job) return progressOf(source ?? named, job, "stays", "Belfry has no job that came from it.");
    if (!source) return progressOf(named, job, "stays", "The source no longer has it.");
    const { step } = job.migration;
    const isStopped = Boolean(job.completed || job.disabled || job.broken);
    const isSwitched = !source.enabled && (!isStopped || step === "switching-off" || step === "switching-on");
    if (isSwitched && !body.anyway) {
      if (source.grants.length > 0) return lacksGrants(source, job);
      const reasons = step === "switching-on" ? [] : await differencesOf(request, { job, source }, server);
      if (reasons.length > 0) return progressOf(source, job, "stays", reasons.join(" "));
    }
    if (!body.dryRun) return { job, source };
    const detail = isSwitched ? "Goes back" : source.enabled ? "Runs at the source" : "Stays off in both places";
    return { ...progressOf(source, job, "working", detail), statements: isSwitched ? source.statements.on : [] };
  };
  const checked = await pMap(ids, check, FAN_OUT);
  const pairs = checked.filter((each) => "job" in each);
  const advanced = await advanceJobs(request, database, "back", pairs, server.now);
  return { items: [...checked.filter((each) => "status" in each), ...advanced] };
}

/** Why the job would not do at the source what it does in Belfry. */
async function differencesOf(request: Request, { job, source }: JobPair, { stopped }: SourceServer): Promise<string[]> {
  const { imported, fingerprint } = job.migration;
  const present = await digestsOf(request, job);
  return [
    stopped && `The source would not run it, because ${stopped}.`,
    present.script !== imported.script && "Its script has been changed in Belfry, and the source has the old one.",
    present.schedule !== imported.schedule &&
      "Its schedule has been changed in Belfry, and the source has the old one.",
    fingerprint !== source.fingerprint && "It has been changed at the source since it was moved.",
    source.scheduler === "dbms_scheduler" &&
      job.options.schedule?.expression !== undefined &&
      "Its repeat_interval is PL/SQL, so Oracle chooses its first run time when it is enabled.",
  ].filter((reason) => typeof reason === "string");
}
