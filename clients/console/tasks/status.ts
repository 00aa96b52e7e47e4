import type { Task } from "../../sdk/index.js";

export function zoneOf({ schedule }: Pick<Task, "schedule">): string {
  return schedule?.timeZone ?? "UTC";
}

export function isWaiting({ status }: Task): boolean {
  return status === "scheduled" || status === "held";
}

export function isUnderWay({ status }: Task): boolean {
  return status === "running" || status === "suspended";
}

/** A task that was restarted for later also waits for an attempt. Only the server's sentence tells the two apart. */
export function waitsForRetry({ waitingFor }: Task): boolean {
  return waitingFor?.reason === "time" && waitingFor.detail.startsWith("Attempt ");
}

export function hasRecurrence({ schedule = {} }: Pick<Task, "schedule">): boolean {
  const { days, rule, cron, every, expression, calendar, window, repeat } = schedule;
  return Boolean(days ?? rule ?? cron ?? every ?? expression ?? calendar ?? window ?? repeat);
}

export function recurs(task: Task): boolean {
  return !task.extra && hasRecurrence(task);
}
