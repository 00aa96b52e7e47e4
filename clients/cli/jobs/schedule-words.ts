import { describeSchedule } from "../../../shared/calendar/describe.js";
import { hasDates } from "../../../shared/model/task/schedule.js";
import { listOf } from "../../../shared/time/words.js";
import type { Job } from "../../sdk/index.js";

/** When a job runs, in plain English. */
export function scheduleWords({ schedule, flow, trigger, state }: Job): string {
  if (trigger?.watch) {
    const { name, bucket, folder, agent } = trigger.watch;
    return `When ${name === "*" ? "a file" : name} arrives in ${bucket ? `the bucket ${bucket}` : `${folder} on ${agent}`}`;
  }
  if (trigger) return `On an event that matches ${JSON.stringify(trigger.pattern)}`;
  const after = flow && listOf(flow.after, "and");
  if (schedule && hasDates(schedule)) {
    const dates = schedule.window ? `Each time that ${schedule.window} opens` : describeSchedule(schedule);
    return after ? `${dates}, after ${after}` : dates;
  }
  if (after) return `After ${after}`;
  return state === "completed" ? "Once" : "No schedule";
}
