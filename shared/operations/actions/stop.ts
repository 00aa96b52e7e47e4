import pMap from "p-map";
import type { TaskView } from "../../model/api/views.js";
import { conflict } from "../../model/errors.js";
import { killedBy, remove, stop } from "../../model/task/lifecycle.js";
import { hasBegun, hasEnded, isOpen, isWaiting, type Task } from "../../model/task/task.js";
import { collect } from "../../store/merge.js";
import { changeJob } from "../5-follow-up/change-job.js";
import { changeTask } from "../5-follow-up/change-task.js";
import { FAN_OUT, type Request } from "../context.js";
import { taskView } from "../queries/task-view.js";
import { findUnderWay } from "../tasks/find.js";
import { jobOf } from "../tasks/find-job.js";
import { tasksOf } from "../tasks/job-tasks.js";
import { controlAsUser, wrongStatus } from "./as-user.js";

/** Stops a task that has started. A task that waits for a retry gives up. */
export async function kill(request: Request, reference: string): Promise<TaskView> {
  const task = await controlAsUser(request, reference, { type: "task.kill-requested", find: findUnderWay }, (task) => {
    if (!isOpen(task) || !hasBegun(task)) throw wrongStatus(task, "OSC-10016", "killed");
    return stop(task, killedBy(request.caller.name), request.clock.now());
  });
  return taskView(request, task);
}

/** Deleting a job's latest task deletes the job. A name never stands for a run that has ended while another follows. */
export async function deleteTask(
  request: Request,
  reference: string,
  how: { force: boolean; following: boolean },
): Promise<void> {
  const { caller, clock, store } = request;
  const aim = { type: "task.deleted", isForNextRun: (found: Task, isByName: boolean) => isByName && hasEnded(found) };
  const task = await controlAsUser(request, reference, aim, (task) => {
    if ((task.status === "running" || task.status === "suspended") && !how.force) {
      throw conflict("OSC-10019", `Task ${task.id} is ${task.status}. Kill it first, or delete it with force.`);
    }
    return remove(task, caller.name, clock.now());
  });
  const job = await jobOf(store, task);
  // Nothing is left of a completed job once its last task has gone.
  if (job?.completed && !task.extra && task.next === null) {
    await changeJob(request, job, (each) => (each.completed ? { ...each, deletedAt: clock.now() } : undefined));
  }
  if (!how.following || !task.next) return;
  const later = tasksOf(store, { id: task.series, sequence: task.sequence + 1, precreated: job?.precreated });
  const action = { type: "task.deleted", by: caller.name };
  await pMap(
    await collect(later),
    (one) =>
      changeTask(
        request,
        one,
        (each) => (isWaiting(each) ? remove(each, caller.name, clock.now()) : undefined),
        action,
      ),
    FAN_OUT,
  );
}
