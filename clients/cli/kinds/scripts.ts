import type { Command } from "commander";
import { connect } from "../connect.js";
import { refusal } from "../failure.js";
import { fieldAt, isBody } from "../fields.js";
import { answerList } from "../pages.js";
import type { Family } from "./family.js";

export const scripts: Family<"scripts"> = {
  summary: "what can be run",
  columns: {
    owner: "owner",
    program: "program.type",
    queue: "queue",
    disabled: "disabled",
    description: "description",
  },
  alternatives: [
    ["program.statement", "program.procedure", "program.script", "program.executable"],
    ["program.agent", "program.runOn"],
  ],
  deleteFields: [["--finished-tasks", "finishedTasks", "also delete its ended tasks"]],

  extend(family, set) {
    set
      .option("--procedure <name>", "run this export of the procedures module, or with --connection a stored procedure")
      .option("--connection <name>", "the stored procedure's database; the parameters are read from its signature");
    family
      .command("values")
      .description("list the values that a parameter offers")
      .arguments("<script> <parameter>")
      .action(async (name: string, parameter: string, _, command: Command) => {
        const { items } = await connect(command).call("listValues", { path: { name, parameter } });
        answerList(command, items, { value: (row) => row.value, display: (row) => row.display }, "No values.");
      });
  },

  async prepare(body, command, client) {
    const { procedure, connection } = command.opts<{ procedure?: string; connection?: string }>();
    if (procedure === undefined) {
      if (connection === undefined) return body;
      throw refusal("--connection goes with --procedure. Other programs take --program-connection.", "usage");
    }
    const rest = isBody(body.program) ? body.program : {};
    if (connection === undefined) return { ...body, program: { ...rest, type: "procedure", name: procedure } };
    const parameters =
      body.parameters ?? (await client.call("readSignature", { path: { name: connection, procedure } })).parameters;
    return { ...body, parameters, program: { ...rest, type: "sql", connection, procedure } };
  },

  displaced(patch, { program }) {
    const isOtherType = (fieldAt(patch, "program.type") ?? program.type) !== program.type;
    return isOtherType ? Object.keys(program).map((field) => `program.${field}`) : [];
  },
};
