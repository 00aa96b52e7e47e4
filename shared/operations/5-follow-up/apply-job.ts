import pMap from "p-map";
import { type Job, wantsFirstTask } from "../../model/job/job.js";
import { isReadyForNext } from "../../model/task/series.js";
import { isOpen, type Task } from "../../model/task/task.js";
import { collect } from "../../store/merge.js";
import { type Context, FAN_OUT } from "../context.js";
import { Lookups } from "../lookups.js";
import { draftFirstTask } from "../tasks/draft-from-job.js";
import { followersOf } from "../tasks/find-job.js";
import { followJob, hasOldSchedule, isBehind } from "../tasks/follow-job.js";
import { tasksOf } from "../tasks/job-tasks.js";
import { changeJob } from "./change-job.js";
import { changeTask, createTask } from "./change-task.js";
import { advanceSeries, followsOnDemand } from "./next-task.js";
import { planAhead } from "./plan-ahead.js";
import { refreshTasks } from "./track-definitions.js";

/** Runs after a job has changed, and brings its tasks in line with it. */
export async function applyJob(context: Context, id: string): Promise<void> {
  const { store } = context;
  let state = await read(context, id);
  // The next task may be in the making, from the job as it was. Making it here too ensures that it is found below.
  if (state?.last && isReadyForNext(state.last)) {
    await advanceSeries(context, state.last);
    state = await read(context, id);
  }
  if (state && wantsFirstTask(state.job)) {
    await createFirstTask(context, state.job, state.last);
    state = await read(context, id);
  }
  if (!state) return;
  const { job, tasks } = state;

  const isRescheduled = (task: Task): boolean => hasOldSchedule(task, job);
  const wasAhead = tasks.some(
    (task) => task.options.schedule?.precreate && (isRescheduled(task) || task.next === undefined),
  );
  if (wasAhead || (job.options.schedule?.precreate && tasks.some(isRescheduled))) {
    await planAhead(context, job);
    // A later change may have been applied before these tasks existed.
    if ((await store.jobs.get(id))?.version !== job.version) return applyJob(context, id);
  }

  const lookups = new Lookups(store);
  const follow = (task: Task): Promise<Task> | undefined =>
    isBehind(task, job) ? followJob(lookups, task, job, context.clock.now()) : undefined;
  await pMap([...tasks, ...job.running], (task) => changeTask(context, task, follow), FAN_OUT);
  if (job.changedIn.trigger !== undefined) await refreshTasks(context, `jobs/${id}`);
}

async function read({ store }: Context, id: string): Promise<{ job: Job; tasks: Task[]; last?: Task } | undefined> {
  const job = await store.jobs.get(id);
  const tasks = job ? await collect(tasksOf(store, job)) : [];
  return job && { job, tasks, last: tasks.at(-1) };
}

/** Starts the series of a job that is new, had completed, or has run on demand so far. */
async function createFirstTask(context: Context, job: Job, found: Task | undefined): Promise<void> {
  const { store, clock } = context;
  // After a crash, the task that is to be created may be the one that was found.
  const isMade =
    found !== undefined && found.sequence > job.sequence && (found.jobVersion ?? 0) > (job.idle?.version ?? 0);
  const draft = isMade ? found : await draftFirstTask(new Lookups(store), job, found, clock.now());
  if (!draft) {
    const idle = { version: job.version, follows: await followsOnDemand(context, job) };
    await changeJob(context, job, (each) =>
      each.idle && each.idle.version < job.version ? { ...each, idle } : undefined,
    );
    return;
  }
  const { task } = await createTask(context, draft);
  // Followers find the new task through the last one.
  const next = { id: task.id, at: task.scheduledAt };
  if (found && !isMade)
    await changeTask(context, found, (last) => (last.next === null ? { ...last, next } : undefined));
  for (const follower of await followersOf(store, job.id)) await changeJob(context, follower, lookingAgain);
  // If the task ended before it was linked, the job did not take it for its latest.
  const linked = found && (await store.tasks.get(task.id));
  if (linked && !isOpen(linked)) await advanceSeries(context, linked);
  await changeJob(context, job, (each) =>
    each.sequence < task.sequence ? { ...each, sequence: task.sequence, idle: undefined } : undefined,
  );
}

/** Makes a follower that has no task look at its flow again. */
function lookingAgain(job: Job): Job | undefined {
  const version = job.version + 1;
  return job.idle && { ...job, version, changedIn: { ...job.changedIn, flow: version } };
}
