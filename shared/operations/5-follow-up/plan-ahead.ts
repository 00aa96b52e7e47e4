import pMap from "p-map";
import type { Job } from "../../model/job/job.js";
import { holdOf } from "../../model/job/job.js";
import { withDefaults } from "../../model/task/parameters.js";
import { datesAhead, linkedInOrder, successorOf } from "../../model/task/series.js";
import { hasBegun, held, isOpen, type Task } from "../../model/task/task.js";
import { collect } from "../../store/merge.js";
import { type Context, FAN_OUT } from "../context.js";
import { Lookups } from "../lookups.js";
import { followJob, hasOldSchedule, isBehind, withdrawn } from "../tasks/follow-job.js";
import { tasksOf } from "../tasks/job-tasks.js";
import { compileStored } from "../tasks/timetable.js";
import { changeJob } from "./change-job.js";
import { changeTask, createTask } from "./change-task.js";

/** How many of the first tasks could start while a plan that was interrupted waits for the tick. */
const NEAREST = 10;

/**
 * Gives a job the right number of waiting tasks after its schedule has changed, if they are created ahead or were so
 * far. The tasks that exist take the new run times in order, so their followers stay with them. They are written from
 * the last to the first, so after a crash the first task that is still waiting shows that the plan is incomplete.
 */
export async function planAhead(context: Context, job: Job): Promise<void> {
  const { store, clock } = context;
  const lookups = new Lookups(store);
  const now = clock.now();
  const all = await collect(tasksOf(store, job));
  const [stored, ...later] = all.filter((task) => isOpen(task) && !hasBegun(task));
  if (!stored) return;
  const first = isBehind(stored, job) ? await followJob(lookups, stored, job, now) : stored;
  if (first.next !== undefined && isOpen(first) && !later.some((task) => hasOldSchedule(task, job))) return;

  const isAhead = isOpen(first) && first.options.schedule?.precreate;
  const dates = isAhead ? datesAhead(first, (await compileStored(lookups, first)).timetable) : [];
  // The numbers do not depend on which waiting tasks exist yet, so two invocations at once make the same tasks.
  const used = new Set(all.filter((task) => !isOpen(task) || hasBegun(task)).map(({ sequence }) => sequence));
  let highest = stored.sequence;
  const { spec } = await lookups.script(job.script);
  const hold = holdOf(job);
  const drafts = [first];
  for (const date of dates) {
    do highest++;
    while (used.has(highest));
    const draft = successorOf(drafts.at(-1) ?? first, date, now, highest);
    drafts.push(withDefaults(hold ? held(draft, hold.cause, hold.detail) : draft, spec));
  }
  const [head = first, ...rest] = isAhead ? linkedInOrder(drafts) : drafts;

  if (highest > stored.sequence) {
    const { job: current } = await changeJob(context, job, (each) =>
      (each.precreated ?? 0) < highest ? { ...each, precreated: highest } : undefined,
    );
    if (current.deletedAt !== undefined) return;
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
      hasBegun(each) || (each.jobVersion ?? 0) > job.version
        ? undefined
        : withdrawn({ ...each, jobVersion: job.version }, now),
    );
  await pMap(
    later.filter(({ sequence }) => sequence > highest),
    withdraw,
    FAN_OUT,
  );
  await pMap(rest.slice(NEAREST), write, FAN_OUT);
  for (const draft of rest.slice(0, NEAREST).reverse()) await write(draft);
  await changeTask(context, stored, replace(head));
}
