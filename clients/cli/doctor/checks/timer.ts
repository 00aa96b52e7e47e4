import { SECOND } from "../../../../shared/model/clock.js";
import { duration } from "../../layout.js";
import type { DoctorCheck } from "../check.js";
import { runProbe, whyNotFinished } from "../probe.js";

const AFTER_SECONDS = 10;
/** It includes the runner's hooks and settling, which may both start cold. */
const MAX_LATENESS_MS = 10 * SECOND;

/** Measures how late an overtime passes a task in a closed queue. Timeouts and windows use the same state machine. */
export const timer: DoctorCheck = {
  name: "timer",
  async run(context) {
    const overtime = { after: `${AFTER_SECONDS}s` };
    const task = await runProbe(context, { label: "TIMER", queue: { open: false }, task: { overtime } });
    if (task.waitingFor?.reason === "paused") return [{ status: "skipped", detail: whyNotFinished(task) }];
    const advice = "Look at the alarm machine's executions in Step Functions, and in the tick's log for errors.";
    if (!task.endedAt || task.status !== "passed") return [{ status: "failed", detail: whyNotFinished(task), advice }];
    const lateness = Date.parse(task.endedAt) - Date.parse(task.scheduledAt) - AFTER_SECONDS * SECOND;
    const detail = `An overtime ended a task ${duration(lateness)} after its time.`;
    return [lateness <= MAX_LATENESS_MS ? { status: "ok", detail } : { status: "failed", detail, advice }];
  },
};
