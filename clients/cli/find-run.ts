import type { Command } from "commander";
import { formatInstant, parseInstant, wholeDay } from "../../shared/calendar/instant.js";
import { SECOND } from "../../shared/time/civil.js";
import type { Task } from "../sdk/index.js";
import { connect } from "./connect.js";
import { refusal } from "./failure.js";
import { lines, time } from "./layout.js";

const MAX_RUNS_NAMED = 24;

export const AS_OF_OPTION = [
  "--as-of <date>",
  "the job's run for this business date; a date alone is that day in the job's zone",
] as const;

export function hasBegun({ startedAt, endedAt, attempt }: Task): boolean {
  return startedAt !== null || endedAt !== null || attempt > 1;
}

/** With --as-of, the id of the job's one run for that date. Without it, the reference as it was given. */
export async function chosenRun(command: Command, reference: string): Promise<string> {
  const { asOf } = command.opts<{ asOf?: string }>();
  if (asOf === undefined) return reference;
  const client = connect(command);
  const { name, timeZone: zone } = await client.jobs.get(reference);
  // Times are shown in whole seconds, so a time that is pasted stands for its whole second.
  const first = parseInstant(asOf, zone);
  const last = wholeDay(asOf, zone)?.last ?? first + SECOND - 1;
  const query = { series: name, from: formatInstant(first), to: formatInstant(last), order: "asc" } as const;
  const runs: Task[] = [];
  for await (const task of client.tasks.list(query)) if (hasBegun(task) && runs.push(task) > MAX_RUNS_NAMED) break;

  const [run, another] = runs;
  if (run && !another) return run.id;
  const date = `as of ${asOf} (${zone})`;
  if (!run) {
    const ways = `"belfry tasks --job ${name}" lists its runs, and "belfry jobs run ${name} --as-of DATE" adds one.`;
    throw refusal(`Job ${name} has no run ${date}. ${ways}`, "no-such-run");
  }
  const listed = lines(
    runs.slice(0, MAX_RUNS_NAMED),
    (task) => `  ${task.id}  ${time(task.asOf, zone)}  ${task.status}`,
  );
  const more = runs.length > MAX_RUNS_NAMED ? "\n  and more" : "";
  throw refusal(
    `Job ${name} has several runs ${date}. Give ${runs.every((each) => each.asOf === run.asOf) ? "" : "the time too, or "}one of these ids:\n${listed}${more}`,
    "several-runs",
  );
}
