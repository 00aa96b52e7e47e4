import type { Command } from "commander";
import type { ForecastItem, Listing } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { addFields, requestBodyOf } from "../fields.js";
import { JOB_FILTER, QUEUE_FILTER, SCRIPT_FILTER } from "../filters.js";
import { LABEL_FILTER } from "../labels.js";
import { type Columns, time } from "../layout.js";
import { addPaging, answerRows } from "../pages.js";

const COLUMNS: Columns<ForecastItem> = {
  scheduled: (item) => time(item.scheduledAt),
  script: (item) => item.script,
  series: (item) => item.series,
  queue: (item) => item.queue,
  task: (item) => (item.kind === "task" ? item.taskId : item.kind),
};

export function register(program: Command): void {
  const forecast = addFields(program.command("forecast").description("list all that will run"), [
    ["--from <time>", "from", "UTC without an offset (default: now)"],
    ["--to <time>", "to", "default: a week after --from"],
    SCRIPT_FILTER,
    QUEUE_FILTER,
    JOB_FILTER,
    LABEL_FILTER,
    ["--skipped", "skipped", "also list the dates that were skipped"],
  ]);
  addPaging(forecast).action(async (_, command: Command) => {
    const client = connect(command);
    const list = (limit: number): Listing<ForecastItem> => client.forecast({ ...requestBodyOf(command), limit });
    await answerRows(command, list, COLUMNS, "Nothing will run in this period.");
  });
}
