import type { Command } from "commander";
import type { BatchRequest, Task, TaskRequest } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { refusal } from "../failure.js";
import { addAnyField, addFields, isBody, type RequestBody, requestBodyOf } from "../fields.js";
import { ENCODING_OPTION, readDocument } from "../input-file.js";
import { addLabelFlags, withLabels } from "../labels.js";
import { answerList } from "../pages.js";
import { addParameterFlags, withParameters } from "../parameters.js";
import { addTaskFields } from "../task-fields.js";
import { TASK_COLUMNS } from "../task-view.js";
import { answerOrWait, WAIT_OPTION, waitFor } from "../wait.js";

interface Flags {
  file?: string;
  encoding?: string;
  wait?: boolean;
  idempotencyKey?: string;
}

export function register(program: Command): void {
  const command = program
    .command("submit")
    .summary("submit a task, or a batch of them")
    .description("Submits a task: for now, unless a schedule is given. With a batch, the flags hold for each task.")
    .argument("[script]", "NAME, or OWNER.NAME")
    .option("-f, --file <file>", "a task, or a list of tasks, as JSON or YAML; - is standard input")
    .option(...ENCODING_OPTION)
    .option(...WAIT_OPTION)
    .option("--idempotency-key <key>", "a second submit with this key adds no task");
  addFields(addLabelFlags(addParameterFlags(command), false), [
    ["--name <name>", "name", "names the job; the name then stands for its open task"],
    ["--copy-flow-from <task>", "copyFlowFrom", "copy the tasks beneath that one, to follow this one"],
  ]);
  addAnyField(addTaskFields(command), false).action(submit);
}

async function submit(script: string | undefined, flags: Flags, command: Command): Promise<void> {
  const { file, encoding, idempotencyKey, wait } = flags;
  if (script === undefined && file === undefined) throw refusal("Name a script, or give --file.", "usage");
  const document = file === undefined ? {} : await readDocument(file, encoding);
  const client = connect(command);
  const request = async (entry: unknown): Promise<RequestBody> => {
    if (!isBody(entry)) throw refusal(`${file} must hold a task's fields, or a list of tasks.`, "bad-file");
    const body = requestBodyOf(command, script === undefined ? entry : { ...entry, script });
    return withParameters(withLabels(body, command), command, client, () => String(body.script ?? ""));
  };

  const batch = Array.isArray(document) ? { tasks: document } : document;
  if (!isBody(batch) || !Array.isArray(batch.tasks)) {
    const task = await client.tasks.submit((await request(document)) as TaskRequest, { idempotencyKey });
    return answerOrWait(command, task);
  }
  const tasks = (await Promise.all(batch.tasks.map(request))) as BatchRequest;
  const { items } = await client.call("submitBatch", { body: { ...batch, tasks }, idempotencyKey });
  answerList(command, wait ? await waitForAll(command, items) : items, TASK_COLUMNS, "No tasks.");
}

async function waitForAll(command: Command, tasks: Task[]): Promise<Task[]> {
  const ended: Task[] = [];
  for (const { id } of tasks) ended.push(await waitFor(command, id));
  return ended;
}
