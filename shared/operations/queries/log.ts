import { formatInstant } from "../../calendar/index.js";
import { type LogQuery, type PurgeLogQuery, utcInstant } from "../../model/api/queries.js";
import type { Page } from "../../model/api/views.js";
import type { Change, JobFacts, TaskFacts } from "../../model/change.js";
import { randomId } from "../../model/ids.js";
import { hasLabels } from "../../model/labels.js";
import { qualify } from "../../model/names.js";
import { collect } from "../../store/merge.js";
import { announce } from "../5-follow-up/announce.js";
import { maySeeChange } from "../callers.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { cursorAt, fillPage, positionIn } from "../paging.js";
import { findJob } from "../tasks/find-job.js";

/** Administrators read the whole log. Others read their own changes, and those of the tasks that they may see. */
export async function readLog(request: Request, query: LogQuery): Promise<Page<Change>> {
  const { store, caller } = request;
  const lookups = new Lookups(store);
  const matches = await matcherFor(request, query);
  const range = {
    from: utcInstant("from", query.from),
    to: utcInstant("to", query.to),
    after: positionIn(query.cursor),
  };
  return fillPage(
    store.log.entries(range),
    query.limit,
    ({ position }) => position,
    (chunk) =>
      Promise.all(
        chunk.map(async ({ change }) =>
          matches(change) && (await maySeeChange(lookups, caller, change)) ? change : undefined,
        ),
      ),
  );
}

const LOG_PURGED = "log.purged";
const PURGED_PER_CALL = 2000;

/** Removes log entries. The purge is logged before anything is removed, and the entry for a purge is never purged. */
export async function purgeLog(
  request: Request,
  { cursor, ...query }: PurgeLogQuery,
): Promise<{ purged: number; nextCursor: string | null }> {
  const { store, caller, clock } = request;
  const range = { to: (utcInstant("before", query.before) ?? clock.now() + 1) - 1, after: positionIn(cursor) };
  const entries = await collect(store.log.entries(range), PURGED_PER_CALL);
  const matches = await matcherFor(request, query);
  const toPurge = entries.filter(({ change }) => change.type !== LOG_PURGED && matches(change));
  const change = { id: randomId(), type: LOG_PURGED, at: formatInstant(clock.now()), by: caller.name, subject: "LOG" };
  if (toPurge.length > 0)
    await announce(request, { ...change, after: { ...query, entries: toPurge.length } }, undefined);
  await store.log.remove(toPurge);
  const last = entries[PURGED_PER_CALL - 1];
  return { purged: toPurge.length, nextCursor: last ? cursorAt(last.position) : null };
}

async function matcherFor({ store, caller }: Request, query: PurgeLogQuery): Promise<(change: Change) => boolean> {
  const job = query.series === undefined ? undefined : await findJob(store, query.series);
  const is = (wanted: string | undefined, value: string | undefined): boolean =>
    wanted === undefined || wanted.toUpperCase() === value?.toUpperCase();
  // An entry has the name that its job had at the time. From the moment of the rename, another job can have that name.
  const hadName = (facts: TaskFacts | JobFacts | undefined, at: number): boolean => {
    if (!job || !facts || at < job.createdAt) return false;
    const hasScript = job.script === `${facts.scriptOwner}.${facts.script}`;
    return job.formerNames.some(
      ({ name, until }) => name === facts.series && (at < until || (at === until && hasScript)),
    );
  };
  return ({ type, at, subject, by, task, job: ofJob }) => {
    const facts = task ?? ofJob;
    return (
      (query.type?.split(",").some((wanted) => type === wanted || type.startsWith(`${wanted}.`)) ?? true) &&
      is(query.subject, subject) &&
      is(query.by, by) &&
      is(query.queue, facts?.queue) &&
      (is(query.series, facts?.series) || hadName(facts, Date.parse(at))) &&
      hasLabels(facts?.labels, query.label) &&
      is(query.script && qualify(query.script, caller.name), facts && `${facts.scriptOwner}.${facts.script}`)
    );
  };
}
