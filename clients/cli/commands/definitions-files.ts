import type { Command } from "commander";

export function register(program: Command): void {
  program
    .command("import")
    .description("bring in the jobs of Oracle, MySQL, pg_cron, PL/SQL Scheduler or cron")
    .argument("<file...>", "SQL, crontabs, or holidays as .ics or .csv, read in order; - is standard input")
    .option("--connection <name>", "where the jobs' SQL runs")
    .option("--agent <name>", "where shell jobs run (default: LOCAL)")
    .option("--run-on <place>", "run SQL jobs in a container, or on this agent, without the runner's time limit")
    .option("--encoding <name>", "the files' encoding, such as windows-1251 (default: told from each file)")
    .option("--zone <zone>", "the zone of times that name none (default: UTC)")
    .option("--now <time>", "what SYSDATE shows, and after when the report's dates lie")
    .option("--hold", "bring every job in held; import again without it to release them")
    .option("--max-failures <count>", "hold a MySQL event after this many failures in a row (default: never)", Number)
    .option("--mail-from <address>", "the sender of notifications that name none")
    .option("--format <format>", "sql, crontab or system-crontab (default: told from each file)")
    .option("--dry-run", "only report; needs no server")
    .option("--diff", "also check against the server and show what would change, but write nothing")
    .option("--out <file>", "write a definitions file in place of importing; needs no server")
    .action(async (files, flags, command) =>
      (await import("../manifests/run-import.js")).runImport(files, flags, command),
    );

  program
    .command("apply")
    .description("show how a definitions file differs from the server, and apply it")
    .argument("<file>", "YAML or JSON; - is standard input")
    .option("--dry-run", "check and show the difference, but write nothing")
    .action(async (file, flags, command) => (await import("../manifests/run-apply.js")).runApply(file, flags, command));

  program
    .command("export")
    .description("write all definitions as YAML, without secrets")
    .option("--out <file>", "write to this file (default: standard output)")
    .action(async (flags, command) => (await import("../manifests/run-export.js")).runExport(flags, command));
}
