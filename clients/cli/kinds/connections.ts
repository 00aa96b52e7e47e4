import type { Command } from "commander";
import { connect } from "../connect.js";
import { table } from "../layout.js";
import { answer } from "../print.js";
import { answerTest } from "./answer-test.js";
import type { Family } from "./family.js";

export const connections: Family<"connections"> = {
  summary: "databases and services that programs reach",
  columns: { type: "type", url: "url", grants: "grants", description: "description" },

  extend(family) {
    family
      .command("test")
      .description("connect from where programs run")
      .argument("<name>")
      .action(async (name: string, _, command: Command) =>
        answerTest(command, await connect(command).call("testConnection", { path: { name } })),
      );
    family
      .command("signature")
      .description("show a stored procedure's arguments, as a script's parameters")
      .arguments("<name> <procedure>")
      .action(async (name: string, procedure: string, _, command: Command) =>
        answer(command, await connect(command).call("readSignature", { path: { name, procedure } }), ({ parameters }) =>
          table(
            parameters,
            { name: (row) => row.name, type: (row) => row.type, mandatory: (row) => row.mandatory === true },
            "No parameters.",
          ),
        ),
      );
  },
};
