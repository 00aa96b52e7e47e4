import type { DoctorCheck } from "../check.js";
import { resultOfRun, runProbe } from "../probe.js";

const ADVICE =
  "Check that the tick may invoke the runner, and that the runner's destinations lead to the settle function. " +
  "Look in the log of each for errors.";

/** Runs a task on a queue with direct dispatch, which needs no execution. */
export const direct: DoctorCheck = {
  name: "direct",
  async run(context) {
    return [resultOfRun(await runProbe(context, { label: "DIRECT", queue: { dispatch: "direct" } }), ADVICE)];
  },
};
