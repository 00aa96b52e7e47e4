import { type Command, Option } from "commander";
import type { RunReply } from "../../shared/model/api/views.js";
import { addFields, DRY_RUN } from "./fields.js";
import { addParameterFlags } from "./parameters.js";
import { answer } from "./print.js";
import { wouldRunTable } from "./task-view.js";
import { answerOrWait, WAIT_OPTION } from "./wait.js";

/** The flags that `run` and `jobs run` share. */
export function addRunFlags(command: Command): Command {
  return addFields(addParameterFlags(command), [
    ["--as-of <time>", "asOf", "the business date; a date alone is its midnight in the job's zone (default: now)"],
    ["--followers", "followers", "also run the jobs that follow it, for the same date"],
    DRY_RUN,
  ]).addOption(new Option(...WAIT_OPTION).conflicts("dryRun"));
}

export async function answerRun(command: Command, reply: RunReply): Promise<void> {
  if ("items" in reply) answer(command, reply, wouldRunTable);
  else await answerOrWait(command, reply);
}
