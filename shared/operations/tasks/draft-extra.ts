import type { Instant } from "../../calendar/index.js";
import { conflict } from "../../model/errors.js";
import { derivedId } from "../../model/ids.js";
import { holdOf, type Job, type JobDefinition } from "../../model/job/job.js";
import { delayOf, inFlowOrder } from "../../model/task/flow.js";
import type { Options } from "../../model/task/options.js";
import { newTask, singleOccurrence } from "../../model/task/series.js";
import { asOfOf, type Task, type Values } from "../../model/task/task.js";
import { asUser } from "../callers.js";
import type { Context, Request } from "../context.js";
import type { Lookups } from "../lookups.js";
import { checkQueue } from "./draft.js";
import { usableScript } from "./find.js";
import { followersOf } from "./find-job.js";
import { withValues } from "./parameters.js";
import { pastTimetable } from "./past-dates.js";
import { following, MAX_FLOW_TASKS } from "./predecessors.js";

/** What an extra task is made from: a job, or a task of the same series. */
export type ExtraSource = Omit<JobDefinition, "anchor" | "recurring"> &
  Pick<Task, "series" | "name" | "sequence" | "jobVersion">;

export function templateOf(job: Job): ExtraSource {
  return { ...job, series: job.id, sequence: Math.max(job.sequence, 1), jobVersion: job.version };
}

export interface ExtraOptions {
  id: string;
  lookups: Lookups;
  asOf?: Instant;
  parameters?: Values;
  /** Lets the task run beside others of its series. */
  overlap?: boolean;
  /** The key of the backfill that the task is part of. It then has the lowest priority that its queue takes. */
  backfill?: string;
}

/** Drafts a run beside a series' own dates, due at once and with the caller's rights. Writes nothing. */
export async function draftExtra(request: Request, template: ExtraSource, how: ExtraOptions): Promise<Task> {
  const { id, lookups, asOf, parameters = {}, overlap, backfill } = how;
  const script = await usableScript(request, lookups, template.script);
  if (script.spec.child === "always") {
    throw conflict("OSC-10059", `Script ${script.name} can only be submitted by a running task.`);
  }
  const { schedule, flow: _, ...rest } = template.options;
  const options: Options = {
    ...rest,
    schedule:
      ((schedule || overlap) && { timeZone: schedule?.timeZone, overlap: overlap || schedule?.overlap }) || undefined,
  };
  if (backfill !== undefined) {
    options.priority = (await lookups.find("queues", options.queue))?.spec.minPriority ?? 0;
    // It waits behind the regular runs on purpose, so it is never too late.
    options.overtime = undefined;
  }
  await checkQueue(lookups, options);

  const now = request.clock.now();
  const { series, name, sequence, jobVersion } = template;
  const definition = { ...template, owner: request.caller.name, options, anchor: now, recurring: false, calendars: [] };
  const extra: Task = {
    ...newTask(id, definition, singleOccurrence(now), now),
    ...{ series, name, sequence, jobVersion, asOf, backfill, extra: true, next: null },
  };
  return withValues(request, extra, script, parameters);
}

/**
 * Drafts an extra task for each job that follows `job`, directly or not, to wait for `head` as the jobs' own tasks wait
 * for one another. A job that is disabled or broken is left out, and so are those that only follow it. Without a
 * caller, each task is drafted with the rights of its job's owner.
 */
export async function draftFollowers(
  context: Context | Request,
  job: Job,
  head: Task,
  how: Omit<ExtraOptions, "id" | "asOf" | "parameters">,
): Promise<Task[]> {
  const { lookups } = how;
  const jobs = await jobsBeneath(lookups, job);
  const tasksOf = new Map([[job.id, [head]]]);
  const drafts: Task[] = [];
  for (const { follower } of inFlowOrder(
    jobs.map((each) => ({ id: each.id, after: each.options.flow?.after ?? [], follower: each })),
  )) {
    const { flow } = follower.options;
    const predecessors = flow?.after.flatMap((id) => tasksOf.get(id) ?? []) ?? [];
    if (!flow || predecessors.length === 0) continue;
    const own: Task[] = [];
    for (const asOf of await datesOfFollower(lookups, job, asOfOf(head), follower, delayOf(flow))) {
      if (drafts.length + own.length >= MAX_FLOW_TASKS) {
        throw conflict(
          "limit-reached",
          `With its followers, one date of ${job.name ?? job.id} has over ${MAX_FLOW_TASKS} tasks.`,
        );
      }
      const request = "caller" in context ? context : await asUser(context, lookups, follower.owner);
      const draft = await draftExtra(request, templateOf(follower), {
        ...how,
        asOf,
        id: derivedId(head.id, follower.id, asOf),
      });
      // The business date already includes the delay, so the task starts as soon as its predecessors let it.
      const linked = following(draft, { ...flow, delay: undefined, reschedule: false }, predecessors);
      own.push(
        linked.flow
          ? { ...linked, scheduledAt: draft.scheduledAt, flow: { ...linked.flow, date: draft.scheduledAt } }
          : linked,
      );
    }
    tasksOf.set(follower.id, own);
    drafts.push(...own);
  }
  return drafts;
}

function jobsBeneath(lookups: Lookups, top: Job): Promise<Job[]> {
  return lookups.once(`beneath/${top.id}`, async () => {
    const found = new Map([[top.id, top]]);
    for (const { id } of found.values()) {
      for (const follower of await followersOf(lookups.store, id)) {
        if (!holdOf(follower) && !follower.completed && !found.has(follower.id)) found.set(follower.id, follower);
      }
    }
    return [...found.values()].slice(1);
  });
}

/** A follower with a schedule of its own runs for those of its dates that lie between this run of `top` and the next. */
async function datesOfFollower(
  lookups: Lookups,
  top: Job,
  asOf: Instant,
  follower: Job,
  delay: number,
): Promise<Instant[]> {
  if (!follower.recurring || !top.recurring) return [asOf + delay];
  const [own, above] = await Promise.all([pastTimetable(lookups, follower, asOf), pastTimetable(lookups, top, asOf)]);
  const before = above.seek(asOf + 1, 1)?.at ?? asOf + 1;
  const dates: Instant[] = [];
  for (
    let date = own.seek(asOf, 1);
    date && date.at < before && dates.length <= MAX_FLOW_TASKS;
    date = own.next(date)
  ) {
    dates.push(Math.max(date.at, asOf + delay));
  }
  return [...new Set(dates)];
}
