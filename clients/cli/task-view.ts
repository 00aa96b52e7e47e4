import type { Command } from "commander";
import { formatDuration } from "../../shared/calendar/duration.js";
import type { Job, Task } from "../sdk/index.js";
import { labelList } from "./labels.js";
import { type Columns, duration, flattened, lines, record, table, textOf, time } from "./layout.js";
import { scriptOf } from "./parameters.js";
import { answer, oneLine } from "./print.js";

/** Fields that a task or a job shows just as they were given. */
const GIVEN = [
  "schedule",
  "flow",
  "resources",
  "overtime",
  "lateAfter",
  "deadline",
  "retry",
  "recover",
  "maxFailures",
  "maxDuration",
  "timeout",
  "logging",
  "dropWhenComplete",
  "trace",
  "traceSql",
] as const satisfies (keyof Task)[];

export const TASK_ARGUMENT = ["<task>", "a task's id, or a job's name for its open task"] as const;
export const RUN_ARGUMENT = ["<task>", "a task's id, or a job's name for its last run that started"] as const;

export const TASK_COLUMNS: Columns<Task> = {
  id: (task) => task.id,
  script: (task) => task.script,
  job: (task) => task.name,
  status: statusOf,
  scheduled: (task) => time(task.scheduledAt),
  "as of": (task) => (task.asOf === task.scheduledAt ? "" : time(task.asOf)),
  took: tookOf,
  "predicted end": (task) => time(task.predictedEnd ?? null),
  deadline: (task) => time(task.deadlineAt),
  behind: (task) => task.behind,
  note: noteOf,
};

export function statusOf({ status, stopping }: Task): string {
  return stopping ? "stopping" : status;
}

function tookOf({ startedAt, endedAt }: Task): string {
  return startedAt && endedAt ? duration(Date.parse(endedAt) - Date.parse(startedAt)) : "";
}

function failureOf({ error }: Pick<Task, "error">): string {
  return error ? `${error.message} [${error.code}]` : "";
}

export function progressOf({ progress, endedAt }: Task): string {
  if (!progress) return "";
  const { percent, done, total, remainingSeconds } = progress;
  const left = remainingSeconds && !endedAt ? `, ${formatDuration(remainingSeconds * 1000)} left` : "";
  return `${Math.floor(percent)}% (${done} of ${total}${left})`;
}

/** What the status and the date do not tell. */
export function noteOf(task: Task): string {
  const { waitingFor, attempt, status } = task;
  const isPlain = waitingFor?.reason === "starting" || (waitingFor?.reason === "time" && attempt === 1);
  if (waitingFor) return isPlain ? "" : waitingFor.detail;
  if (status === "running") return progressOf(task);
  if (task.resolution) return `Resolved by ${task.resolution.by}: ${task.resolution.note}`;
  return `${failureOf(task)}${task.acknowledged ? ` (acknowledged by ${task.acknowledged.by})` : ""}`;
}

export function summaryOf(task: Task): string {
  const when = `${time(task.scheduledAt, task.schedule?.timeZone)}${task.movedTo ? " (moved)" : ""}`;
  const date = task.startedAt || task.endedAt ? "" : `for ${when}`;
  const state = [statusOf(task), task.status === "held" && date ? `and scheduled ${date}` : date].join(" ").trim();
  const isOtherDate = task.asOf !== task.scheduledAt || (!date && (task.attempt > 1 || task.extra));
  const asOf = isOtherDate ? `, as of ${time(task.asOf, task.schedule?.timeZone)}` : "";
  const note = noteOf(task);
  return oneLine(`${task.id}  ${task.name ?? task.script}  ${state}${asOf}${note && `: ${note}`}`);
}

export function answerTask(command: Command, task: Task): void {
  answer(command, task, summaryOf);
}

const STEP_COLUMNS: Columns<NonNullable<Task["steps"]>[number]> = {
  step: (step) => step.name,
  state: (step) => step.state.toLowerCase(),
  task: (step) => step.taskId,
  code: (step) => step.errorCode || "",
  note: ({ skip, pause, pauseBefore, fault }) =>
    [skip && "skip", pause && "pause", pauseBefore && "pause before", fault].filter(Boolean),
};

