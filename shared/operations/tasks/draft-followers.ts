import type { Instant } from "../../calendar/index.js";
import { conflict } from "../../model/errors.js";
import { derivedId } from "../../model/ids.js";
import { holdOf, type Job, nameOf } from "../../model/job/job.js";
import { delayOf, inFlowOrder, letsRun } from "../../model/task/flow.js";
import type { Flow } from "../../model/task/options.js";
import { asOfOf, isOpen, type Task } from "../../model/task/task.js";
import { collect } from "../../store/merge.js";
import { asUser } from "../callers.js";
import type { Context, Request } from "../context.js";
import type { Lookups } from "../lookups.js";
import { namesOf, tasksBetween, tasksOnDate } from "./dates-run.js";
import { draftExtra, type ExtraOptions, templateOf } from "./draft-extra.js";
import { findJob, followersOf } from "./find-job.js";
import { pastTimetable } from "./past-dates.js";
import { following, MAX_FLOW_TASKS } from "./predecessors.js";

interface RunDate {
  asOf: Instant;
  /** The date that the run's own followers count from. */
  flowDate: Instant;
}

type DraftedRun = RunDate & { task: Task };

/**
 * Drafts an extra task for each job that follows `job`, directly or not, to wait for `head` as the jobs' own tasks wait
 * for one another. It leaves out a job that is disabled or broken, and whatever only follows that. For a date that a
 * user has given, it also leaves out what `mustLeaveOut` says. Without a caller, each task has the rights of its job's owner.
 */
