import { SECOND } from "../../../../shared/model/clock.js";
import { duration } from "../../layout.js";
import type { DoctorCheck } from "../check.js";
import { latenessOf, runProbe, whyNotFinished } from "../probe.js";

/** The submit and its wake must be over by then, also if both functions start cold. */
const DELAY_MS = 10 * SECOND;
const MAX_LATENESS_MS = 5 * SECOND;

/** Measures how late a task starts that is due between two minute ticks. Only an alarm can start it on time. */
export const alarm: DoctorCheck = {
  name: "alarm",
  async run(context) {
    const task = await runProbe(context, { label: "ALARM", delayMs: DELAY_MS });
    if (task.waitingFor?.reason === "paused") return [{ status: "skipped", detail: whyNotFinished(task) }];
    const lateness = latenessOf(task);
    const detail = task.startedAt ? `A task started ${duration(lateness)} after its time.` : whyNotFinished(task);
    if (task.startedAt && lateness <= MAX_LATENESS_MS) return [{ status: "ok", detail }];
    const advice =
      "Check that the tick's trigger on the SQS queue AlarmQueue is enabled, and look in its log for errors.";
    return [{ status: "failed", detail, advice }];
  },
};
