import type { Command } from "commander";
import type { CallOptions } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { addAnyField, addFields, addIfMatch, requestBodyOf } from "../fields.js";
import { flattened, record } from "../layout.js";
import { answer } from "../print.js";
import { number } from "../values.js";

export function register(program: Command): void {
  const settings = addFields(program.command("settings").description("show the settings, or change them"), [
    ["--paused", "paused", "start no task; --no-paused goes on"],
    ["--server-load <n>", "serverLoad", "the most load that runs at once, over all queues", number],
    ["--log-days <n>", "logDays", "how long log entries are kept", number],
    ["--heartbeat <connection>", "heartbeat.connection", "call this HTTP connection after each minute tick"],
    ["--heartbeat-path <path>", "heartbeat.path", "below the connection's URL"],
    ["--console-url <url>", "consoleUrl", "where alerts link to"],
  ]);
  addAnyField(addIfMatch(settings), true).action(async ({ ifMatch }: CallOptions, command: Command) => {
    const { settings } = connect(command);
    const patch = requestBodyOf(command);
    const result = await (Object.keys(patch).length > 0 ? settings.edit(patch, { ifMatch }) : settings.get());
    answer(command, result, () => record(flattened(result)));
  });
}
