import type { OutputLine, TaskView } from "../../shared/model/api/views.js";
import { listing } from "./listing.js";
import { pause } from "./pause.js";
import type { CallFunction } from "./retry.js";
import { ApiError } from "./transport.js";

interface WatchOptions {
  signal?: AbortSignal;
  /** The longest time between two looks at the task. Default: 1000. */
  intervalMs?: number;
}

export interface WaitOptions extends WatchOptions {
  /** Gets the task as it is at each look, to show its progress. */
  onLook?: (task: TaskView) => void;
}

export interface FollowOptions extends WatchOptions {
  destination?: string;
  /** The number of the last line that was read before. */
  cursor?: string;
}

const FIRST_INTERVAL_MS = 50;
const NO_SUCH_DESTINATION = "OSC-10071";

/** A task that is to be started again by its own `retry` or `recover` has no end yet. */
function hasEnded(task: TaskView): boolean {
  return task.endedAt !== null;
}

async function* watchTask(call: CallFunction, reference: string, options: WatchOptions): AsyncGenerator<TaskView> {
  const { signal, intervalMs = 1000 } = options;
  let id = reference;
  for (let delay = FIRST_INTERVAL_MS; ; delay *= 1.5) {
    const task = await call("getTask", { path: { id }, signal });
    yield task;
    if (hasEnded(task)) return;
    // A series' name would move on to the next task.
    id = task.id;
    await pause(Math.min(delay, intervalMs), signal);
  }
}

export async function waitForEnd(call: CallFunction, reference: string, options: WaitOptions): Promise<TaskView> {
  for await (const task of watchTask(call, reference, options)) {
    options.onLook?.(task);
    if (hasEnded(task)) return task;
  }
  throw new Error("A task is watched until its end");
}

export async function* followOutput(
  call: CallFunction,
  reference: string,
  options: FollowOptions,
): AsyncGenerator<OutputLine> {
  const { destination, signal } = options;
  let { cursor } = options;
  // The task is read before its output, so the reading that follows its end misses no line.
  for await (const task of watchTask(call, reference, options)) {
    try {
      const input = { path: { id: task.id }, query: { destination, cursor }, signal };
      for await (const line of listing(call, "readOutput", input)) {
        cursor = String(line.line);
        yield line;
      }
    } catch (error) {
      const mayStillAppear = error instanceof ApiError && error.code === NO_SUCH_DESTINATION && !hasEnded(task);
      if (!mayStillAppear) throw error;
    }
  }
}
