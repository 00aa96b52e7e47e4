import { demand } from "../../model/access.js";
import type { TaskView } from "../../model/api/views.js";
import type { ErrorCode } from "../../model/error-codes.js";
import { type BelfryError, conflict } from "../../model/errors.js";
import { isId } from "../../model/ids.js";
import { type Job, nameOf } from "../../model/job/job.js";
import { withEdit } from "../../model/job/task-edits.js";
import { isReadyForNext } from "../../model/task/series.js";
import { hasBegun, isOpen, isWaiting, type Task } from "../../model/task/task.js";
import { applyJob } from "../5-follow-up/apply-job.js";
import { storeJob } from "../5-follow-up/change-job.js";
import { changeTask, type Decision } from "../5-follow-up/change-task.js";
import { advanceSeries } from "../5-follow-up/next-task.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import { checkRevision, type Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { taskView } from "../queries/task-view.js";
import { draftSuccessor } from "../tasks/draft-from-job.js";
import { findTask, noSuchTask, usableScript } from "../tasks/find.js";
import { findJob, jobOf } from "../tasks/find-job.js";
import { isBehind } from "../tasks/follow-job.js";
import { upcomingOf } from "../tasks/job-tasks.js";

/** How an action chooses its task. */
export interface Aim {
  /** The type of the log entry. */
  type: string;
  /** Finds the task. By default a name stands for the job's current task. */
  find?: typeof findTask;
  /** Whether the action is meant for the job's next run, although this task was found. */
  isForNextRun?(found: Task, isByName: boolean): boolean;
}

/** An action by name applies from the next run while a run is under way, and also just as one ends. */
export function byNameDuringRun(found: Task, isByName: boolean): boolean {
  return isByName && !isWaiting(found);
}

/** How often an action by name follows a job whose tasks keep starting and ending under it. */
const MAX_TRIES = 20;

/** Changes a task on a user's behalf, if its script is not blocked. */
export async function changeAsUser(request: Request, reference: string, aim: Aim, decide: Decision): Promise<TaskView> {
  const lookups = new Lookups(request.store);
  const task = await act(request, reference, aim, decide, ({ script }) => usableScript(request, lookups, script));
  return taskView(request, task, lookups);
}

/**
 * Like `changeAsUser`, but also works if the script is blocked or deleted, because a user must always be able to stop a
 * task.
 */
export function controlAsUser(request: Request, reference: string, aim: Aim, decide: Decision): Promise<Task> {
  const lookups = new Lookups(request.store);
  const authorize = async ({ script }: Task): Promise<void> =>
    demand(request.caller, { to: "use", script: await lookups.script(script) });
  return act(request, reference, aim, decide, authorize);
}

async function act(
  request: Request,
  reference: string,
  aim: Aim,
  decide: Decision,
  authorize: (task: Task) => Promise<unknown>,
): Promise<Task> {
  const { store, caller, clock } = request;
  const isByName = !isId(reference);
  for (let tries = 1; ; tries++) {
    const found = await (aim.find ?? findTask)(store, reference);
    if (isByName && aim.isForNextRun && (!found || found.extra || !isOpen(found)))
      await refuseIfOnDemand(request, reference);
    if (!found) throw noSuchTask(reference);
    await authorize(found);
    const known = found.extra ? undefined : await jobOf(store, found);
    const job = known && known.deletedAt === undefined ? await storeJob(request, known) : undefined;
    const next = job && aim.isForNextRun?.(found, isByName) ? await nextRunOf(request, job, decide) : undefined;
    if (next === "unchanged") return found;
    if (next && next.script !== found.script) await authorize(next);
    const target = next ?? found;
    const isStale = job !== undefined && isBehind(target, job) && !hasBegun(target);
    if (isStale) await applyJob(request, job.id);

    let hasMovedOn = false;
    const guarded: Decision = async (current) => {
      const isOther = current.status !== target.status || current.deletedAt !== undefined;
      hasMovedOn = isOther && (isByName || next !== undefined) && tries < MAX_TRIES;
      if (hasMovedOn) return undefined;
      if (current.deletedAt !== undefined) throw noSuchTask(current.id);
      checkRevision(request.ifMatch, next || isStale ? found : current);
      const decided = await decide(current);
      return decided && decided !== current ? withEdit(current, decided, job, caller.name, clock.now()) : undefined;
    };
    const change = await changeTask(request, isStale ? target.id : target, guarded, {
      type: aim.type,
      by: caller.name,
    });
    if (hasMovedOn) continue;
    if (!change.task) throw noSuchTask(target.id);
    return change.written && change.task.edited !== change.before.edited ? settled(request, change.task) : change.task;
  }
}

/** A job without run times has no next task, and its last run must not be taken for one. */
async function refuseIfOnDemand({ store, caller }: Request, name: string): Promise<void> {
  const job = await findJob(store, name);
  if (!job || !(job.onDemand || job.idle?.follows)) return;
  demand(caller, { to: "see-task", script: await new Lookups(store).script(job.script), taskOwner: job.owner });
  const ways = `Change the job itself, with "belfry jobs" or /v1/jobs/${nameOf(job)}, or give a task's id.`;
  throw conflict("OSC-10019", `Job ${nameOf(job)} has no run times, so it has no next task. ${ways}`);
}

/** Lets the job take over an edit before the reply is sent, so that the reply has the task's final revision. */
export async function settled(request: Request, task: Task): Promise<Task> {
  await flushOutbox(request);
  return (await request.store.tasks.get(task.id)) ?? task;
}

/**
 * Returns the task for the job's next run, or undefined if there will be none. While a run is under way, that task is
 * created early. The action is first tried on a draft, so that an action which is refused or changes nothing leaves no
 * task behind.
 */
async function nextRunOf(request: Request, job: Job, decide: Decision): Promise<Task | "unchanged" | undefined> {
  const { store, clock } = request;
  const { waiting, last } = await upcomingOf(store, job);
  if (!last || last.next !== undefined) return waiting;
  let task: Task | undefined = last;
  if (!isReadyForNext(last)) {
    const { task: draft } = await draftSuccessor(new Lookups(store), job, { ...last, needsNext: true }, clock.now());
    if (!draft) return undefined;
    if (!(await decide(draft))) return "unchanged";
    const ask = (each: Task): Task | undefined => (each.next === undefined ? { ...each, needsNext: true } : undefined);
    task = (await changeTask(request, last, ask)).task;
  }
  if (task && isReadyForNext(task)) await advanceSeries(request, task);
  const after = await upcomingOf(store, (await store.jobs.get(job.id)) ?? job);
  // The next run has started already, so the one after it is meant.
  return after.last && after.last.id !== last.id ? nextRunOf(request, job, decide) : after.waiting;
}

export function wrongStatus(task: Task, code: ErrorCode, verb: string): BelfryError {
  return conflict(code, `Task ${task.id} has the status ${task.status} and cannot be ${verb}.`);
}

export function requireWaiting(task: Task): void {
  if (!isWaiting(task)) throw wrongStatus(task, "OSC-10019", "changed");
}
