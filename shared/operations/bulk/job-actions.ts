import { demand } from "../../model/access.js";
import type { ActionReply } from "../../model/api/views.js";
import { BelfryError, invalid } from "../../model/errors.js";
import type { JobAction } from "../../model/job/requests.js";
import { suggestion } from "../../model/suggest.js";
import { collect } from "../../store/merge.js";
import type { Request } from "../context.js";
import { untilOf } from "../jobs/change.js";
import { checkJobFilter, isEmptyFilter, matchingJobs } from "../jobs/list.js";
import { upgradeSeries } from "../jobs/upgrade.js";
import { Lookups } from "../lookups.js";
import { normalName } from "../tasks/find-job.js";
import { changesJob } from "./act-on-job.js";
import { type NamedTarget, startAction } from "./continue-action.js";

export function refuseEmptyFilter(filter: object, all: boolean | undefined, what: string): void {
  if (all || !isEmptyFilter(filter)) return;
  throw invalid("filter", `The filter is empty. To act on all ${what}, say "all": true.`, "empty-filter");
}

/** Acts on every job that matches the filter and that the caller may see. The caller must be able to change them all. */
export async function actOnJobs(request: Request, given: JobAction): Promise<ActionReply> {
  const { caller, clock, store } = request;
  const lookups = new Lookups(store);
  refuseEmptyFilter(given.filter, given.all, "jobs");
  const filter = await checkJobFilter(request, lookups, given.filter, "filter.");
  return startAction(request, { on: "jobs", request: { ...given, filter } }, async () => {
    untilOf(given.until, "UTC", clock.now());
    if (!(await upgradeSeries(request))) {
      throw new BelfryError(429, "upgrading", "Belfry is still listing the jobs of its earlier release. Try again.");
    }
    await refuseUnknownNames(request, lookups, filter.names);
    const targets: NamedTarget[] = [];
    for await (const { name, id, summary } of matchingJobs(request, lookups, filter)) {
      if (!changesJob(given, summary)) continue;
      if (!caller.administrator) demand(caller, { to: "use", script: await lookups.script(summary.script) });
      targets.push({ name, id });
    }
    return targets;
  });
}

async function refuseUnknownNames(request: Request, lookups: Lookups, names: string[] = []): Promise<void> {
  const entries = await Promise.all(names.map((name) => request.store.jobList.get(normalName(name))));
  const unknown = names.find((_, index) => !entries[index]?.summary);
  if (unknown === undefined) return;
  const known = (await collect(matchingJobs(request, lookups, {}))).map(({ name }) => name);
  throw invalid("filter.names", `There is no job ${unknown}.${suggestion(unknown, known)}`, "unknown-job");
}
