import type { Command } from "commander";
import { DIALECTS } from "../../../shared/calendar/dialects/names.js";
import { connect } from "../connect.js";
import { addFields, type FieldOption, requestBodyOf } from "../fields.js";
import { time } from "../layout.js";
import { answer } from "../print.js";
import type { Family } from "./family.js";

export const windows: Family<"windows"> = {
  summary: "stretches of time with limits of their own",
  columns: { open: "open", "next opening": "nextOpening", duration: "duration", priority: "priority" },
  alternatives: [DIALECTS.map((dialect) => `schedule.${dialect}`)],

  extend(family) {
    const byHand = (verb: "open" | "close", fields: FieldOption[]): Command =>
      addFields(family.command(verb), fields)
        .description(`${verb} a window now`)
        .argument("<name>")
        .action(async (name: string, _, command: Command) => {
          const window = await connect(command).call(`${verb}Window`, {
            path: { name },
            body: requestBodyOf<never>(command),
          });
          const state = window.closesAt ? `open until ${time(window.closesAt)}` : "closed";
          answer(command, window, () => `${window.name} is ${state}.`);
        });
    byHand("open", [
      ["--duration <duration>", "duration", "default: the window's own"],
      ["--force", "force", "close the window that is open"],
    ]);
    byHand("close", []);
  },
};
