import { demand } from "../../model/access.js";
import { type ForecastQuery, utcInstant } from "../../model/api/queries.js";
import type { ForecastItem, Page } from "../../model/api/views.js";
import { DAY } from "../../model/clock.js";
import { invalid } from "../../model/errors.js";
import type { ForecastEntry } from "../../model/forecast.js";
import type { Job } from "../../model/job/job.js";
import { qualify } from "../../model/names.js";
import { suggestion } from "../../model/suggest.js";
import { collect } from "../../store/merge.js";
import type { Request } from "../context.js";
import { matchingJobs } from "../jobs/list.js";
import { noSuchJob } from "../jobs/view.js";
import { Lookups } from "../lookups.js";
import { fillPage, wholePage } from "../paging.js";
import { findJob } from "../tasks/find-job.js";
import { readCursor, runsToStore, storedPage, storeRuns } from "./forecast-pages.js";
import { ForecastRuns, type RunFilter } from "./forecast-runs.js";

const MAX_PERIOD_MS = 1100 * DAY;

/** The runs in a period if all goes to plan: the open tasks that are not held, and the dates that follow from them. */
export async function forecast(request: Request, query: ForecastQuery): Promise<Page<ForecastItem>> {
  const lookups = new Lookups(request.store);
  const { after, bookmark } = readCursor(query.cursor);
  const stored = bookmark && (await storedPage(request, lookups, query, bookmark));
  if (stored) return stored;

  const runs = new ForecastRuns(request, lookups, await filterOf(request, lookups, query, after));
  const rest = runs[Symbol.asyncIterator]();
  const first = await rest.next();
  if (first.done) return wholePage([]);
  const entries = startingWith(first.value, rest);
  // Most callers want only the first page, so nothing is stored for that.
  const count = after ? runsToStore(runs.tasksRead, query.limit) : 0;
  if (count === 0) {
    return fillPage(
      entries,
      query.limit,
      ({ position }) => position,
      async (chunk) => chunk.map(({ item }) => item),
    );
  }
  const page = await storedPage(request, lookups, query, await storeRuns(request, query, entries, count));
  // The runs are gone only if they expired while this request was under way.
  return page ?? forecast(request, query);
}

async function* startingWith(first: ForecastEntry, rest: AsyncIterable<ForecastEntry>): AsyncGenerator<ForecastEntry> {
  yield first;
  yield* rest;
}

async function filterOf(request: Request, lookups: Lookups, query: ForecastQuery, after: string): Promise<RunFilter> {
  const { queue, label, skipped, limit } = query;
  const now = request.clock.now();
  const from = utcInstant("from", query.from) ?? now;
  const to = utcInstant("to", query.to) ?? from + 7 * DAY;
  if (to < from || to - from > MAX_PERIOD_MS)
    throw invalid("to", "The period must run forward, for three years at most.");
  return {
    ...{ now, from, to, after, queue, label, skipped, late: query.from === undefined },
    script: query.script && qualify(query.script, request.caller.name),
    job: query.series === undefined ? undefined : await jobToForecast(request, lookups, query.series),
    pageSize: after || queue || label || skipped ? 1000 : Math.min(limit + 200, 1000),
  };
}

async function jobToForecast(request: Request, lookups: Lookups, name: string): Promise<Job> {
  const job = await findJob(request.store, name);
  if (!job) {
    const known = (await collect(matchingJobs(request, lookups, {}))).map((each) => each.name);
    throw invalid("series", noSuchJob(name).detail + suggestion(name, known), "unknown-job");
  }
  demand(request.caller, { to: "see-task", script: await lookups.script(job.script), taskOwner: job.owner });
  return job;
}
