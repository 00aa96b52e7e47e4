import type { Job } from "../../model/job/job.js";
import { successfulRunsOf, usualDurationOf } from "../../model/job/results.js";
import { median, workedMs } from "../../model/prediction/durations.js";
import { stepTaskId } from "../../model/task/chain.js";
import { belongsToJob, type Task } from "../../model/task/task.js";
import type { Lookups } from "../lookups.js";

// A job keeps the durations of its runs. Steps and children have no job, so theirs come from their parent's last runs.

const PARENT_RUNS = 3;
const MAX_CHILDREN_READ = 50;

export function lookUpTask(lookups: Lookups, id: string): Promise<Task | undefined> {
  return lookups.once(`task/${id}`, () => lookups.store.tasks.get(id));
}

export async function lookUpTasks(lookups: Lookups, ids: string[]): Promise<Task[]> {
  return (await Promise.all(ids.map((id) => lookUpTask(lookups, id)))).filter((task) => task !== undefined);
}

async function storedJobOf(lookups: Lookups, task: Task): Promise<Job | undefined> {
  if (!belongsToJob(task)) return undefined;
  return lookups.once(`storedJob/${task.series}`, () => lookups.store.jobs.get(task.series));
}

export async function usualDurationOfTask(lookups: Lookups, task: Task): Promise<number | undefined> {
  const job = await storedJobOf(lookups, task);
  if (job) return usualDurationOf(job);
  return median((await earlierRunsOf(lookups, task)).map((run) => workedMs(run, 0)));
}

/** The usual duration of each step of a chain, from when its rule started it. */
export async function usualDurationsOfSteps(lookups: Lookups, chain: Task): Promise<Map<string, number>> {
  const runs = await earlierRunsOf(lookups, chain);
  const usual = new Map<string, number>();
  for (const name of Object.keys(chain.chain?.state.steps ?? {})) {
    const durations = runs.flatMap((run) => {
      const { state, startedAt, endedAt, skipped } = run.chain?.state.steps[name] ?? {};
      const hasRun = state === "SUCCEEDED" && !skipped && startedAt !== undefined && endedAt !== undefined;
      return hasRun ? [endedAt - startedAt] : [];
    });
    const ms = median(durations);
    if (ms !== undefined) usual.set(name, ms);
  }
  return usual;
}

/** A few tasks that have done the same work successfully. */
async function earlierRunsOf(lookups: Lookups, task: Task): Promise<Task[]> {
  const job = await storedJobOf(lookups, task);
  const ids = job
    ? successfulRunsOf(job)
        .slice(0, PARENT_RUNS)
        .map(({ id }) => id)
    : await earlierChildrenLike(lookups, task);
  const runs = await lookUpTasks(lookups, ids);
  return runs.filter((run) => run.status === "finished" && !run.resolution && (job || run.script === task.script));
}

async function earlierChildrenLike(lookups: Lookups, { parent: parentId, step }: Task): Promise<string[]> {
  const parent = parentId === undefined ? undefined : await lookUpTask(lookups, parentId);
  if (!parent) return [];
  const runs = await lookups.once(`earlierRuns/${parent.id}`, () => earlierRunsOf(lookups, parent));
  if (step === undefined) return runs.flatMap(({ children }) => Object.keys(children)).slice(0, MAX_CHILDREN_READ);
  return runs.map((run) => stepTaskId(run, step, run.chain?.state.steps[step]?.round ?? 0));
}
