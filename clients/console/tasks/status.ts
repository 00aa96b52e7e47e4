import type { Task } from "../../sdk/index.js";

/** A job has `timeZone`, which for a follower can be the zone of its flow. */
export function zoneOf({ schedule, timeZone }: Pick<Task, "schedule"> & { timeZone?: string }): string {
  return timeZone ?? schedule?.timeZone ?? "UTC";
}

export function isWaiting({ status }: Task): boolean {
  return status === "scheduled" || status === "held";
}

export function isUnderWay({ status }: Task): boolean {
  return status === "running" || status === "suspended";
}

export function waitsForRetry({ status, awaitsRetry }: Task): boolean {
  return status === "scheduled" && awaitsRetry;
}

export function hasRecurrence({ schedule = {} }: Pick<Task, "schedule">): boolean {
  const { days, rule, cron, every, expression, calendar, window, repeat } = schedule;
  return Boolean(days ?? rule ?? cron ?? every ?? expression ?? calendar ?? window ?? repeat);
}

export function recurs(task: Task): boolean {
  return !task.extra && hasRecurrence(task);
}
