import type { Command } from "commander";
import type { Capacity } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { record } from "../layout.js";
import { answer } from "../print.js";

function describe({ runners, containers }: Capacity): string {
  return record([
    ["Runners", `${runners.inUse} of ${runners.limit} in use`],
    ["Lambda concurrency", `${runners.account} unreserved in the account`],
    ["Containers", containers ? "available" : "not deployed; see the construct's prop containers"],
  ]);
}

export function register(program: Command): void {
  program
    .command("capacity")
    .description("show how many runners are in use, and whether there are containers")
    .action(async (_, command: Command) => answer(command, await connect(command).capacity(), describe));
}
