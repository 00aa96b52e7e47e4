import type { Command } from "commander";
import { YES_OPTION } from "../confirm.js";

function addSubcommand(parent: Command, name: string, description: string): Command {
  return parent
    .command(name)
    .description(description)
    .argument("<source>", "the connection to the database")
    .option("--job <name>", "only this job; can be given several times", (job, jobs: string[] = []) => [...jobs, job])
    .option("--agent <name>", "reach the database through this agent (default: as in the last cut-over)");
}

function addZone(command: Command): Command {
  return command.option("--zone <zone>", "the name of the server's zone (default: told from the server)");
}

function addAnyway(command: Command): Command {
  return command.option("--anyway", "also move jobs that would not do the same as before");
}

function addMoveOptions(command: Command): Command {
  return addAnyway(addZone(command))
    .option("--to <connection>", "where the jobs' SQL runs (default: the source)")
    .option("--run-on <place>", "run the SQL in a container, or on this agent (default: the runner, or --agent)");
}

export function register(program: Command): void {
  const migrate = program
    .command("migrate")
    .description("move the jobs of a live MySQL, MariaDB, pg_cron or Oracle to Belfry, and back");
  addMoveOptions(addSubcommand(migrate, "plan", "read the jobs, and say what cut-over would do")).action(
    async (source, flags, command) => (await import("../migrate/run-plan.js")).runPlan(source, flags, command),
  );
  addZone(
    addSubcommand(migrate, "compare", "set the source's runs beside Belfry's run times; exit with 1 if they differ"),
  )
    .option("--for <duration>", "first watch the source for this long, such as 10m")
    .action(async (source, flags, command) =>
      (await import("../migrate/run-compare.js")).runCompare(source, flags, command),
    );
  addMoveOptions(addSubcommand(migrate, "cut-over", "switch the jobs off at the source, and on in Belfry"))
    .option(...YES_OPTION)
    .action(async (source, flags, command) =>
      (await import("../migrate/run-move.js")).runCutOver(source, flags, command),
    );
  addAnyway(addSubcommand(migrate, "back", "switch the jobs off in Belfry, and on at the source"))
    .option(...YES_OPTION)
    .action(async (source, flags, command) => (await import("../migrate/run-move.js")).runBack(source, flags, command));
}
