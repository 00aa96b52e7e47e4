import { formatDuration, toWall } from "../../calendar/index.js";
import { SECOND } from "../../model/clock.js";
import { estimate, type Progress } from "../../model/run.js";
import { frameText } from "../procedure/frame-text.js";
import type { HookEvents, HookFacts, HookName } from "../procedure/hooks.js";
import type { HookRun } from "../procedure/run.js";

type Task = HookFacts & Pick<HookRun, "taskId" | "attempt" | "scheduledAt">;
type Defaults = { [Name in HookName]: (event: HookEvents[Name], task: Task) => string };

const DEFAULTS: Defaults = {
  activate: (_event, task) =>
    `== ${task.script}, task ${task.taskId}, attempt ${task.attempt}: ` +
    `due ${time(task.scheduledAt, task)}, started ${time(task.startedAt, task)}`,
  traceEnable: () => "== Trace is on",
  traceDisable: () => "== Trace is off",
  traceSql: () => "== SQL trace is on",
  recover: () => "== Started again, as nobody knows how the attempt before ended",
  overtime: ({ action, expiredAt }, task) => `== ${verdict(action)}: it had to start by ${time(expiredAt, task)}`,
  flow: ({ action, detail }) => `== ${verdict(action)}: ${detail}`,
  progress: ({ done, total, percent, elapsedMs, remainingMs, expectedEnd }, task) =>
    `${done}/${total} (${percent}%) after ${span(elapsedMs)}` +
    (remainingMs && expectedEnd ? `, ${span(remainingMs)} left, until ${time(expectedEnd, task)}` : ""),
  trace: ({ text, value, box: boxed }) =>
    boxed ? frameText(`TRACE ${text}`) : `TRACE ${text}${value === undefined ? "" : `: ${value}`}`.trimEnd(),
  restart: ({ child }) =>
    `== Child ${child.id} (${child.script}) finished in an earlier attempt and does not run again`,
  suspend: ({ by, until }, task) => `== Suspended by ${by}${until ? ` until ${time(until, task)}` : ""}`,
  unsuspend: ({ by, suspendedAt }, task) => `== Resumed; ${by} suspended it at ${time(suspendedAt, task)}`,
  ready: ({ status, error }, task) =>
    `== Ended ${time(task.now, task)} after ${span(task.now.getTime() - task.startedAt.getTime())}: ${status}` +
    (error ? ` (${error.code}: ${error.message.split("\n", 1)[0]})` : ""),
};

/** What a hook writes when the procedures module does not override it. */
export function defaultHookText<Name extends HookName>(name: Name, event: HookEvents[Name], task: Task): string {
  return DEFAULTS[name](event, task);
}

export function progressEvent(progress: Progress, destination: string): HookEvents["progress"] {
  const { done, total, startedAt, at } = progress;
  const { percent, remainingMs, expectedEnd } = estimate(progress);
  const times = { elapsedMs: at - startedAt, remainingMs, updatedAt: new Date(at), expectedEnd: dateOf(expectedEnd) };
  return { done, total, percent, ...times, destination };
}

export function dateOf(instant: number | undefined): Date | undefined {
  const date = new Date(instant ?? Number.NaN);
  return Number.isNaN(date.getTime()) ? undefined : date;
}

function verdict(action: "pass" | "error"): string {
  return action === "pass" ? "Passed without running" : "Put in error without running";
}

function time(date: Date, { timeZone }: Task): string {
  return `${new Date(toWall(date.getTime(), timeZone)).toISOString().slice(0, 19).replace("T", " ")} ${timeZone}`;
}

function span(ms: number): string {
  return formatDuration(Math.max(0, Math.round(ms / SECOND)) * SECOND);
}
