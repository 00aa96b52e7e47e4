import type { Command } from "commander";
import type { InboxView, InstallReply } from "../../../shared/model/inbox/state.js";
import { confirm, mayAsk, YES_OPTION } from "../confirm.js";
import { connect } from "../connect.js";
import { refusal } from "../failure.js";
import { table } from "../layout.js";
import { answer, plain } from "../print.js";

const PRINT_OPTION = ["--print", "change nothing, and print the statements for a DBA to run"] as const;

export function register(program: Command): void {
  const family = program.command("sql").description("let code inside a database call Belfry");
  family
    .command("install")
    .description("put the schema belfry into a database, or upgrade it")
    .argument("<connection>")
    .option(...PRINT_OPTION)
    .action(async (name: string, { print }: { print?: boolean }, command: Command) => {
      if (print) return printScript(command, name, "install");
      answer(command, await connect(command).inboxes.install(name), (reply) => installed(name.toUpperCase(), reply));
    });
  family
    .command("uninstall")
    .description("remove the schema belfry; the jobs that it made stay in Belfry")
    .argument("<connection>")
    .option(...PRINT_OPTION)
    .option("--force", "also if requests are still waiting, which are then lost")
    .option(...YES_OPTION)
    .action(async (name: string, { print, force }: { print?: boolean; force?: boolean }, command: Command) => {
      if (print) return printScript(command, name, "uninstall");
      if (mayAsk(command)) await confirm(`Remove Belfry's SQL from ${name}? Code that calls it will fail.`);
      answer(command, await connect(command).inboxes.uninstall(name, { force }), ({ before }) =>
        before === null
          ? `${name.toUpperCase()} does not have Belfry's SQL.`
          : `Removed Belfry's SQL from ${name.toUpperCase()}.`,
      );
    });
  family
    .command("status")
    .description("show when an inbox was read, and the requests that Belfry refused")
    .argument("<connection>")
    .action(async (name: string, _, command: Command) => {
      const inbox = await connect(command).inboxes.get(name);
      answer(command, inbox, statusOf);
      if (inbox.error !== null) process.exitCode = 1;
    });
}

async function printScript(command: Command, name: string, what: "install" | "uninstall"): Promise<void> {
  const { type } = await connect(command).definitions("connections").get(name);
  if (type !== "postgres" && type !== "mysql") {
    throw refusal(
      `Belfry's SQL is for PostgreSQL, MariaDB and MySQL, and ${name} is of type ${type}.`,
      "invalid-request",
    );
  }
  const { scriptFor } = await import("../../../shared/programs/sql/schema/script.js");
  answer(command, { sql: scriptFor(type, what) }, ({ sql }) => sql);
}

function installed(name: string, { before, version, notes }: InstallReply): string {
  const done =
    before === null
      ? `Installed version ${version} of Belfry's SQL in ${name}.`
      : before === version
        ? `${name} has version ${version} of Belfry's SQL already. Its routines and views were written again.`
        : `Upgraded Belfry's SQL in ${name} from version ${before} to ${version}.`;
  return [done, ...notes].join("\n");
}

function statusOf({ connection, readAt, readBy, waiting, error, refused }: InboxView): string {
  const reader = readBy === null ? "the runner" : `agent ${readBy}`;
  return [
    readAt === null
      ? `The inbox of ${connection} has not been read yet.`
      : `The inbox of ${connection} was read at ${readAt} by ${reader}. Requests that were waiting: ${waiting}.`,
    ...(error === null ? [] : [`It cannot be read now: ${plain(error)}`]),
    "",
    table(
      refused,
      {
        refused: (row) => row.id,
        created: (row) => row.createdAt,
        role: (row) => row.role,
        request: (row) => `${row.action} ${row.subject ?? ""}`,
        reason: (row) => row.error.message,
      },
      "No request has been refused.",
    ),
  ].join("\n");
}
