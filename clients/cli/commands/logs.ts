import { type Command, Option } from "commander";
import type { Destination } from "../../../shared/model/api/views.js";
import { withCause } from "../../../shared/time/with-cause.js";
import { ApiError, type BelfryClient, type OutputLine, type Task } from "../../sdk/index.js";
import { connect, connectWithRetries } from "../connect.js";
import { ifFound, refusal } from "../failure.js";
import { AS_OF_OPTION, chosenRun, hasBegun } from "../find-run.js";
import { type Columns, time } from "../layout.js";
import { answerList } from "../pages.js";
import { printJson, printSteadily, wantsJson } from "../print.js";
import { RUN_ARGUMENT } from "../task-view.js";

interface Flags {
  follow?: boolean;
  destination?: string;
  destinations?: boolean;
  timestamps?: boolean;
}

const DESTINATION_COLUMNS: Columns<Destination> = {
  destination: ({ name }) => name,
  lines: ({ lines }) => lines,
  bytes: ({ bytes }) => bytes,
};

export function register(program: Command): void {
  program
    .command("logs")
    .description("print a task's output")
    .argument(...RUN_ARGUMENT)
    .option(...AS_OF_OPTION)
    .option("-f, --follow", "follow the run under way, or else the next, to its end; with --json, one object a line")
    .option("-d, --destination <name>", "another destination than the default")
    .option("-t, --timestamps", "put its time before each line")
    .addOption(new Option("--destinations", "list the destinations").conflicts(["follow", "destination", "timestamps"]))
    .action(logs);
}

async function logs(given: string, flags: Flags, command: Command): Promise<void> {
  const { follow, destination, destinations, timestamps } = flags;
  const client = connect(command);
  const reference = await chosenRun(command, given);
  const task = await (follow ? runToFollow : taskOrFail)(client, reference);
  if (destinations) {
    return answerList(command, await client.tasks.destinations(reference).all(), DESTINATION_COLUMNS, "No output.");
  }
  const asJson = wantsJson(command);
  const lines = follow
    ? connectWithRetries(command).tasks.follow(task.id, { destination, intervalMs: 500 })
    : outputOf(client, reference, destination);
  if (asJson && !follow) {
    const items: OutputLine[] = [];
    for await (const line of lines) items.push(line);
    return printJson({ items, nextCursor: null });
  }
  const notStarted = `Task ${task.id} has not started.`;
  if (follow && !hasBegun(task)) console.error(notStarted);
  let isEmpty = true;
  for await (const line of lines) {
    isEmpty = false;
    await printSteadily(asJson ? JSON.stringify(line) : timestamps ? `${time(line.at)}  ${line.text}` : line.text);
  }
  if (!follow && isEmpty && !hasBegun(task)) console.error(notStarted);
}

async function taskOrFail(client: BelfryClient, reference: string): Promise<Task> {
  try {
    return await client.tasks.get(reference);
  } catch (error) {
    const job = error instanceof ApiError && error.status === 404 && (await ifFound(client.jobs.get(reference)));
    throw job && job.name === reference.toUpperCase()
      ? withCause(refusal(`Job ${job.name} has no run to show.`, error.code), error)
      : error;
  }
}

/** A job's name means the run that is under way, which may be an extra one, or else the next run. */
async function runToFollow(client: BelfryClient, reference: string): Promise<Task> {
  const task = await taskOrFail(client, reference);
  if (task.id === reference.toLowerCase() || (hasBegun(task) && !task.endedAt)) return task;
  const running = (await ifFound(client.jobs.get(reference)))?.running.at(-1);
  return running === undefined ? task : client.tasks.get(running);
}

/**
 * A job's name moves on when its next run starts, which can happen between two pages. So each page begins with the last
 * line of the page before, and that line must still be the same.
 */
async function* outputOf({ tasks }: BelfryClient, reference: string, destination?: string): AsyncGenerator<OutputLine> {
  for (let last: OutputLine | undefined; ; ) {
    const { items, nextCursor } = await tasks.output(reference, { destination }).page(last && String(last.line - 1));
    const again = last && items.shift();
    if (again?.at !== last?.at || again?.text !== last?.text) {
      throw refusal(
        `Another run of ${reference} has started. Give a task's id to read all of its output.`,
        "run-changed",
      );
    }
    yield* items;
    last = items.at(-1);
    if (!last || nextCursor === null) return;
  }
}
