import { formatInstant, type Instant, parseInstant, type Timetable } from "../../calendar/index.js";
import { wholeDay } from "../../calendar/instant.js";
import { demand } from "../../model/access.js";
import type { BackfillReply, BackfillView } from "../../model/api/job-views.js";
import { DAY } from "../../model/clock.js";
import { atField, conflict, invalid, notFound } from "../../model/errors.js";
import { enqueue } from "../../model/follow-up.js";
import { derivedId, randomId } from "../../model/ids.js";
import { type Backfill, backfillKey } from "../../model/job/backfill.js";
import { type Job, nameOf } from "../../model/job/job.js";
import { type BackfillRequest, MAX_BACKFILL_DATES } from "../../model/job/requests.js";
import { instantOrNull } from "../../model/task/consequences.js";
import { delayOf } from "../../model/task/flow.js";
import { datesBefore } from "../../model/task/missed.js";
import { collect } from "../../store/merge.js";
import { announcement } from "../5-follow-up/advance-backfill.js";
import { storeJob } from "../5-follow-up/change-job.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { type DateResult, datesOf, mayRedo, tasksBetween, willRunDate, withTask } from "../tasks/dates-run.js";
import { draftExtra, templateOf } from "../tasks/draft-extra.js";
import { draftFollowers } from "../tasks/draft-followers.js";
import { findJob, zoneOfJob } from "../tasks/find-job.js";
import { currentTaskOf } from "../tasks/job-tasks.js";
import { pastTimetable } from "../tasks/past-dates.js";
import { readableJob } from "./view.js";

const DATES_KEPT_MS = 366 * DAY;

/** Checks a backfill and writes it. Its follow-up then starts the first dates. */
export async function backfillJob(request: Request, reference: string, how: BackfillRequest): Promise<BackfillReply> {
  const { store, caller, clock, idempotencyKey } = request;
  const lookups = new Lookups(store);
  const job = await readableJob(request, reference, lookups);
  const id = idempotencyKey === undefined ? randomId() : derivedId(caller.name, idempotencyKey, job.id);
  const key = backfillKey({ job: job.id, id });
  const fingerprint = idempotencyKey && (await request.vault.digest(how));
  const { redo, limit, followers, newestFirst, dryRun } = how;
  const { from, to, all } = await datesInRange(lookups, job, how, clock.now());
  // Drafting the first date makes the checks that all dates need.
  const sample = await draftExtra(request, templateOf(job), { id, lookups, asOf: all[0] ?? from, backfill: key });
  if (followers) await draftFollowers(request, job, sample, { lookups, backfill: key });

  const earlier = dryRun || idempotencyKey === undefined ? undefined : await store.backfills.get(key);
  if (earlier && earlier.fingerprint !== fingerprint) {
    throw conflict("idempotency-key-reused", "This Idempotency-Key was used for a different request.");
  }
  const dates = earlier
    ? await collect(store.backfillDates.read(id, 0))
    : await datesToRun(request, job, all, how, [from, to]);
  if (newestFirst && !earlier) dates.reverse();
  const reply = { dates: dates.map(formatInstant), leftOut: all.length - dates.length };
  if (dryRun || earlier) return { id: dryRun ? null : id, ...reply };

  const now = clock.now();
  await storeJob(request, job);
  const total = await store.backfillDates.write(id, dates, now + DATES_KEPT_MS);
  const blank: Backfill = {
    ...{ id, job: job.id, by: caller.name, createdAt: now, fingerprint, revision: 0, pending: [] },
    ...{ from, to, redo, limit, followers, newestFirst },
    ...{ total, position: 0, active: [], finished: 0, failed: 0, skipped: 0 },
  };
  const after = { backfill: id, from: formatInstant(from), to: formatInstant(to), redo, dates: total };
  const work = [
    announcement(blank, job, "backfill.started", caller.name, now, after),
    { do: "advance-backfill" } as const,
  ];
  const { stored } = await store.backfills.create(key, enqueue(blank, work, now));
  request.outbox.push({ backfill: stored, followUps: stored.pending });
  return { id, ...reply };
}

async function datesInRange(
  lookups: Lookups,
  job: Job,
  range: BackfillRequest,
  now: Instant,
): Promise<{ from: Instant; to: Instant; all: Instant[] }> {
  const zone = await zoneOfJob(lookups, job);
  const from = atField("from", () => parseInstant(range.from, zone));
  const day = atField("to", () => wholeDay(range.to, zone));
  const end = day?.last ?? atField("to", () => parseInstant(range.to, zone));
  const { timetable, delay } = await datesSource(lookups, job, Math.min(from, end));
  const countOf = (first: Instant, last: Instant): number | null => {
    const found = atField("from", () => datesBefore(timetable, timetable.seek(first - delay, 1), last - delay + 1));
    return found ? found.missed.count : 0;
  };
  const counted = (count: number | null): string => (count === 1 ? "1 date" : `${count ?? "too many"} dates`);

  if (end < from)
    throw invalid(
      "to",
      `The range runs backwards, so it has 0 dates. The other way round it has ${counted(countOf(end, from))}.`,
    );
  // Today as a whole may be named, although part of it is still ahead.
  if (from > now || (day?.first ?? end) > now) {
    const ahead = counted(countOf(Math.max(from, now + 1), end));
    throw invalid(
      from > now ? "from" : "to",
      `The range reaches into the future, where it has ${ahead}. Only past dates can be backfilled.`,
    );
  }
  const to = Math.min(end, now);
  const count = countOf(from, to);
  if (count === null || count > MAX_BACKFILL_DATES) {
    throw invalid("to", `The range has ${counted(count)}; the most is ${MAX_BACKFILL_DATES}.`, "limit-reached");
  }
  const all: Instant[] = [];
  for (let date = timetable.seek(from - delay, 1); date && date.at + delay <= to; date = timetable.next(date))
    all.push(date.at + delay);
  return { from, to, all };
}

