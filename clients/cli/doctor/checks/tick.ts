import { MINUTE } from "../../../../shared/model/clock.js";
import { duration } from "../../layout.js";
import type { DoctorCheck } from "../check.js";
import { hasEndedOrIsPaused, submitProbe, watchProbe, whyNotFinished } from "../probe.js";

/** The rule fires at any moment within its minute, so two ticks can be nearly two minutes apart. */
const TIMEOUT_MS = 2 * MINUTE;

/** Only the minute tick purges tasks, so it has run if a task that is kept for 0 days disappears. */
export const tick: DoctorCheck = {
  name: "tick",
  async run(context) {
    const began = context.clock.now();
    const submitted = await submitProbe(context, { label: "TICK", task: { keepDays: 0 } });
    const task = await watchProbe(context, submitted, hasEndedOrIsPaused);
    if (task && !task.endedAt)
      return [{ status: "skipped", detail: `It needs a task that has ended. ${whyNotFinished(task)}` }];
    if (!task || !(await watchProbe(context, task, () => false, TIMEOUT_MS)))
      return [{ status: "ok", detail: `The minute tick ran within ${duration(context.clock.now() - began)}.` }];
    return [
      {
        status: "failed",
        detail: `The minute tick did not run within ${duration(TIMEOUT_MS)}. Tasks that are due later will not start.`,
        advice: "Check that the EventBridge rule EveryMinute is enabled, and look in the tick's log for errors.",
      },
    ];
  },
};
