import type { Command } from "commander";
import { connect } from "../connect.js";
import { addFields, requestBodyOf } from "../fields.js";
import { QUEUE_FILTER } from "../filters.js";
import { LABEL_FILTER } from "../labels.js";
import { answer } from "../print.js";

export function register(program: Command): void {
  const metrics = program.command("metrics").description("print the jobs' and queues' figures for Prometheus");
  addFields(metrics, [LABEL_FILTER, QUEUE_FILTER]).action(async (_, command: Command) =>
    answer(command, await connect(command).metrics(requestBodyOf(command)), (text) => text.trimEnd()),
  );
}
