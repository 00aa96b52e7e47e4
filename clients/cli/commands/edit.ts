import type { Command } from "commander";
import { connect } from "../connect.js";
import { refusal } from "../failure.js";
import { addAnyField, addFields, addIfMatch, requestBodyOf } from "../fields.js";
import { ENCODING_OPTION, readFields } from "../input-file.js";
import { addLabelFlags, withLabels } from "../labels.js";
import { addParameterFlags, scriptOf, withParameters } from "../parameters.js";
import { addTaskFields } from "../task-fields.js";
import { answerTask, TASK_ARGUMENT } from "../task-view.js";

interface Flags {
  file?: string;
  encoding?: string;
  ifMatch?: number;
}

export function register(program: Command): void {
  const command = program
    .command("edit")
    .summary("change a waiting task")
    .description("Changes the given fields of a waiting task, and no others. A switch such as --hold has a --no- form.")
    .argument(...TASK_ARGUMENT)
    .option("-f, --file <file>", "a merge patch, as JSON or YAML; - is standard input")
    .option(...ENCODING_OPTION);
  addFields(addLabelFlags(addParameterFlags(addIfMatch(command)), true), [
    ["--move-by <duration>", "moveBy", "move this one task, such as 30m or -2h"],
    ["--adjust-by <duration>", "adjust.by", "shift the date on which the schedule is based"],
    ["--adjust-date <date>", "adjust.onDate", "put it on this date, at the same time of day"],
    ["--reschedule", "reschedule", "--no-reschedule takes the date as it is, even if the schedule does not allow it"],
  ]);
  addAnyField(addTaskFields(command), true).action(edit);
}

async function edit(id: string, { file, encoding, ifMatch }: Flags, command: Command): Promise<void> {
  const fields = withLabels(requestBodyOf(command, await readFields(file, encoding)), command);
  const client = connect(command);
  const patch = await withParameters(fields, command, client, async () => scriptOf(await client.tasks.get(id)));
  if (Object.keys(patch).length === 0) throw refusal('Say what to change; "belfry edit --help" lists it.', "usage");
  answerTask(command, await client.tasks.edit(id, patch, { ifMatch }));
}
