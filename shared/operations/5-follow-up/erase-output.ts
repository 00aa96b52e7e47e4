import { SECOND } from "../../model/clock.js";
import { FOLLOW_UP_LEASE_MS, UNFINISHED } from "../../model/follow-up.js";
import type { Task } from "../../model/task/task.js";
import type { Context } from "../context.js";

const TIME_IN_REQUEST_MS = SECOND;
const TIME_IN_TICK_MS = 15 * SECOND;

/**
 * Erases a deleted task's output. DynamoDB deletes about 1 MB a second from one partition, so the request that deleted
 * the task only begins, and each minute tick goes on for a while.
 */
export async function eraseOutput(context: Context, task: Task): Promise<typeof UNFINISHED | undefined> {
  const { store, clock, deadline } = context;
  const isInTick = clock.now() >= (task.deletedAt ?? 0) + FOLLOW_UP_LEASE_MS;
  const stopAt = Math.min(deadline, clock.now() + (isInTick ? TIME_IN_TICK_MS : TIME_IN_REQUEST_MS));
  return (await store.output.erase(task.id, () => clock.now() >= stopAt)) ? undefined : UNFINISHED;
}
