import type { Command } from "commander";
import type { Status, Task } from "../sdk/index.js";
import { connectWithRetries } from "./connect.js";
import { barOf, ProgressLine } from "./progress-line.js";
import { answerTask, noteOf, statusOf } from "./task-view.js";

/** 1 is for a command that failed. */
export const EXIT_CODES: Partial<Record<Status, number>> = { error: 2, killed: 3, passed: 4, unknown: 5 };

export const WAIT_OPTION = [
  "-w, --wait",
  "wait for the end, and exit with 0 finished, 2 error, 3 killed, 4 passed or 5 unknown",
] as const;

/** Prints the task: at once, or with --wait when it has ended. */
export async function answerOrWait(command: Command, task: Task): Promise<void> {
  answerTask(command, command.opts().wait ? await waitFor(command, task.id) : task);
}

/** Shows progress on stderr. The first task that does not finish decides the exit code. */
export async function waitFor(command: Command, id: string): Promise<Task> {
  const progress = new ProgressLine();
  const onLook = (task: Task): void => {
    if (task.endedAt) return;
    // A log gets a line for each tenth, not for each look.
    const step = `${statusOf(task)} ${task.waitingFor?.reason} ${Math.floor((task.progress?.percent ?? 0) / 10)}`;
    progress.show(progressLine(task), step);
  };
  try {
    const task = await connectWithRetries(command).tasks.wait(id, { onLook, intervalMs: 500 });
    process.exitCode ||= EXIT_CODES[task.status];
    return task;
  } finally {
    progress.clear();
  }
}

function progressLine(task: Task): string {
  const bar = task.progress ? barOf(task.progress.percent) : "";
  const note = task.waitingFor?.reason === "time" ? task.waitingFor.detail : noteOf(task);
  return [task.id, statusOf(task), bar, note].filter(Boolean).join("  ");
}
