import type { Command } from "commander";
import type { Change } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { addFields, type FieldOption, requestBodyOf } from "../fields.js";
import { JOB_FILTER } from "../filters.js";
import { LABEL_FILTER } from "../labels.js";
import { type Columns, time } from "../layout.js";
import { addPaging, answerRows } from "../pages.js";
import { answer } from "../print.js";

const COLUMNS: Columns<Change> = {
  at: (change) => time(change.at),
  type: (change) => change.type,
  subject: (change) => change.subject,
  script: (change) => (change.task ?? change.job)?.script,
  by: (change) => change.by,
  detail: detailOf,
};

const FILTERS: FieldOption[] = [
  ["--type <a,b>", "type", "such as task.error, or task for all that begin so"],
  ["--subject <name>", "subject", "a task's id, or a job's or a definition's name"],
  ["--by <user>", "by", "made by this user"],
  ["--script <name>", "script", "of this script's tasks"],
  ["--queue <name>", "queue", "of this queue's tasks"],
  JOB_FILTER,
  LABEL_FILTER,
];

export function register(program: Command): void {
  const log = addFields(program.command("log").description("list runs and changes, newest first"), [
    ...FILTERS,
    ["--from <time>", "from", "UTC without an offset"],
    ["--to <time>", "to", "default: now"],
  ]);
  addPaging(log).action(async (_, command: Command) => {
    const client = connect(command);
    await answerRows(command, (limit) => client.log({ ...requestBodyOf(command), limit }), COLUMNS, "No entries.");
  });

  addFields(program.command("purge-log"), FILTERS)
    .description("remove entries from the log")
    .requiredOption("--before <time>", "only those before this; UTC without an offset")
    .action(async ({ before }: { before: string }, command: Command) => {
      const purged = await connect(command).purgeLog({ ...requestBodyOf(command), before });
      answer(command, { purged }, () => `Entries removed: ${purged}.`);
    });
}

function detailOf({ type, before, after, task, job }: Change): string | undefined {
  if ((job || type === "job.missed") && after && !before)
    return Object.entries(after)
      .map(([key, value]) => `${key}: ${JSON.stringify(value)}`)
      .join(", ");
  if (!before || !after) return task?.error?.message;
  const changed = (key: string): string => `${key}: ${JSON.stringify(before[key])} -> ${JSON.stringify(after[key])}`;
  return Object.keys(after).map(changed).join(", ");
}