export async function draftFollowers(
  context: Context | Request,
  job: Job,
  head: Task,
  how: Omit<ExtraOptions, "id" | "asOf" | "parameters">,
): Promise<Task[]> {
  const { lookups } = how;
  const jobs = await jobsBeneath(lookups, job);
  const runsOf = new Map<string, DraftedRun[]>([
    [job.id, [{ task: head, asOf: asOfOf(head), flowDate: asOfOf(head) }]],
  ]);
  const isForGivenDate = head.trigger === undefined && head.asOf !== undefined;
  const drafts: Task[] = [];
  for (const { follower } of inFlowOrder(
    jobs.map((each) => ({ id: each.id, after: each.options.flow?.after ?? [], follower: each })),
  )) {
    const { flow } = follower.options;
    const above = (flow?.after ?? []).map((id) => runsOf.get(id) ?? []).filter((runs) => runs.length > 0);
    if (!flow || above.length === 0) continue;
    const own: DraftedRun[] = [];
    for (const date of await datesOfFollower(lookups, job, asOfOf(head), follower, flow, above)) {
      if (drafts.length + own.length >= MAX_FLOW_TASKS) {
        throw conflict(
          "limit-reached",
          `With its followers, one date of ${nameOf(job)} has over ${MAX_FLOW_TASKS} tasks.`,
        );
      }
      const { asOf } = date;
      const id = derivedId(head.id, follower.id, asOf);
      const predecessors = above.flatMap((runs) => awaited(runs, flow, asOf));
      // A task that an earlier try has created stays part of the flow, whatever has happened since.
      const isChecked = isForGivenDate && (await lookups.store.tasks.get(id)) === undefined;
      if (isChecked && (await mustLeaveOut(lookups, follower, flow, asOf, predecessors))) continue;
      const request = "caller" in context ? context : await asUser(context, lookups, follower.owner);
      const draft = await draftExtra(request, templateOf(follower), { ...how, asOf, id });
      // The business date already includes the delay, so the task starts as soon as its predecessors let it.
      const linked = following(draft, { ...flow, delay: undefined, reschedule: false }, predecessors);
      const { scheduledAt } = draft;
      own.push({
        ...date,
        task: linked.flow ? { ...linked, scheduledAt, flow: { ...linked.flow, date: scheduledAt } } : linked,
      });
    }
    runsOf.set(follower.id, own);
    drafts.push(...own.map(({ task }) => task));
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

/**
 * A follower with a schedule of its own runs for those of its dates that lie between this run of `top` and the next. Any
 * other follower keeps the pace of its slowest predecessor.
 */
async function datesOfFollower(
  lookups: Lookups,
  top: Job,
  asOf: Instant,
  follower: Job,
  flow: Flow,
  above: DraftedRun[][],
): Promise<RunDate[]> {
  const delay = delayOf(flow);
  if (!follower.recurring || !top.recurring) {
    const [slowest = []] = above.toSorted((a, b) => a.length - b.length);
    return slowest.map(({ flowDate }) => ({ asOf: flowDate + delay, flowDate }));
  }
  const [own, tops] = await Promise.all([pastTimetable(lookups, follower, asOf), pastTimetable(lookups, top, asOf)]);
  const before = tops.seek(asOf + 1, 1)?.at ?? asOf + 1;
  const dates = new Set<Instant>();
  for (
    let date = own.seek(asOf, 1), count = 0;
    date && date.at < before && count <= MAX_FLOW_TASKS;
    date = own.next(date), count++
  ) {
    dates.add(Math.max(date.at, asOf + delay));
  }
  // A follower that runs more often than the flow gives its own dates to the jobs beneath it.
  return [...dates].map((date) => ({ asOf: date, flowDate: dates.size > 1 ? date : asOf }));
}

/** Of one predecessor's runs, returns those that a follower's run for `asOf` waits for. */
function awaited(runs: DraftedRun[], flow: Flow, asOf: Instant): Task[] {
  const due = runs.filter(({ flowDate }) => flowDate <= asOf);
  const chosen = due.length === 0 ? runs.slice(0, 1) : flow.require === "all" ? due : due.slice(-1);
  return chosen.map(({ task }) => task);
}

/**
 * Whether the follower's date is open already, or a predecessor's stored run would not let it run. `drafted` are the
 * predecessors that run along with the follower, and they replace the stored runs of their dates.
 */
async function mustLeaveOut(
  lookups: Lookups,
  follower: Job,
  flow: Flow,
  asOf: Instant,
  drafted: Task[],
): Promise<boolean> {
  if ((await tasksOnDate(lookups, follower, asOf)).some(isOpen)) return true;
  const since = flow.require === "all" ? await runTimeBefore(lookups, follower, asOf) : undefined;
  for (const id of flow.after) {
    const again = drafted.filter(({ series }) => series === id).map(asOfOf);
    const job = again.length > 0 && since === undefined ? undefined : await findJob(lookups.store, id);
    if (!job) continue;
    const from = since === undefined ? await lastDateOf(lookups, job, asOf) : since + 1;
    const tasks = from === undefined ? [] : await collect(tasksBetween(lookups.store, job, from, asOf));
    const isMet = new Set([...again, ...tasks.filter((task) => letsRun(flow, task)).map(asOfOf)]);
    if (tasks.some((task) => !isMet.has(asOfOf(task)))) return true;
  }
  return false;
}

/** The latest business date, up to `to`, for which the job has a task. */
async function lastDateOf({ store }: Lookups, job: Job, to: Instant): Promise<Instant | undefined> {
  const [entry] = await collect(store.tasks.list({ series: namesOf(job) }, { to, descending: true, pageSize: 1 }), 1);
  const task = entry && (await store.tasks.get(entry.id));
  return task && asOfOf(task);
}

/** Returns the job's run time before `at`. If it has had none, the time between two runs is counted back. */
async function runTimeBefore(lookups: Lookups, job: Job, at: Instant): Promise<Instant | undefined> {
  const next = job.recurring ? (await pastTimetable(lookups, job, at)).seek(at + 1, 1) : undefined;
  if (!next) return undefined;
  // Eight intervals reach over a weekend and its holidays.
  const from = at - 8 * (next.at - at);
  const timetable = await pastTimetable(lookups, job, from);
  let before: Instant | undefined;
  for (let date = timetable.seek(from, 1); date && date.at < at; date = timetable.next(date)) before = date.at;
  return before ?? at - (next.at - at);
}
