import type { Command } from "commander";
import type { CallOptions, Task } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { refusal } from "../failure.js";
import { addFields, addIfMatch, requestBodyOf } from "../fields.js";
import { answer } from "../print.js";
import { stepsOf, summaryOf, TASK_ARGUMENT } from "../task-view.js";
import { number } from "../values.js";

export function register(program: Command): void {
  addFields(addIfMatch(program.command("step")), [
    ["--skip", "skip", "it succeeds without running; --no-skip undoes that"],
    ["--pause", "pause", "once it has run, it does not count as completed until --no-pause"],
    ["--pause-before", "pauseBefore", "it does not run until --no-pause-before"],
    ["--state <state>", "state", "not_started, running, succeeded, failed or stopped", (text) => text.toUpperCase()],
    ["--error-code <n>", "errorCode", "with --state failed", number],
  ])
    .description("skip, pause, start or settle a step of a chain")
    .argument(...TASK_ARGUMENT)
    .argument("<step>", '"belfry show" lists them')
    .action(async (id: string, step: string, { ifMatch }: CallOptions, command: Command) => {
      const change = requestBodyOf(command);
      if (Object.keys(change).length === 0)
        throw refusal('Say what to change; "belfry step --help" lists it.', "usage");
      const task = await connect(command).tasks.changeStep(id, step, change, { ifMatch });
      answer(command, task, (chain: Task) => `${summaryOf(chain)}\n${stepsOf(chain)}`);
    });
}
