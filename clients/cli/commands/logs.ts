import { type Command, Option } from "commander";
import type { Destination } from "../../../shared/model/api/views.js";
import { connect, connectWithRetries } from "../connect.js";
import { type Columns, time } from "../layout.js";
import { answerList } from "../pages.js";
import { printJson, printSteadily, wantsJson } from "../print.js";
import { TASK_ARGUMENT } from "../task-view.js";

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
    .argument(...TASK_ARGUMENT)
    .option("-f, --follow", "go on until the task has ended; with --json, one object a line")
    .option("-d, --destination <name>", "another destination than the default")
    .option("-t, --timestamps", "put its time before each line")
    .addOption(new Option("--destinations", "list the destinations").conflicts(["follow", "destination", "timestamps"]))
    .action(logs);
}

async function logs(reference: string, flags: Flags, command: Command): Promise<void> {
  const { follow, destination, destinations, timestamps } = flags;
  const { tasks } = connect(command);
  // A series' name could move on to the next task between two pages.
  const { id, startedAt, endedAt, attempt } = await tasks.get(reference);
  if (destinations) return answerList(command, await tasks.destinations(id).all(), DESTINATION_COLUMNS, "No output.");
  const lines = follow
    ? connectWithRetries(command).tasks.follow(id, { destination, intervalMs: 500 })
    : tasks.output(id, { destination });
  const asJson = wantsJson(command);
  if (asJson && "all" in lines) return printJson({ items: await lines.all(), nextCursor: null });
  if (!startedAt && !endedAt && attempt === 1) console.error(`Task ${id} has not started.`);
  for await (const line of lines) {
    await printSteadily(asJson ? JSON.stringify(line) : timestamps ? `${time(line.at)}  ${line.text}` : line.text);
  }
}
