import { SECOND } from "../../model/clock.js";
import type { ExecutionInput } from "../../model/run.js";
import { executionInputOf } from "../../model/task/lifecycle.js";
import type { LegRef } from "../../store/runs.js";
import { changeTask } from "../5-follow-up/change-task.js";
import type { Context } from "../context.js";
import { admit } from "./admit.js";

/** A Wait state drops milliseconds, so it can end this much too early. */
export const WAIT_SLACK_MS = 2 * SECOND;

/**
 * Handles the state machine's Restart step. The task competes for a slot like any other. If it gets one, this execution
 * runs its next leg. If not, it stays in its queue, and the tick starts it later.
 */
export async function retryAfterWait(
  context: Context,
  { taskId, leg }: LegRef,
): Promise<ExecutionInput | { action: "leave" }> {
  const { clock } = context;
  const { task, written } = await changeTask(context, taskId, async (current) => {
    const { ready } = current;
    if (current.leg !== leg || !ready?.carried) return undefined;
    if (ready.at - clock.now() < WAIT_SLACK_MS) await clock.sleepUntil(ready.at);
    return { ...current, ready: { ...ready, carried: undefined } };
  });
  // The reply of a repeated invocation may reach nobody, so a leg that it starts gets an execution of its own.
  const adopt = written ? taskId : undefined;
  const admitted = task && (await admit(context, { queues: [task.options.queue], hinted: [task], adopt }));
  const adopted = admitted?.started.find(({ id }) => id === adopt);
  return adopted ? executionInputOf(adopted) : { action: "leave" };
}
