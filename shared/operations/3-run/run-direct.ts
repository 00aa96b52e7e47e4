import * as z from "zod";
import { type DirectLeg, type DirectReport, type DirectRun, type LegReport, SLOW_RUN_MS } from "../../model/direct.js";
import type { Task } from "../../model/task/task.js";
import { waitingTime } from "../../programs/waiting-time.js";
import { logFailure, type Services } from "../context.js";
import { Lookups } from "../lookups.js";
import { claimAndRun, type RunnerDeps, type RunnerInvocation } from "./run-leg.js";

const CHECK_EVERY_MS = 50;

/**
 * Runs the legs of a direct invocation, one at a time. Each is claimed just before it runs and has its outcome stored
 * before the next begins, so a program that crashes the runner costs no other task its run or its result.
 *
 * If the legs turn out to be slow, the runner reports at once to the function `settle`. That settles the legs that have
 * ended, and gives those that wait to other invocations. The reply has the reports that are still due.
 */
export async function runDirect(
  services: Services,
  deps: RunnerDeps,
  { legs }: DirectRun,
  { settle, ...invocation }: RunnerInvocation & { settle: string },
): Promise<DirectReport> {
  const lookups = new Lookups(services.store);
  for (const { script } of legs) lookups.readAhead("scripts", script);
  const tasks = await services.store.tasks.getMany(legs.map(({ taskId }) => taskId));
  const waiting = [...legs];
  const reports: LegReport[] = [];
  let current: DirectLeg | undefined;
  let reporting: Promise<unknown> | undefined;

  const cancel = whenSlow(() => {
    const sent: LegReport[] = [
      ...reports.splice(0),
      ...(current ? [{ ...current, state: "running" as const }] : []),
      ...waiting.splice(0).map((leg) => ({ ...leg, state: "waiting" as const })),
    ];
    const send = (): Promise<unknown> => services.invoker.call(settle, { reports: sent }, z.unknown());
    reporting = logFailure(services, "report a slow run", { taskId: current?.taskId }, send).then((isSent) => {
      if (!isSent) reports.push(...sent.filter(({ state }) => state !== "running"));
    });
  });
  for (current = waiting.shift(); current; current = waiting.shift()) {
    const leg = current;
    const task = tasks.find(({ id, leg: number }) => id === leg.taskId && number === leg.leg);
    const report = task && (await runOne(services, deps, lookups, task, leg, invocation));
    // Lambda has delivered this invocation twice, and the other copy runs its legs.
    if (report === "repeat") break;
    if (report) reports.push(report);
  }
  cancel();
  await reporting;
  return { reports };
}

async function runOne(
  services: Services,
  deps: RunnerDeps,
  lookups: Lookups,
  task: Task,
  leg: DirectLeg,
  invocation: RunnerInvocation,
): Promise<LegReport | "repeat" | undefined> {
  try {
    const result = await claimAndRun(services, deps, lookups, task, invocation);
    if (!result?.isOwn) return result && result.record.requestId === invocation.requestId ? "repeat" : undefined;
    const { outcome, progress } = result.record;
    return outcome?.status === "finished" ? { ...leg, state: "finished", progress } : { ...leg, state: "ended" };
  } catch (error) {
    services.log.error("Could not run a task", { taskId: task.id, error });
    return { ...leg, state: "failed" };
  }
}

/** Calls `act` once this process has spent `SLOW_RUN_MS` waiting. Returns a function that cancels that. */
function whenSlow(act: () => void): () => void {
  const began = waitingTime();
  const timer = setInterval(() => {
    if (waitingTime() - began < SLOW_RUN_MS) return;
    clearInterval(timer);
    act();
  }, CHECK_EVERY_MS);
  return () => clearInterval(timer);
}
