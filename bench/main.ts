import { availableParallelism, cpus, loadavg, totalmem, type } from "node:os";
import { resolve } from "node:path";
import { Argument, Command, Option } from "commander";
import { messageOf } from "../shared/model/errors.js";
import { figure, type Report, type Settings, type Target, targetTable } from "./harness/report.js";
import { closeScopes } from "./harness/scope.js";
import { aws } from "./measures/aws.js";
import { backfill } from "./measures/backfill.js";
import { bundles } from "./measures/bundles.js";
import { deadlines } from "./measures/deadlines.js";
import { drain } from "./measures/drain.js";
import { idle } from "./measures/idle.js";
import { inbox } from "./measures/inbox.js";
import { jobs } from "./measures/jobs.js";
import { burst, CONTENDERS, steady } from "./measures/lateness.js";
import { migrate } from "./measures/migrate.js";
import { prediction } from "./measures/prediction.js";
import { standalone } from "./measures/standalone.js";
import { tick } from "./measures/tick.js";

const PARTS = {
  calendar: standalone("calendar", "The calendar"),
  import: standalone("import", "Importing jobs"),
  migrate,
  output: standalone("output", "Long output"),
};
const ENGINE = { steady, burst, tick, drain, jobs, backfill, idle, bundles, aws };
const MEASURES: Record<string, (settings: Settings) => Promise<Report>> = {
  ...ENGINE,
  inbox,
  deadlines,
  prediction,
  ...PARTS,
};

const command = new Command("npm run bench --")
  .description("Measures Belfry beside its peers, and prints Markdown. docs/performance.md has the method.")
  .addArgument(new Argument("[measures...]", "all when left out").choices(Object.keys(MEASURES)))
  .option("--small", "sizes that only show that a measure works", false)
  .addOption(new Option("--only <contenders...>", "whose lateness to measure").choices(Object.keys(CONTENDERS)))
  .option("--profile <folder>", "write CPU profiles of belfry local there", (folder) => resolve(folder))
  .parse();
const settings = command.opts<Settings>();
const chosen = command.args.length > 0 ? command.args : Object.keys(settings.small ? ENGINE : MEASURES);

let isStopping = false;
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.on(signal, () => {
    isStopping = true;
    void closeScopes().then(() => process.exit(1));
  });
}

console.log(
  `${availableParallelism()} cores of ${cpus()[0]?.model}, ${figure(totalmem() / 2 ** 30)} GB, ${type()}, Node ${process.version}.`,
  `The load average was ${figure(loadavg()[0] ?? 0, 1)} at the start.${settings.small ? " The sizes are small." : ""}`,
);
const targets: Target[] = [];
for (const [name, measure] of Object.entries(MEASURES)) {
  if (isStopping || !chosen.includes(name)) continue;
  try {
    const report = await measure(settings);
    for (const section of report.sections) console.log(`\n${section}`);
    targets.push(...report.targets);
  } catch (error) {
    if (isStopping) break;
    console.error(error);
    targets.push({ measure: name, target: "", result: `Failed: ${messageOf(error).split("\n")[0]}`, isMet: undefined });
    process.exitCode = 1;
  }
}
if (targets.length > 0) console.log(`\n${targetTable(targets)}`);
