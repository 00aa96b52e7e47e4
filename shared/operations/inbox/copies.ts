import pMap from "p-map";
import { formatInstant, type Instant } from "../../calendar/index.js";
import { type Caller, may } from "../../model/access.js";
import { DAY, MINUTE } from "../../model/clock.js";
import { awaitsDbmsJobRetry, isBodyScript, isDbmsJob } from "../../model/inbox/dbms-job.js";
import { INBOX_PAGE_SIZE, type JobCopy, type PartialInboxReply, type RunCopy } from "../../model/inbox/protocol.js";
import type { Job } from "../../model/job/job.js";
import { splitName } from "../../model/names.js";
import { instantOrNull } from "../../model/task/consequences.js";
import { asOfOf, hasEnded, isBetweenAttempts, isWaiting, type Task } from "../../model/task/task.js";
import { type Context, FAN_OUT } from "../context.js";
import { jobView } from "../jobs/view.js";
import { Lookups } from "../lookups.js";
import { runningOf } from "../tasks/job-tasks.js";
import { isOtherRolesScript } from "./body-script.js";
import { findRole, type Inbox } from "./inbox.js";
import { madeJobId } from "./job-request.js";

// What the views in the database show. A reader asks for it page by page, and writes it there.

const SLOW_CHECK_MS = 5 * MINUTE;

interface RoleAndId {
  role: string;
  id: string;
}

async function callerOf(lookups: Lookups, inbox: Inbox, role: string): Promise<Caller | undefined> {
  const name = findRole(inbox, role)?.user;
  const user = name === undefined ? undefined : await lookups.find("users", name);
  return user && !user.spec.blocked ? { ...user.spec, name: user.name } : undefined;
}

/** A role's jobs are those that its user owns, or whose script that user owns. */
export async function copyJobs(
  context: Context,
  inbox: Inbox,
  role: string,
  after: string,
): Promise<PartialInboxReply> {
  const { store } = context;
  const lookups = new Lookups(store);
  const caller = await callerOf(lookups, inbox, role);
  if (!caller) return {};
  const ids: string[] = [];
  let next: string | undefined;
  for await (const { name, id, summary } of store.jobList.list(after)) {
    const isUsers = [summary.owner, splitName(summary.script).owner].includes(caller.name);
    if (isUsers && !isOtherRolesScript(inbox, role, summary.script)) ids.push(id);
    if (ids.length < INBOX_PAGE_SIZE) continue;
    next = name;
    break;
  }
  const jobs = (await store.jobs.getMany(ids)).filter(({ deletedAt }) => deletedAt === undefined);
  return { jobs: await pMap(jobs, (job) => jobCopyOf(context, lookups, job), FAN_OUT), next };
}

async function jobCopyOf(context: Context, lookups: Lookups, job: Job): Promise<JobCopy> {
  const view = await jobView(context, job, lookups);
  const { id, name, script, state, nextRunAt, lastRun, runs, failures, failuresInARow, schedule, parameters } = view;
  const underWay = view.running.length > 0 && isDbmsJob(job) ? await runningOf(context.store, job) : [];
  const retry = underWay.find(awaitsDbmsJobRetry);
  return {
    ...{ id, name, script, state, nextRunAt, runs, failures, failuresInARow, running: view.running.length },
    ...{ lastRunAt: lastRun?.asOf ?? null, lastStatus: lastRun?.status ?? null },
    // Oracle shows each try as a run.
    ...(retry && {
      ...{ nextRunAt: instantOrNull(retry.hold ? undefined : retry.ready?.at), running: view.running.length - 1 },
      ...{ lastRunAt: instantOrNull(retry.history.at(-1)?.startedAt), lastStatus: "error" },
      failuresInARow: retry.retries,
    }),
    what: isBodyScript(job.script) ? String(parameters.what) : null,
    repeat: schedule?.expression ?? schedule?.rule ?? schedule?.cron ?? schedule?.every ?? null,
    tasks: [
      ...view.recent.map((run) => ({ id: run.id, status: run.status })),
      ...view.running.map((running) => ({ id: running, status: "running" })),
    ],
  };
}

export async function copyRuns({ store, clock }: Context, inbox: Inbox, wanted: RoleAndId[]): Promise<RunCopy[]> {
  const lookups = new Lookups(store);
  const copy = async ({ role, id }: RoleAndId): Promise<RunCopy[]> => {
    const [task, caller] = await Promise.all([store.tasks.get(id), callerOf(lookups, inbox, role)]);
    if (!task || !caller || task.deletedAt !== undefined || isOtherRolesScript(inbox, role, task.script)) return [];
    const isVisible = may(caller, { to: "see-task", script: await lookups.script(task.script), taskOwner: task.owner });
    return isVisible ? [runCopyOf(role, task, clock.now())] : [];
  };
  return (await pMap(wanted, copy, FAN_OUT)).flat();
}

function runCopyOf(role: string, task: Task, now: Instant): RunCopy {
  const { id, status, attempt, name: job = null, parent = null } = task;
  const error = (isBetweenAttempts(task) ? task.history.at(-1)?.error : task.error) ?? null;
  return {
    ...{ role, id, job, parent, status, attempt, error, script: splitName(task.script).name },
    ...{ asOf: formatInstant(asOfOf(task)), scheduledAt: formatInstant(task.scheduledAt) },
    ...{ startedAt: instantOrNull(task.startedAt), endedAt: instantOrNull(task.endedAt) },
    checkInMs: checkIn(task, now),
  };
}

/** An operator may restart a task that failed, so that one is watched for another day. */
function checkIn(task: Task, now: Instant): number | null {
  if (isWaiting(task)) return Math.max(0, Math.min(task.scheduledAt - now, SLOW_CHECK_MS));
  if (!hasEnded(task)) return 0;
  return task.status !== "finished" && task.status !== "passed" && now - (task.endedAt ?? 0) < DAY
    ? SLOW_CHECK_MS
    : null;
}

export async function findMadeJobs({ store }: Context, refs: RoleAndId[]): Promise<PartialInboxReply["madeJobs"]> {
  const find = async ({ role, id: ref }: RoleAndId): Promise<{ ref: string; id: string }[]> => {
    const id = madeJobId(role, ref);
    // The batch is read first: once its follow-up is done, the job exists.
    const isComing = ((await store.batches.get(id))?.pending.length ?? 0) > 0;
    const job = await store.jobs.get(id);
    return (job ? job.deletedAt === undefined : isComing) ? [{ ref, id }] : [];
  };
  return (await pMap(refs, find, FAN_OUT)).flat();
}