/** A job that only follows others has the dates of the first job up its flow that has a schedule. */
async function datesSource(
  lookups: Lookups,
  job: Job,
  from: Instant,
): Promise<{ timetable: Timetable; delay: number }> {
  const { flow } = job.options;
  const delay = job.recurring || !flow ? 0 : delayOf(flow);
  const reached = new Map([[job.id, job]]);
  for (const each of reached.values()) {
    if (each.recurring) return { timetable: await pastTimetable(lookups, each, from - delay), delay };
    for (const id of each.options.flow?.after ?? []) {
      const above = reached.has(id) ? undefined : await findJob(lookups.store, id);
      if (above) reached.set(id, above);
    }
  }
  throw conflict(
    "OSC-10011",
    `Job ${nameOf(job)} has no recurring schedule, so it has no dates to backfill. Run it with asOf.`,
  );
}

/** Leaves out the dates that are open or done. Each date is looked at again when its turn comes. */
async function datesToRun(
  { store, clock, deadline }: Request,
  job: Job,
  all: Instant[],
  { redo }: BackfillRequest,
  [from, to]: [Instant, Instant],
): Promise<Instant[]> {
  const results = new Map<Instant, DateResult | undefined>();
  const stopAt = (clock.now() + deadline) / 2;
  // A task that was moved is listed under its new time, which may lie a little outside the range.
  for await (const task of tasksBetween(store, job, from - DAY, to + DAY)) {
    for (const date of datesOf(task)) results.set(date, withTask(results.get(date), task));
    if (clock.now() > stopAt) break;
  }
  const current = await currentTaskOf(store, job);
  return all.filter((date) => !willRunDate(current, date) && mayRedo(results.get(date), redo));
}

export async function listBackfills(request: Request, reference: string): Promise<BackfillView[]> {
  const job = await readableJob(request, reference);
  const all = await collect(request.store.backfills.of(job.id));
  return all.sort((a, b) => b.createdAt - a.createdAt).map((each) => backfillView(job, each));
}

async function readableBackfill(request: Request, reference: string, id: string): Promise<[Job, Backfill]> {
  const job = await readableJob(request, reference);
  const backfill = await request.store.backfills.get(backfillKey({ job: job.id, id: id.toLowerCase() }));
  if (!backfill) throw notFound("unknown-backfill", `Job ${nameOf(job)} has no backfill ${id.slice(0, 50)}.`);
  return [job, backfill];
}

export async function showBackfill(request: Request, reference: string, id: string): Promise<BackfillView> {
  return backfillView(...(await readableBackfill(request, reference, id)));
}

/** Starts no more dates. A date whose task has begun is left to end. */
export async function cancelBackfill(request: Request, reference: string, id: string): Promise<BackfillView> {
  const { store, caller, clock } = request;
  const [job, known] = await readableBackfill(request, reference, id);
  demand(caller, { to: "use", script: await new Lookups(store).script(job.script) });
  const cancel = (backfill: Backfill | undefined): Backfill | undefined => {
    if (!backfill || backfill.cancelled || backfill.endedAt !== undefined) return undefined;
    const at = clock.now();
    const logged = announcement(backfill, job, "backfill.cancelled", caller.name, at, { backfill: backfill.id });
    return enqueue({ ...backfill, cancelled: { by: caller.name, at } }, [logged, { do: "advance-backfill" }], at);
  };
  const { written, stored } = await store.backfills.update(backfillKey(known), cancel, known);
  if (written) request.outbox.push({ backfill: stored, followUps: stored.pending });
  await flushOutbox(request);
  return showBackfill(request, job.id, id);
}

function backfillView(job: Job, backfill: Backfill): BackfillView {
  const { id, by, redo, limit, followers, newestFirst, total, finished, failed, skipped, cancelled, endedAt } =
    backfill;
  return {
    ...{ id, job: nameOf(job), by, createdAt: formatInstant(backfill.createdAt) },
    ...{ from: formatInstant(backfill.from), to: formatInstant(backfill.to), redo, limit, followers, newestFirst },
    status: cancelled ? "cancelled" : endedAt === undefined ? "running" : "finished",
    reason: cancelled ? (cancelled.reason ?? `Cancelled by ${cancelled.by}`) : null,
    ...{ total, finished, failed, skipped },
    active: backfill.active.map(({ asOf, tasks }) => ({ asOf: formatInstant(asOf), tasks })),
    endedAt: instantOrNull(endedAt),
  };
}
