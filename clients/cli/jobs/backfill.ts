import { type Command, Option } from "commander";
import { counted } from "../../../shared/time/words.js";
import type { Backfill, BackfillReply, JobBackfillRequest } from "../../sdk/index.js";
import { pause } from "../../sdk/pause.js";
import { connect, connectWithRetries } from "../connect.js";
import { refusal } from "../failure.js";
import { addFields, DRY_RUN, refuseFlags, requestBodyOf } from "../fields.js";
import { type Columns, lines, record, time } from "../layout.js";
import { answerList } from "../pages.js";
import { answer } from "../print.js";
import { barOf, ProgressLine } from "../progress-line.js";
import { count } from "../values.js";
import { EXIT_CODES } from "../wait.js";

const INTERVAL_MS = 500;
const WAIT_OPTION = [
  "-w, --wait",
  "wait for the end, and exit with 0, with 2 if a date failed, or 3 if it was cancelled",
] as const;

export function registerBackfill(jobs: Command): void {
  addFields(jobs.command("backfill"), [
    ["--from <time>", "from", "the first date, in the job's zone"],
    ["--to <time>", "to", "the last date; a date alone includes that whole day"],
    ["--redo <which>", "redo", "which dates that have run are run again: none (default), failed or all"],
    ["--limit <n>", "limit", "how many dates are under way at a time (default: 1)", count],
    ["--followers", "followers", "also run the jobs that follow it"],
    ["--newest-first", "newestFirst", "begin with the last date"],
    DRY_RUN,
  ])
    .description("run a job for its dates in a past range")
    .argument("<name>")
    .addOption(new Option(...WAIT_OPTION).conflicts("dryRun"))
    .action(start);

  jobs
    .command("backfills")
    .description("list a job's backfills, or show one")
    .argument("<name>")
    .argument("[id]")
    .option(...WAIT_OPTION)
    .action(async (name: string, id: string | undefined, _, command: Command) => {
      if (id !== undefined) return show(command, name, id);
      refuseFlags(command, ["--wait"], "needs a backfill's id");
      const items = await connect(command).jobs.backfills(name).all();
      answerList(command, items, columnsIn(await zoneOf(command, name)), "No backfills.");
    });

  jobs
    .command("cancel-backfill")
    .description("start no more dates of a backfill; those that have started go on")
    .argument("<name>")
    .argument("<id>", '"belfry jobs backfills" lists them')
    .action(async (name: string, id: string, _, command: Command) => {
      const zone = await zoneOf(command, name);
      answer(command, await connect(command).jobs.cancelBackfill(name, id), (backfill) => detailsOf(backfill, zone));
    });
}

async function zoneOf(command: Command, name: string): Promise<string | undefined> {
  return (await connect(command).jobs.get(name)).timeZone;
}

async function start(name: string, { wait }: { wait?: boolean }, command: Command): Promise<void> {
  const request = requestBodyOf<JobBackfillRequest>(command);
  if (request.from === undefined || request.to === undefined) throw refusal("Give --from and --to.", "usage");
  const zone = await zoneOf(command, name);
  const reply = await connect(command).jobs.backfill(name, request);
  if (!wait || reply.id === null) return answer(command, reply, () => describeStart(reply, zone));
  console.error(describeStart(reply, zone));
  await show(command, name, reply.id);
}

function describeStart({ id, dates, leftOut }: BackfillReply, zone: string | undefined): string {
  const rest = leftOut > 0 ? ` It leaves out ${counted(leftOut, "date")}, open or run before; see --redo.` : "";
  const total = counted(dates.length, "date");
  if (id !== null) return `Backfill ${id} runs ${total}.${rest}`;
  return lines([`The backfill would run ${total}.${rest}`, ...dates.map((date) => `  ${time(date, zone)}`)], String);
}

async function show(command: Command, name: string, id: string): Promise<void> {
  const zone = await zoneOf(command, name);
  const backfill = await (command.opts().wait
    ? waitFor(command, name, id)
    : connect(command).jobs.getBackfill(name, id));
  answer(command, backfill, () => detailsOf(backfill, zone));
}

async function waitFor(command: Command, name: string, id: string): Promise<Backfill> {
  const { jobs } = connectWithRetries(command);
  const progress = new ProgressLine();
  try {
    for (; ; await pause(INTERVAL_MS)) {
      const backfill = await jobs.getBackfill(name, id);
      if (backfill.endedAt !== null) {
        if (backfill.status === "cancelled") process.exitCode = EXIT_CODES.killed;
        else if (backfill.failed > 0) process.exitCode = EXIT_CODES.error;
        return backfill;
      }
      const percent = (100 * doneOf(backfill)) / Math.max(backfill.total, 1);
      progress.show(`${id}  ${barOf(percent)}  ${progressOf(backfill)}`, String(Math.floor(percent / 10)));
    }
  } finally {
    progress.clear();
  }
}

function doneOf({ finished, failed, skipped }: Backfill): number {
  return finished + failed + skipped;
}

function progressOf(backfill: Backfill): string {
  const { total, failed, skipped } = backfill;
  const done = `${doneOf(backfill)} of ${counted(total, "date")}`;
  return [done, failed > 0 && `${failed} failed`, skipped > 0 && `${skipped} skipped`].filter(Boolean).join(", ");
}

function columnsIn(zone: string | undefined): Columns<Backfill> {
  return {
    id: (backfill) => backfill.id,
    status: (backfill) => backfill.status,
    from: (backfill) => time(backfill.from, zone),
    to: (backfill) => time(backfill.to, zone),
    by: (backfill) => backfill.by,
    done: progressOf,
  };
}

function detailsOf(backfill: Backfill, zone: string | undefined): string {
  const { redo, limit, followers, newestFirst } = backfill;
  return record([
    ["Backfill", backfill.id],
    ["Job", backfill.job],
    ["Status", backfill.status],
    ["Reason", backfill.reason],
    ["Range", `${time(backfill.from, zone)} to ${time(backfill.to, zone)}`],
    ["Done", progressOf(backfill)],
    ["Under way", lines(backfill.active, ({ asOf, tasks }) => `${time(asOf, zone)}  ${tasks.join(", ")}`)],
    [
      "Options",
      [`redo ${redo}`, `limit ${limit}`, followers && "with followers", newestFirst && "newest first"].filter(Boolean),
    ],
    ["Started", `${time(backfill.createdAt, zone)} by ${backfill.by}`],
    ["Ended", time(backfill.endedAt, zone)],
  ]);
}
