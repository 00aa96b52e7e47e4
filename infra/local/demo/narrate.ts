import type { BelfryClient, Task } from "../../../clients/sdk/index.js";
import { REPORT_SERIES } from "./workload.js";

/** On a paused server the tasks never end. */
const TIMEOUT_MS = 30_000;

export interface Narration {
  say(line: string): void;
  signal: AbortSignal;
}

/** Tells what happens to the tasks until they have ended. After that it asks the server nothing more. */
export async function narrate(client: BelfryClient, tasks: Task[], { say, signal }: Narration): Promise<void> {
  say("\nThe demo runs a nightly load of three steps, a weekday report, and a task that fails once.");
  const timeoutMs = new AbortController();
  const giveUp = (): void => timeoutMs.abort();
  const timer = setTimeout(giveUp, TIMEOUT_MS);
  signal.addEventListener("abort", giveUp);
  const tell = ({ id }: Task): Promise<Task> => {
    let told = 0;
    const onLook = (task: Task): void => {
      const story = storyOf(task);
      for (const event of story.slice(told)) say(`  ${task.script.padEnd(15)} ${event}`);
      told = story.length;
    };
    return client.tasks.wait(id, { onLook, intervalMs: 150, signal: timeoutMs.signal });
  };
  const results = signal.aborted ? [] : await Promise.allSettled(tasks.map(tell));
  clearTimeout(timer);
  if (signal.aborted) return;
  const allEnded = results.every(({ status }) => status === "fulfilled");
  say(
    allEnded ? "The load runs again each night at 02:00, and the report on weekdays at 08:00." : "Not all have ended.",
  );
}

/** All that has happened to a task, so that nothing is missed between two looks. */
function storyOf(task: Task): string[] {
  return [...task.attempts, task].flatMap(({ attempt, status, startedAt, endedAt, error }) => [
    ...(startedAt ? [attempt === 1 ? "started" : `restarted, attempt ${attempt}`] : []),
    ...(endedAt ? [error ? `${status}: ${error.message}` : status] : []),
  ]);
}

export function suggestions(belfry: string): string {
  const commands = [
    ["jobs", "each job, its last result and its next run"],
    ["tasks", "what ran, and what is scheduled"],
    ["show DEMO_NIGHTLY_LOAD", "why a task is not running"],
    ["submit DEMO_REPORT -p pages=20 --wait", "run a script, with a progress bar"],
    [`skip ${REPORT_SERIES}`, "skip the next report"],
    ['next "FREQ=MONTHLY;BYDAY=-1FRI"', "the dates of any schedule"],
  ] as const;
  return commands.map(([command, what]) => `  ${belfry} ${command.padEnd(38)} # ${what}`).join("\n");
}
