import type { DoctorCheck } from "../check.js";
import { resultOfRun, runProbe } from "../probe.js";

const ADVICE =
  "Open the task machine's last execution in Step Functions, and look in the runner's log for errors. " +
  "A runner in a VPC needs a route to DynamoDB.";

/** Runs a task through the state machine, the runner and the process that holds the procedures. */
export const workflow: DoctorCheck = {
  name: "workflow",
  run: async (context) => [resultOfRun(await runProbe(context, { label: "WORKFLOW" }), ADVICE)],
};
