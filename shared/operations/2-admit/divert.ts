import type { Job } from "../../model/job/job.js";
import { startVerdict } from "../../model/task/lifecycle.js";
import { applyMissedPolicy, mayMissDates } from "../../model/task/missed.js";
import { hasBegun, held, type Task } from "../../model/task/task.js";
import { verdictOn } from "../../model/task/timing.js";
import type { Instant } from "../../time/civil.js";
import { applyJob } from "../5-follow-up/apply-job.js";
import { storeJob } from "../5-follow-up/change-job.js";
import { changeTask } from "../5-follow-up/change-task.js";
import { type Context, wakeLater } from "../context.js";
import type { Lookups } from "../lookups.js";
import { lookUpJobOf } from "../tasks/find-job.js";
import { followJob, isBehind, withdrawn } from "../tasks/follow-job.js";
import { followWindow, waitsForWindow } from "../tasks/follow-window.js";
import { parkingFor } from "../tasks/placement.js";
import { compileStored } from "../tasks/timetable.js";
import { changeAndStartLeg } from "./start-execution.js";

/** Returns whether the task may compete for a slot. It may not if it was diverted, or if the check failed. */
export async function mayCompete(context: Context, lookups: Lookups, task: Task): Promise<boolean> {
  try {
    const job = await lookUpJobOf(lookups, task);
    if (job && !(await isInLine(context, lookups, task, job))) return false;
    const diverted = await divertIfBlocked(lookups, task, context.clock.now());
    if (!diverted) return true;
    await changeAndStartLeg(context, task, (current) => (current.revision === task.revision ? diverted : undefined));
  } catch (error) {
    context.log.error("Could not check whether a task may start", { taskId: task.id, error });
  }
  return false;
}

/**
 * Returns whether the task is as its job now defines it. If it is not, it is brought in line and the tick is woken for
 * it. This check makes a change to a job hold from the moment it is written, even if its follow-up is late.
 */
async function isInLine(context: Context, lookups: Lookups, task: Task, known: Job): Promise<boolean> {
  const job = await storeJob(context, known);
  if (!isBehind(task, job) || ((task.extra || hasBegun(task)) && task.name === job.name)) return true;
  if (!task.extra && !hasBegun(task)) await applyJob(context, job.id);
  await changeTask(context, task.id, (current) =>
    isBehind(current, job) ? followJob(lookups, current, job, context.clock.now()) : undefined,
  );
  wakeLater(context, task.options.queue, task);
  return false;
}

/** Whether the task is an extra run whose job has been deleted since, or part of a backfill that has been cancelled. */
async function isCalledOff(lookups: Lookups, task: Task): Promise<boolean> {
  if (hasBegun(task)) return false;
  const deletedIn = task.extra ? (await lookUpJobOf(lookups, task))?.changedIn.deleted : undefined;
  if (deletedIn !== undefined && (task.jobVersion ?? deletedIn) < deletedIn) return true;
  if (task.options.flow) return false;
  if (task.backfill !== undefined) return (await lookups.store.backfills.get(task.backfill))?.cancelled !== undefined;
  return task.trigger !== undefined && (await lookUpJobOf(lookups, task))?.deletedAt !== undefined;
}

/** Returns the new state of a due task that must not compete for a slot, or undefined if the task may compete. */
async function divertIfBlocked(lookups: Lookups, task: Task, now: Instant): Promise<Task | undefined> {
  const verdict = verdictOn(task, now);
  if (verdict) return startVerdict(task, verdict, now);
  if (await isCalledOff(lookups, task)) return withdrawn(task, now);
  const moved = mayMissDates(task) && applyMissedPolicy(task, (await compileStored(lookups, task)).timetable, now);
  if (moved) return moved;
  const [parked, owner, queue] = await Promise.all([
    parkingFor(lookups, task, now),
    lookups.find("users", task.owner),
    lookups.find("queues", task.options.queue),
  ]);
  if (task.status === "scheduled" && !owner) return held(task, "owner", `Its owner ${task.owner} has been deleted`);
  if (task.status === "scheduled" && !queue) return held(task, "queue", `Queue ${task.options.queue} has been deleted`);
  if (await waitsForWindow(lookups, task)) return followWindow(lookups, task, now);
  return parked && { ...task, parked };
}
