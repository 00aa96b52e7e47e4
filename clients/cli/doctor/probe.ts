import { MINUTE, SECOND } from "../../../shared/model/clock.js";
import { SELF_TEST } from "../../../shared/programs/procedure/self-test.js";
import type { Spec, Task, TaskRequest } from "../../sdk/index.js";
import { ifFound } from "../failure.js";
import { duration } from "../layout.js";
import type { CheckContext, CheckResult } from "./check.js";

/** Marks what the doctor creates, so that a later run can remove what a killed one has left. */
export const PROBE_DESCRIPTION = "Made by belfry doctor, which removes it again";

/** Long enough for the minute tick to start a task whose wake was lost. */
const DEFAULT_TIMEOUT_MS = 1.5 * MINUTE;
/** Fargate often takes a minute to start a container, and longer with a large image. */
export const CONTAINER_TIMEOUT_MS = 3 * MINUTE;
const POLL_MS = SECOND / 2;
/** Cold starts take a few seconds. */
const MAX_DELAY_MS = 15 * SECOND;

/** A task that the doctor runs, with a script and a queue of its own. */
export interface Probe {
  /** Ends the names of the script and the queue. At most 16 characters. */
  label: string;
  /** By default, the built-in procedure that does nothing. */
  program?: Spec<"scripts">["program"];
  queue?: Spec<"queues">;
  task?: Pick<TaskRequest, "keepDays" | "overtime">;
  /** Runs the task this long after now, by the server's clock. */
  delayMs?: number;
}

export const SELF_TEST_PROGRAM = { type: "procedure", name: SELF_TEST } as const;

export async function submitProbe({ client, prefix, cleanUp }: CheckContext, probe: Probe): Promise<Task> {
  const { label, program = SELF_TEST_PROGRAM, queue, delayMs } = probe;
  const name = `${prefix}_${label}`;
  const [queues, scripts] = [client.definitions("queues"), client.definitions("scripts")];
  cleanUp(`queue ${name}`, () => queues.delete(name));
  await queues.put(name, { ...queue, description: PROBE_DESCRIPTION, logging: "off" });
  cleanUp(`script ${name}`, () => scripts.delete(name, { finishedTasks: true }));
  const { updatedAt } = await scripts.put(name, { description: PROBE_DESCRIPTION, program, queue: name, load: 0 });
  const schedule = delayMs === undefined ? undefined : { start: wholeSecond(Date.parse(updatedAt) + delayMs) };
  const task = await client.tasks.submit({ ...probe.task, script: name, schedule });
  cleanUp(`task ${task.id}`, () => client.tasks.delete(task.id, { force: true }));
  return task;
}

function wholeSecond(at: number): string {
  return new Date(Math.ceil(at / SECOND) * SECOND).toISOString();
}

/** Reads the task until `isDone` or the time is up, and returns it as it was last. Undefined means that it is gone. */
export async function watchProbe(
  { client, clock, signal }: CheckContext,
  { id }: Task,
  isDone: (task: Task) => boolean,
  timeoutMs = DEFAULT_TIMEOUT_MS,
): Promise<Task | undefined> {
  for (const end = clock.now() + timeoutMs; ; await clock.sleepUntil(clock.now() + POLL_MS, signal)) {
    signal.throwIfAborted();
    const task = await ifFound(client.tasks.get(id, { signal }));
    if (!task || isDone(task) || clock.now() >= end) return task;
  }
}

export function hasEndedOrIsPaused(task: Task): boolean {
  return task.endedAt !== null || task.waitingFor?.reason === "paused";
}

/** Returns the task once it has ended, or as it is when the time is up. */
export async function runProbe(context: CheckContext, probe: Probe, timeoutMs?: number): Promise<Task> {
  const submitted = await submitProbe(context, probe);
  const task = await watchProbe(context, submitted, hasEndedOrIsPaused, timeoutMs);
  if (!task) throw new Error(`Someone deleted task ${submitted.id} during the check.`);
  return task;
}

/** If the submit itself came late, that does not count. */
export function latenessOf({ startedAt, scheduledAt, createdAt }: Task): number {
  return Math.max(0, Date.parse(startedAt ?? scheduledAt) - Math.max(Date.parse(scheduledAt), Date.parse(createdAt)));
}

/** What a task that has not finished says about itself. */
export function whyNotFinished({ status, error, waitingFor, endedAt }: Task): string {
  const reason = error?.message ?? waitingFor?.detail;
  return `The task ${endedAt ? "ended as" : "is still"} ${status}${reason ? `: ${reason}` : "."}`;
}

/** Judges a probe that was to run at once. `advice` is for a task that got its slot and did not finish in `maxRunMs`. */
export function resultOfRun(task: Task, advice: string, maxRunMs = 2 * MAX_DELAY_MS): CheckResult {
  const { status, scheduledAt, endedAt } = task;
  if (status !== "finished") return failureOf(task, advice);
  const total = Date.parse(endedAt ?? scheduledAt) - Date.parse(scheduledAt);
  const detail = `A task started after ${duration(latenessOf(task))}, and had finished after ${duration(total)}.`;
  if (latenessOf(task) > MAX_DELAY_MS) {
    const wake = "Only the minute tick seems to start tasks. Check that the EventBridge rule Wake is enabled.";
    return { status: "failed", detail, advice: wake };
  }
  // The minute tick repairs a run whose hand-over was lost, so such a run also finishes in the end.
  return total - latenessOf(task) > maxRunMs ? { status: "failed", detail, advice } : { status: "ok", detail };
}

/** Reports a probe that has not finished. `advice` is for a cause that the task does not name. */
export function failureOf(task: Task, advice: string): CheckResult {
  return { status: "failed", detail: whyNotFinished(task), advice: adviceFor(task) ?? advice };
}

function adviceFor({ waitingFor, error }: Task): string | undefined {
  if (error?.code === "procedures-not-loaded") return "Fix the procedures module, and deploy it again.";
  switch (waitingFor?.reason) {
    case "paused":
      return 'Run "belfry settings --no-paused".';
    case "concurrency":
      return 'See "belfry doctor concurrency", and try again when fewer tasks are running.';
    case "starting":
      return "The tick starts no tasks. Look in its log for errors, and check that it has no reserved concurrency of 0.";
    default:
      return undefined;
  }
}
