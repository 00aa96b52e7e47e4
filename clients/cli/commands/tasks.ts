import type { Command } from "commander";
import type { FlowView } from "../../../shared/model/api/views.js";
import type { Task } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { addFields, requestBodyOf } from "../fields.js";
import { AS_OF_OPTION, chosenRun } from "../find-run.js";
import { record, table } from "../layout.js";
import { addPaging, answerRows } from "../pages.js";
import { answer } from "../print.js";
import { TASK_FILTERS } from "../task-selection.js";
import { detailsOf, summaryOf, TASK_ARGUMENT, TASK_COLUMNS } from "../task-view.js";

export function register(program: Command): void {
  const tasks = addFields(program.command("tasks").description("list tasks, latest business date first"), [
    ...TASK_FILTERS,
    ["--predict", "predict", "also show when each open task is predicted to end"],
    ["--order <order>", "order", "asc or desc"],
  ]);
  addPaging(tasks).action(async (_, command: Command) => {
    const client = connect(command);
    await answerRows(
      command,
      (limit) => client.tasks.list({ ...requestBodyOf(command), limit }),
      TASK_COLUMNS,
      "No tasks.",
    );
  });

  program
    .command("show")
    .description("show a task, and what it is waiting for")
    .argument(...TASK_ARGUMENT)
    .option(...AS_OF_OPTION)
    .action(async (reference: string, _, command: Command) =>
      answer(command, await connect(command).tasks.get(await chosenRun(command, reference)), detailsOf),
    );

  program
    .command("flow")
    .description("show the flow that a task is in")
    .argument(...TASK_ARGUMENT)
    .action(async (id: string, _, command: Command) =>
      answer(command, await connect(command).tasks.flow(id), flowTable),
    );

  program
    .command("series")
    .description("show a series' counts and its open task")
    .argument("<series>", "its name, or its first task's id")
    .action(async (name: string, _, command: Command) =>
      answer(command, await connect(command).tasks.series(name), (series) =>
        record([
          ["Series", series.series],
          ["Runs", series.runs],
          ["Failures", `${series.failures}, ${series.failuresInARow} in a row now`],
          ["Complete", series.complete],
          ["Task", summaryOf(series.task)],
        ]),
      ),
    );
}

/** Numbers the tasks so that each comes after those that it waits for. */
function flowTable({ tasks, edges }: FlowView): string {
  const before = (id: string): string[] => edges.filter(({ to }) => to === id).map(({ from }) => from);
  const steps = new Map<string, number>();
  const place = (id: string): void => {
    if (steps.has(id)) return;
    before(id).forEach(place);
    steps.set(id, steps.size + 1);
  };
  for (const { id } of tasks) place(id);
  const step = ({ id }: Task): number => steps.get(id) ?? 0;
  const after = ({ id }: Task): unknown => before(id).map((earlier) => steps.get(earlier));
  return table(
    tasks.toSorted((a, b) => step(a) - step(b)),
    { step, after, ...TASK_COLUMNS },
    "No tasks.",
  );
}
