import type { Command } from "commander";
import type { Status, Task } from "../sdk/index.js";
import { connectWithRetries } from "./connect.js";
import { oneLine } from "./print.js";
import { answerTask, noteOf, statusOf } from "./task-view.js";

/** 1 is for a command that failed. */
const EXIT_CODES: Partial<Record<Status, number>> = { error: 2, killed: 3, passed: 4, unknown: 5 };
const BAR_WIDTH = 24;
const CLEAR_LINE = "\r\x1b[K";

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
  const { isTTY, columns } = process.stderr;
  let shown = "";
  const onLook = (task: Task): void => {
    if (task.endedAt) return;
    const line = progressLine(task);
    // A log gets a line for each tenth, not for each look.
    const step = `${statusOf(task)} ${task.waitingFor?.reason} ${Math.floor((task.progress?.percent ?? 0) / 10)}`;
    if (isTTY) process.stderr.write(CLEAR_LINE + line.slice(0, (columns || 80) - 1));
    else if (step !== shown) console.error(line);
    shown = step;
  };
  try {
    const task = await connectWithRetries(command).tasks.wait(id, { onLook, intervalMs: 500 });
    process.exitCode ||= EXIT_CODES[task.status];
    return task;
  } finally {
    if (isTTY) process.stderr.write(CLEAR_LINE);
  }
}

function progressLine(task: Task): string {
  const filled = Math.round((Math.min(task.progress?.percent ?? 0, 100) / 100) * BAR_WIDTH);
  const bar = task.progress ? `[${"#".repeat(filled).padEnd(BAR_WIDTH, "-")}]` : "";
  const note = task.waitingFor?.reason === "time" ? task.waitingFor.detail : noteOf(task);
  return oneLine([task.id, statusOf(task), bar, note].filter(Boolean).join("  "));
}
