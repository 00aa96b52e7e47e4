import pMap from "p-map";
import { formatInstant, type Instant } from "../../calendar/index.js";
import { type Change, ENGINE } from "../../model/change.js";
import { DAY } from "../../model/clock.js";
import { isPermanent } from "../../model/errors.js";
import { enqueue, type FollowUp } from "../../model/follow-up.js";
import { type ActiveDate, type Backfill, backfillKey } from "../../model/job/backfill.js";
import { jobFactsOf } from "../../model/job/consequences.js";
import { type Job, nameOf } from "../../model/job/job.js";
import { hasBegun, hasFailed, isOpen, type Task } from "../../model/task/task.js";
import { collect } from "../../store/merge.js";
import { asUser } from "../callers.js";
import { type Context, FAN_OUT } from "../context.js";
import { Lookups } from "../lookups.js";
import { backfillTaskFor, isToRun, tasksOnDate } from "../tasks/dates-run.js";
import { draftExtra, templateOf } from "../tasks/draft-extra.js";
import { draftFollowers } from "../tasks/draft-followers.js";
import { withdrawn } from "../tasks/follow-job.js";
import { changeTask } from "./change-task.js";
import { createTasks } from "./flow.js";

const KEPT_MS = 90 * DAY;

export async function advanceBackfillOf(context: Context, { backfill }: Task): Promise<void> {
  if (backfill !== undefined) await advanceBackfill(context, backfill);
}

/**
 * Counts the dates whose tasks have ended, and starts the next ones up to the backfill's limit. Tasks are created
 * before they are recorded here. Their ids are derived, so a second try finds them.
 */
export async function advanceBackfill(context: Context, key: string): Promise<void> {
  const { store, clock } = context;
  const { written, stored } = await store.backfills.update(key, async (before) => {
    if (!before || before.endedAt !== undefined) return undefined;
    const job = await store.jobs.get(before.job);
    const isGone = !job || job.deletedAt !== undefined;
    let backfill = isGone ? stopped(before, "Its job was deleted", clock.now()) : before;
    if (backfill.cancelled) await withdrawWaiting(context, backfill);
    backfill = await withEndedDates(context, backfill);
    if (job && !backfill.cancelled) backfill = await withNextDates(context, job, backfill);
    const hasMore = !backfill.cancelled && backfill.position < backfill.total;
    const now = clock.now();
    if (backfill.active.length === 0 && !hasMore) return ended(backfill, job, now);
    if (backfill === before) return undefined;
    // A date that has just been started may have ended already, and one that was skipped has left room.
    const looksAgain = backfill.position > before.position || (backfill.cancelled && !before.cancelled);
    return enqueue(backfill, looksAgain ? [{ do: "advance-backfill" }] : [], now);
  });
  if (!written) return;
  context.outbox.push({
    backfill: stored,
    followUps: stored.pending.filter(({ revision }) => revision === stored.revision),
  });
  if (stored.endedAt !== undefined) await store.backfillDates.erase(stored.id, stored.total);
}

function stopped(backfill: Backfill, reason: string, at: Instant): Backfill {
  return backfill.cancelled ? backfill : { ...backfill, cancelled: { by: ENGINE, at, reason } };
}

function ended(backfill: Backfill, job: Job | undefined, now: Instant): Backfill {
  const { id, finished, failed, skipped, cancelled } = backfill;
  const after = { backfill: id, finished, failed, skipped, reason: cancelled?.reason };
  const work = job ? [announcement(backfill, job, "backfill.ended", ENGINE, now, after)] : [];
  return enqueue({ ...backfill, endedAt: now, expiresAt: now + KEPT_MS }, work, now);
}

export function announcement(
  backfill: Backfill,
  job: Job,
  type: string,
  by: string,
  now: Instant,
  after: Change["after"],
): FollowUp {
  const facts = { subject: nameOf(job), job: jobFactsOf(job) };
  return {
    do: "announce",
    change: { id: `${backfill.id}-${type}`, type, at: formatInstant(now), by, ...facts, after },
  };
}

/** A date whose own task has begun is left to end, together with its followers. */
async function withdrawWaiting(context: Context, { active }: Backfill): Promise<void> {
  const withdraw = (id: string): ReturnType<typeof changeTask> =>
    changeTask(context, id, (task) => (hasBegun(task) ? undefined : withdrawn(task, context.clock.now())));
  for (const { tasks } of active) {
    const [own] = await pMap(tasks.slice(0, 1), withdraw);
    if (own?.task?.deletedAt !== undefined) await pMap(tasks.slice(1), withdraw, FAN_OUT);
  }
}

async function withEndedDates({ store }: Context, before: Backfill): Promise<Backfill> {
  const dates = await Promise.all(
    before.active.map(async (date) => ({ date, tasks: await store.tasks.getMany(date.tasks) })),
  );
  let backfill = before;
  for (const { date, tasks } of dates) {
    if (tasks.some(isOpen)) continue;
    const isFailed = tasks.some((task) => hasFailed(task) || task.status === "killed");
    const result = isFailed ? "failed" : tasks[0]?.status === "finished" ? "finished" : "skipped";
    backfill = { ...backfill, [result]: backfill[result] + 1, active: backfill.active.filter((each) => each !== date) };
  }
  return backfill;
}

async function withNextDates(context: Context, job: Job, before: Backfill): Promise<Backfill> {
  const room = Math.min(before.limit - before.active.length, before.total - before.position);
  if (room <= 0) return before;
  const dates = await collect(context.store.backfillDates.read(before.id, before.position), room);
  if (dates.length === 0) return stopped(before, "It has lasted longer than a year", context.clock.now());
  const lookups = new Lookups(context.store);
  let backfill = before;
  for (const asOf of dates) {
    try {
      const date = await startDate(context, lookups, job, backfill, asOf);
      backfill = date
        ? { ...backfill, active: [...backfill.active, date] }
        : { ...backfill, skipped: backfill.skipped + 1 };
      backfill = { ...backfill, position: backfill.position + 1 };
    } catch (error) {
      if (!isPermanent(error)) throw error;
      return stopped(backfill, `${formatInstant(asOf)} could not be started: ${error.detail}`, context.clock.now());
    }
  }
  return backfill;
}

/** Returns undefined if the date is open, or has run since the backfill was asked for. */
async function startDate(
  context: Context,
  lookups: Lookups,
  job: Job,
  backfill: Backfill,
  asOf: Instant,
): Promise<ActiveDate | undefined> {
  const key = backfillKey(backfill);
  const { id, own, earlier } = await backfillTaskFor(context.store, job, asOf, key);
  // Another invocation may have created this very task since it was looked for.
  const others = own ? [] : (await tasksOnDate(lookups, job, asOf)).filter((task) => task.id !== id);
  if (!own && !isToRun([...earlier, ...others], backfill.redo)) return undefined;
  const request = await asUser(context, lookups, backfill.by);
  const how = { lookups, backfill: key, overlap: backfill.limit > 1 };
  const head = own ?? (await draftExtra(request, templateOf(job), { ...how, id, asOf }));
  const followers = backfill.followers ? await draftFollowers(request, job, head, how) : [];
  if (!own) await createTasks(context, { tasks: [head] });
  // Another backfill may have taken the same date at the same moment.
  if (!own && (await context.store.tasks.get(id))?.backfill !== key) return undefined;
  await createTasks(context, { tasks: followers });
  return { asOf, tasks: [head, ...followers].map((task) => task.id) };
}
