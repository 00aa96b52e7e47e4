import { type Command, Option } from "commander";
import type { BodyInputOf } from "../../../shared/model/api/endpoints.js";
import type { RestartReply } from "../../../shared/model/api/views.js";
import type { BulkTaskAction } from "../../../shared/model/bulk-action.js";
import type { BelfryClient, CallOptions, TaskActionRequest } from "../../sdk/index.js";
import { describeAction } from "../action-view.js";
import { confirm, mayAsk, YES_OPTION } from "../confirm.js";
import { connect } from "../connect.js";
import { addFields, addIfMatch, DRY_RUN, refuseFlags, requestBodyOf } from "../fields.js";
import { AS_OF_OPTION, chosenRun } from "../find-run.js";
import { addParameterFlags, scriptOf, withParameters } from "../parameters.js";
import { answer, oneLine } from "../print.js";
import { answerRun } from "../run-now.js";
import { addTaskSelection, type SelectedTasks, selectionOf } from "../task-selection.js";
import { answerTask, RUN_ARGUMENT } from "../task-view.js";
import { WAIT_OPTION } from "../wait.js";

type Action = BulkTaskAction["action"];
type Warnings = RestartReply["warnings"];
type Flags = CallOptions & { note?: string };

const FOR_ONE_TASK = [
  "--as-of",
  "--at",
  "--parameter",
  "--null",
  "--keep-succeeded",
  "--from-step",
  "--wait",
  "--if-match",
];
/** Each takes a request of its own. */
const MAX_CHECKED_FOR_WARNINGS = 100;

export function register(program: Command): void {
  const onTasks = (action: Action, description: string, nameMeans: string): Command =>
    addFields(addIfMatch(addTaskSelection(program.command(action))), [DRY_RUN])
      .description(description)
      .argument("[task...]", `tasks' ids, or jobs' names for their ${nameMeans}`)
      .option(...YES_OPTION);

  addFields(
    addParameterFlags(onTasks("restart", "run ended tasks again, and then their followers", "last run that started")),
    [
      ["--at <time>", "at", "default: now"],
      ["--keep-succeeded", "keepSucceeded", "a chain does not run again the steps that succeeded"],
      ["--from-step <step>", "fromStep", "the same, but this step and those after it do run again"],
    ],
  )
    .option(...AS_OF_OPTION)
    .addOption(new Option(...WAIT_OPTION).conflicts("dryRun"))
    .action(restart);

  addIfMatch(program.command("resolve"))
    .description("set an ended task's result by hand, without running it")
    .argument(...RUN_ARGUMENT)
    .requiredOption("-s, --status <status>", "finished, error or passed")
    .requiredOption("--note <text>", "what you checked, and why this is the true result")
    .option(...AS_OF_OPTION)
    .action(
      async (
        reference: string,
        { status, note, ifMatch }: BodyInputOf<"resolveTask"> & CallOptions,
        command: Command,
      ) => {
        const id = await chosenRun(command, reference);
        answerTask(command, await connect(command).tasks.resolve(id, { status, note }, { ifMatch }));
      },
    );

  onTasks("acknowledge", "take failures off the overview", "last run that started")
    .option("--note <text>", "what is being done about it")
    .option(...AS_OF_OPTION)
    .action(async (references: string[], { note, ifMatch }: Flags, command: Command) => {
      const id = await onlyTask(command, references);
      if (id === undefined || isDryRun(command)) return actOnMany(command, "acknowledge", id ? [id] : references);
      answerTask(command, await connect(command).tasks.acknowledge(id, { note }, { ifMatch }));
    });

  onTasks("kill", "stop tasks that have started, or give up their retries", "run that is under way").action(
    async (references: string[], { ifMatch }: Flags, command: Command) => {
      const id = await onlyTask(command, references);
      if (id === undefined || isDryRun(command)) return actOnMany(command, "kill", references);
      answerTask(command, await connect(command).tasks.kill(id, { ifMatch }));
    },
  );
}

function isDryRun(command: Command): boolean {
  return requestBodyOf(command).dryRun === true;
}

/** The one task that the command line names, or undefined if it selects many. */
async function onlyTask(command: Command, references: string[]): Promise<string | undefined> {
  const [first, second] = selectionOf(command, references).ids ?? [];
  if (first !== undefined && second === undefined) return chosenRun(command, first);
  refuseFlags(command, FOR_ONE_TASK, "is for one task, not for several or for a filter");
  return undefined;
}

async function restart(references: string[], { ifMatch }: Flags, command: Command): Promise<void> {
  const reference = await onlyTask(command, references);
  if (reference === undefined) return actOnMany(command, "restart", references);
  const client = connect(command);
  const body = await withParameters(requestBodyOf(command), command, client, async () =>
    scriptOf(await client.tasks.get(reference)),
  );
  const plan =
    mayAsk(command) && !isDryRun(command)
      ? await client.tasks.restart(reference, { ...body, dryRun: true }, { ifMatch })
      : undefined;
  if (plan?.warnings.length) {
    warn(plan.warnings);
    await confirm("Restart it anyway?");
  }
  // A job's name could have moved on to its next run while the question was open.
  const reply = await client.tasks.restart(plan?.items[0]?.id ?? reference, body, { ifMatch });
  if (!plan) warn(reply.warnings);
  await answerRun(command, reply);
}

async function actOnMany(command: Command, action: Action, references: string[]): Promise<void> {
  refuseFlags(command, ["--if-match"], "does not go with --dry-run");
  const client = connect(command);
  const selection = selectionOf(command, references);
  const request = { ...selection, action, note: command.opts<Flags>().note, dryRun: isDryRun(command) };
  if (action === "restart" || (mayAsk(command) && !request.dryRun))
    await checkFirst(command, client, request, selection);
  answer(command, await client.tasks.act(request), (reply) => describeAction(request, "task", reply));
}

/** Shows the warnings of a restart. At a terminal it asks if there are any, or if a filter chose the tasks. */
async function checkFirst(
  command: Command,
  client: BelfryClient,
  request: TaskActionRequest & { action: Action },
  { ids }: SelectedTasks,
): Promise<void> {
  const dry = { ...request, dryRun: true };
  const plan = await client.tasks.act(dry);
  const warnings: Warnings = [];
  for (const id of request.action === "restart" ? plan.items.slice(0, MAX_CHECKED_FOR_WARNINGS) : []) {
    const found = await client.tasks.restart(id, { dryRun: true });
    warnings.push(...found.warnings.map(({ code, detail }) => ({ code, detail: `Task ${id}: ${detail}` })));
  }
  warn(warnings);
  if (request.dryRun || !mayAsk(command) || plan.count === 0 || (ids && warnings.length === 0)) return;
  await confirm(`${describeAction(dry, "task", plan)}\nGo on?`);
}

function warn(warnings: Warnings): void {
  for (const { code, detail } of warnings) console.error(oneLine(`Warning: ${detail} [${code}]`));
}
