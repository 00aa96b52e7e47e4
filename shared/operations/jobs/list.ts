import { may } from "../../model/access.js";
import type { JobPage } from "../../model/api/job-views.js";
import type { JobListQuery } from "../../model/api/queries.js";
import { invalid } from "../../model/errors.js";
import { type Job, nameOf } from "../../model/job/job.js";
import type { JobFilter } from "../../model/job/requests.js";
import { type JobSummary, matchesJobFilter, summaryOf } from "../../model/job/summary.js";
import { qualify } from "../../model/names.js";
import { suggestion } from "../../model/suggest.js";
import { chunks, collect } from "../../store/merge.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { fillPage, positionIn } from "../paging.js";
import { upgradeSeries } from "./upgrade.js";
import { jobView } from "./view.js";

export interface ListedJob {
  name: string;
  id: string;
  summary: JobSummary;
}

export async function listJobs(request: Request, { limit, cursor, ...given }: JobListQuery): Promise<JobPage> {
  const { store, caller } = request;
  const lookups = new Lookups(store);
  const [filter] = await Promise.all([checkJobFilter(request, lookups, given), upgradeSeries(request)]);
  const after = positionIn(cursor) ?? "";
  let entries: AsyncIterable<ListedJob> | ListedJob[] = [];
  let total = 0;
  if (isEmptyFilter(filter) && may(caller, { to: "inspect" })) {
    [entries, total] = [store.jobList.list(after, limit + 2), await store.jobList.total()];
  } else {
    const onPage: ListedJob[] = [];
    for await (const entry of matchingJobs(request, lookups, filter)) {
      total++;
      // The spare entries make up for jobs that turn out to have changed, and show that there is another page.
      if (entry.name > after && onPage.length <= 2 * limit) onPage.push(entry);
    }
    entries = onPage;
  }
  const load = async (entry: ListedJob): Promise<JobPage["items"][number] | undefined> => {
    const job = await store.jobs.get(entry.id);
    return job && nameOf(job) === entry.name && stillMatches(job, filter) ? jobView(request, job, lookups) : undefined;
  };
  const page = await fillPage(
    entries,
    limit,
    ({ name }) => name,
    (chunk) => Promise.all(chunk.map(load)),
  );
  return { ...page, total };
}

export function isEmptyFilter(filter: object): boolean {
  return Object.values(filter).every((value) => value === undefined || (Array.isArray(value) && value.length === 0));
}

/** The list is brought up to date just after a job is written, so the job itself has the last word. */
export function stillMatches(job: Job, filter: JobFilter): boolean {
  const summary = summaryOf(job);
  return summary !== undefined && matchesJobFilter(nameOf(job), summary, filter);
}

/** Yields the jobs that match and that the caller may see, by name. It reads only the list, and none of the jobs. */
export async function* matchingJobs(
  { store, caller }: Request,
  lookups: Lookups,
  filter: JobFilter,
): AsyncGenerator<ListedJob, void> {
  const seesAll = may(caller, { to: "inspect" });
  const isVisible = async ({ summary }: ListedJob): Promise<boolean> =>
    may(caller, { to: "see-task", script: await lookups.script(summary.script), taskOwner: summary.owner });
  for await (const chunk of chunks(store.jobList.list(), 500)) {
    const matching = chunk.filter(({ name, summary }) => matchesJobFilter(name, summary, filter));
    const visible = seesAll ? undefined : await Promise.all(matching.map(isVisible));
    yield* matching.filter((_, index) => visible?.[index] ?? true);
  }
}

/** Refuses a script or a queue that does not exist, as an empty list would hide the slip. Adds the script's owner. */
export async function checkJobFilter<Filter extends Pick<JobFilter, "script" | "queue">>(
  { store, caller }: Request,
  lookups: Lookups,
  filter: Filter,
  path = "",
): Promise<Filter> {
  const { queue } = filter;
  const script = filter.script && qualify(filter.script, caller.name);
  if (script && !(await lookups.find("scripts", script))) {
    const scripts = await collect(store.definitions("scripts").list());
    const known = scripts.filter((each) => may(caller, { to: "see", script: each })).map(({ name }) => name);
    throw invalid(`${path}script`, `There is no script ${script}.${suggestion(script, known)}`, "OSC-10008");
  }
  if (queue && !(await lookups.find("queues", queue))) {
    const known = (await collect(store.definitions("queues").list())).map(({ name }) => name);
    throw invalid(`${path}queue`, `There is no queue ${queue}.${suggestion(queue, known)}`, "unknown-queue");
  }
  return { ...filter, script };
}
