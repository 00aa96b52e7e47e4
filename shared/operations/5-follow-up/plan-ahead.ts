import pMap from "p-map";
import type { Job } from "../../model/job/job.js";
import { holdOf } from "../../model/job/job.js";
import { withDefaults } from "../../model/task/parameters.js";
import { datesAhead, linkedInOrder, successorOf } from "../../model/task/series.js";
import { hasBegun, held, isOpen, type Task } from "../../model/task/task.js";
import { collect } from "../../store/merge.js";
import { type Context, FAN_OUT } from "../context.js";
import { Lookups } from "../lookups.js";
import { followJob, isBehind, withdrawn } from "../tasks/follow-job.js";
import { tasksOf } from "../tasks/job-tasks.js";
import { compileStored } from "../tasks/timetable.js";
import { changeJob } from "./change-job.js";
import { changeTask, createTask } from "./change-task.js";

/**
 * Gives a job the right number of waiting tasks after its schedule has changed, if they are created ahead or were so
 * far. The tasks that exist take the new run times in order, so their followers stay with them. The first task is
 * written last, so the whole plan is made again after a crash.
 */
export async function planAhead(context: Context, job: Job): Promise<void> {
  const { store, clock } = context;
  const lookups = new Lookups(store);
  const now = clock.now();
  const all = await collect(tasksOf(store, job));
  const [stored, ...later] = all.filter((task) => isOpen(task) && !hasBegun(task));
  if (!stored) return;
  const first = isBehind(stored, job) ? await followJob(lookups, stored, job, now) : stored;
  if (first.next !== undefined && isOpen(first)) return;

  const isAhead = isOpen(first) && first.options.schedule?.precreate;
  const dates = isAhead ? datesAhead(first, (await compileStored(lookups, first)).timetable) : [];
  let highest = Math.max(job.precreated ?? 0, all.at(-1)?.sequence ?? 0);
  const { spec } = await lookups.script(job.script);
  const hold = holdOf(job);
  const drafts = [first];
  for (const [index, date] of dates.entries()) {
    const draft = successorOf(drafts.at(-1) ?? first, date, now, later[index]?.sequence ?? ++highest);
    drafts.push(withDefaults(hold ? held(draft, hold.cause, hold.detail) : draft, spec));
  }
  const [head = first, ...rest] = isAhead ? linkedInOrder(drafts) : drafts;

  if (highest > stored.sequence) {
    await changeJob(context, job, (each) =>
      (each.precreated ?? 0) < highest ? { ...each, precreated: highest } : undefined,
    );
  }
  const replace =
    (draft: Task) =>
    (task: Task): Task | undefined => {
      const { revision, pending, createdAt, followers } = task;
      const isWaiting = isOpen(task) && !hasBegun(task) && (task.jobVersion ?? 0) <= job.version;
      return isWaiting ? { ...draft, revision, pending, createdAt, followers } : undefined;
    };
  const write = async (draft: Task): Promise<void> => {
    if (!(await createTask(context, draft)).created) await changeTask(context, draft.id, replace(draft));
  };
  const withdraw = (task: Task): Promise<unknown> =>
    changeTask(context, task, (each) =>
      hasBegun(each) ? undefined : withdrawn({ ...each, jobVersion: job.version }, now),
    );
  await pMap(rest, write, FAN_OUT);
  await pMap(later.slice(rest.length), withdraw, FAN_OUT);
  await changeTask(context, stored, replace(head));
}