export function stepsOf({ steps }: Task): string {
  return table(steps ?? [], STEP_COLUMNS, "");
}

export function detailsOf(task: Task): string {
  const at = (instant: string | null): string => time(instant, task.schedule?.timeZone);
  const { waitingFor, suspension } = task;
  const decision = (made: Task["resolution"]): string =>
    made ? oneLine(`${at(made.at)} by ${made.by}${made.note ? `: ${made.note}` : ""}`) : "";
  const attempt = (past: Task["attempts"][number]): string[] => [
    `${past.attempt}: ${past.status} ${at(past.endedAt)} ${failureOf(past)}`.trimEnd(),
    ...valueList(past.parameters).map((value) => `   ${value}`),
  ];
  return record([
    ["Task", task.id],
    ["Script", scriptOf(task)],
    ["Job", task.name ?? (task.series === task.id ? "" : task.series)],
    ["Status", statusOf(task)],
    ["Waiting for", waitingFor && `${waitingFor.reason}: ${waitingFor.detail}`],
    ["Error", failureOf(task)],
    ["Cause", task.cause],
    ["Resolved", decision(task.resolution)],
    ["Acknowledged", decision(task.acknowledged)],
    ["Progress", progressOf(task)],
    ["Suspension", suspension && `by ${suspension.by}${suspension.until ? ` until ${at(suspension.until)}` : ""}`],
    ["As of", at(task.asOf)],
    ["Scheduled", `${at(task.scheduledAt)}${task.movedTo ? " (moved)" : ""}${task.extra ? " (an extra run)" : ""}`],
    ["Skipped", lines(task.skipped, at)],
    ["Started", at(task.startedAt)],
    ["Ended", at(task.endedAt)],
    ["Took", tookOf(task)],
    ["Deadline", at(task.deadlineAt)],
    ["Behind", task.behind],
    ["Predicted end", at(task.predictedEnd ?? null)],
    ["Critical path", (task.criticalPath?.length ?? 0) > 1 ? task.criticalPath : ""],
    ["Caveats", lines(task.caveats ?? [], ({ detail }) => detail)],
    ["Attempt", task.attempt > 1 ? task.attempt : ""],
    ["Earlier", lines(task.attempts.flatMap(attempt), String)],
    ["Queue", queueOf(task)],
    ["Parameters", lines(valueList(task.parameters), String)],
    ["Labels", labelList(task.labels)],
    ["Submitted", `${at(task.createdAt)} by ${task.owner}`],
    ["Revision", task.revision],
    ["Comment", task.comment],
    ["Trigger", task.trigger],
    ["Backfill", task.backfill],
    ["Parent", task.step ? `${task.parent}, as its step ${task.step}` : task.parent],
    ["Steps", stepsOf(task)],
    ["Children", Object.entries(task.children).map(([status, count]) => `${count} ${status}`)],
    ["Followers", task.followers],
    ["Next task", task.next],
    ["Options", optionsOf(task)],
  ]);
}

export function valueList(parameters: Task["parameters"]): string[] {
  return Object.entries(parameters).map(([name, value]) => `${name} = ${JSON.stringify(value)}`);
}

export function queueOf({ queue, priority, load, exclusive, holdExclusive }: Job | Task): string[] {
  const alone = [...(exclusive ? ["exclusive"] : []), ...(holdExclusive ? ["holds others back"] : [])];
  return [queue, `priority ${priority}`, `load ${load}`, ...alone];
}

export function optionsOf(owner: Job | Task): string {
  return fieldLines(Object.fromEntries(GIVEN.map((key) => [key, owner[key]])));
}

export function fieldLines(fields: object): string {
  const given = flattened(fields).filter(([, value]) => value !== undefined);
  return lines(given, ([path, value]) => `${path} = ${textOf(value)}`);
}

/** The tasks that a dry run would start, each with the values that it would use. */
export function wouldRunTable({ items }: { items: Task[] }): string {
  const columns: Columns<Task> = {
    "would run": (task) => task.name ?? task.id,
    script: (task) => task.script,
    "as of": (task) => time(task.asOf, task.schedule?.timeZone),
    parameters: (task) => valueList(task.parameters),
  };
  return table(items, columns, "Nothing would run.");
}
