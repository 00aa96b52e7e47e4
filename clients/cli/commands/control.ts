import type { Command } from "commander";
import type { CallOptions } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { ifFound } from "../failure.js";
import { addFields, addIfMatch, type FieldOption, requestBodyOf } from "../fields.js";
import { scriptOf, withParameters } from "../parameters.js";
import { answer } from "../print.js";
import { addRunFlags, answerRun } from "../run-now.js";
import { answerTask, TASK_ARGUMENT } from "../task-view.js";
import { number } from "../values.js";

type Verb = "skip" | "unskip" | "hold" | "release" | "suspend" | "resume";

export function register(program: Command): void {
  const onTask = (verb: string, description: string, fields: FieldOption[]): Command =>
    addIfMatch(addFields(program.command(verb), fields))
      .description(description)
      .argument(...TASK_ARGUMENT);
  const action = (verb: Verb, description: string, fields: FieldOption[] = []): Command =>
    onTask(verb, description, fields).action((id: string, _, command: Command) =>
      controlTask(`${verb}Task`, id, command),
    );

  action("skip", "skip the next dates of a job", [
    ["-n, --count <n>", "count", "how many (default: 1)", number],
    ["--until <time>", "until", "all dates before this"],
    ["--date <time>", "date", "only this run, which may lie further ahead; a day alone will do if it has one run"],
    ["--counts-toward-max", "countsTowardMax", "the default; with --no-counts-toward-max the series keeps its runs"],
  ]);
  action("unskip", "restore skipped dates", [["--date <time>", "date", "only this one"]]);
  action("hold", "keep a task from starting");
  action("release", "release a held task", [["--skip-missed", "skipMissed", "go on with the first date after now"]]);
  addRunFlags(onTask("run", "run a task now, beside its job's dates", [])).action(run);
  action("suspend", "suspend a task at its next checkpoint", [["--until <time>", "until", "resume by itself then"]]);
  action("resume", "let a suspended task go on");

  onTask("delete", "delete a task; an open one ends its job", [
    ["--force", "force", "kill it if it has started"],
    ["--following", "following", "also delete the series' later tasks that exist already"],
  ]).action(async (id: string, { ifMatch }: CallOptions, command: Command) => {
    await connect(command).tasks.delete(id, requestBodyOf(command), { ifMatch });
    answer(command, { deleted: id }, () => `Deleted ${id}.`);
  });
}

async function controlTask(route: `${Verb}Task`, id: string, command: Command): Promise<void> {
  const { ifMatch } = command.opts<CallOptions>();
  answerTask(command, await connect(command).call(route, { path: { id }, body: requestBodyOf(command), ifMatch }));
}

async function run(id: string, { ifMatch }: CallOptions, command: Command): Promise<void> {
  const client = connect(command);
  const body = await withParameters(requestBodyOf(command), command, client, async () =>
    // A job that runs on demand has no task before its first run.
    scriptOf((await ifFound(client.tasks.get(id))) ?? (await client.jobs.get(id))),
  );
  await answerRun(command, await client.tasks.run(id, body, { ifMatch }));
}
