import { formatInstant } from "../../calendar/index.js";
import type { TaskView } from "../../model/api/views.js";
import { SECOND } from "../../model/clock.js";
import { behindOf } from "../../model/deadline/deadline.js";
import { estimate, type Progress } from "../../model/run.js";
import { stepsOf } from "../../model/task/chain.js";
import { factsOf, instantOrNull } from "../../model/task/consequences.js";
import { masked, shownValues, valuesOfAttempt } from "../../model/task/parameters.js";
import { asOfOf, hasEnded, isBetweenAttempts, type Note, type Task } from "../../model/task/task.js";
import { legId } from "../../store/runs.js";
import type { Context } from "../context.js";
import { Lookups } from "../lookups.js";
import { lookUpDeadlineAt } from "../prediction/deadline-zone.js";
import { presentNameOf } from "../tasks/find-job.js";
import { whyWaiting } from "../tasks/why-waiting.js";
import { NO_PREDICTION } from "./predicted-view.js";

export async function taskView(context: Context, task: Task, lookups = new Lookups(context.store)): Promise<TaskView> {
  const [script, name, record, waitingFor, deadlineAt] = await Promise.all([
    lookups.find("scripts", task.script),
    presentNameOf(lookups, task),
    task.run && context.store.runs.get(legId({ taskId: task.id, leg: task.leg })),
    whyWaiting(lookups, task, context.clock.now()),
    lookUpDeadlineAt(lookups, task),
  ]);
  const children: TaskView["children"] = {};
  for (const status of Object.values(task.children)) children[status] = (children[status] ?? 0) + 1;
  const { suspension } = task;
  return {
    ...factsOf(task),
    name: name ?? null,
    series: name ?? task.series,
    asOf: formatInstant(asOfOf(task)),
    cause: task.cause?.id ?? null,
    waitingFor,
    ...task.options,
    deadlineAt: instantOrNull(deadlineAt),
    behind: behindOf(task),
    ...(hasEnded(task) && NO_PREDICTION),
    parameters: shownValues(task, script?.spec),
    revision: task.revision,
    createdAt: formatInstant(task.createdAt),
    run: task.position.occurrence.run,
    extra: task.extra ?? false,
    movedTo: instantOrNull(task.position.movedTo),
    skipped: task.skipped.map(({ at }) => formatInstant(at)),
    next: task.next?.id ?? null,
    followers: task.followers,
    children,
    steps: task.chain ? stepsOf(task) : null,
    step: task.step ?? null,
    trigger: task.trigger ?? null,
    backfill: task.backfill?.split(" ")[1] ?? null,
    resolution: noteView(task.resolution),
    acknowledged: noteView(task.acknowledged),
    attempts: task.history.map(({ attempt, status, startedAt, endedAt, error }, index) => ({
      attempt,
      status,
      startedAt: instantOrNull(startedAt),
      endedAt: formatInstant(endedAt),
      error: error ?? null,
      parameters: masked(valuesOfAttempt(task, index), script?.spec),
    })),
    progress: progressView(record?.progress ?? task.progress),
    awaitsRetry: isBetweenAttempts(task) && task.ready?.cause === "retry",
    stopping: task.run?.stop !== undefined,
    suspension: suspension
      ? { by: suspension.by, at: formatInstant(suspension.at), until: instantOrNull(suspension.until) }
      : null,
  };
}

function noteView(note: Note | undefined): TaskView["acknowledged"] {
  return note ? { by: note.by, at: formatInstant(note.at), note: note.note ?? null } : null;
}

function progressView(progress: Progress | undefined): TaskView["progress"] {
  if (!progress) return null;
  const { percent, remainingMs, expectedEnd } = estimate(progress);
  const remainingSeconds = remainingMs === undefined ? null : Math.round(remainingMs / SECOND);
  return {
    done: progress.done,
    total: progress.total,
    percent,
    remainingSeconds,
    expectedEnd: instantOrNull(expectedEnd),
  };
}
