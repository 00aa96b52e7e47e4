import type { Command } from "commander";
import type { CallOptions } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { refusal } from "../failure.js";
import { addFields, addIfMatch, refuseFlags, requestBodyOf } from "../fields.js";
import { registerActions } from "../jobs/actions.js";
import { registerBackfill } from "../jobs/backfill.js";
import { JOB_FILTERS, REASON_FILTER } from "../jobs/filters.js";
import { registerSet } from "../jobs/set.js";
import { answerJob, jobColumns, jobDetails, loadScheduleWords } from "../jobs/view.js";
import { addPaging, answerRows } from "../pages.js";
import { answer } from "../print.js";

export function register(program: Command): void {
  const jobs = program
    .command("jobs")
    .summary("list, find, change and run jobs")
    .description("Lists the jobs by name. A word that is not one of the commands below is searched for in their names.")
    .usage("[search] [options] | <command>");
  addPaging(addFields(jobs, [...JOB_FILTERS, REASON_FILTER]));
  const listFlags = jobs.options.map(({ long = "" }) => long);
  // In "jobs --queue A delete --all", the queue would not reach the command, and every job would be deleted.
  jobs.hook("preSubcommand", (_, subcommand) => refuseFlags(jobs, listFlags, `must come after "${subcommand.name()}"`));

  addPaging(addFields(jobs.command("list"), [...JOB_FILTERS, REASON_FILTER]))
    .description("list the jobs")
    .argument("[search]", "any part of a name")
    .action((_word, _flags, command: Command) => list(command));

  jobs
    .command("show")
    .description("show a job, with its recent results")
    .argument("<name>")
    .action(async (name: string, _, command: Command) => {
      const words = await loadScheduleWords();
      answer(command, await connect(command).jobs.get(name), (job) => jobDetails(job, words));
    });

  registerSet(jobs);
  addIfMatch(jobs.command("rename"))
    .description("rename a job; its history, followers and notifications go with it")
    .argument("<name>")
    .argument("<new-name>")
    .action(async (name: string, to: string, { ifMatch }: CallOptions, command: Command) =>
      answerJob(command, await connect(command).jobs.rename(name, { to }, { ifMatch })),
    );
  registerActions(jobs);
  registerBackfill(jobs);
  // This comes last, because a command that is added later would also allow excess arguments.
  jobs.allowExcessArguments().action((_, command: Command) => list(command));
}

async function list(command: Command): Promise<void> {
  const [search, ...more] = command.args;
  if (more.length > 0) {
    const known = command.commands.map((each) => each.name()).join(", ");
    throw refusal(`"belfry jobs" has no command "${search}". It has ${known}.`, "usage");
  }
  if (search !== undefined) refuseFlags(command, ["--search"], `cannot be given beside the word "${search}"`);
  const filter = requestBodyOf(command, search === undefined ? {} : { search });
  const client = connect(command);
  const whenEmpty = search ? `No job matches the search for "${search}".` : "No jobs.";
  await answerRows(
    command,
    (limit) => client.jobs.list({ ...filter, limit }),
    jobColumns(await loadScheduleWords()),
    whenEmpty,
  );
}
