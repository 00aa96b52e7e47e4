import type { Command } from "commander";
import type { JobAction, JobFilter } from "../../../shared/model/job/requests.js";
import type { BelfryClient, CallOptions, JobActionRequest } from "../../sdk/index.js";
import { describeAction } from "../action-view.js";
import { confirm, mayAsk, YES_OPTION } from "../confirm.js";
import { connect } from "../connect.js";
import { refusal } from "../failure.js";
import { addFields, addIfMatch, DRY_RUN, type FieldOption, refuseFlags, requestBodyOf } from "../fields.js";
import { textOf } from "../layout.js";
import { scriptOf, withParameters } from "../parameters.js";
import { answer, plain } from "../print.js";
import { addRunFlags, answerRun } from "../run-now.js";
import { JOB_FILTERS } from "./filters.js";
import { answerJob } from "./view.js";

type Action = JobAction["action"];
type Fields = Pick<JobActionRequest, "reason" | "until" | "missed" | "dryRun"> & { filter?: JobFilter };
type Request = Fields & { action: Action; all?: boolean };
type Flags = CallOptions & { all?: boolean; anyReason?: boolean };

const FOR_ONE_JOB = ["--parameter", "--null", "--as-of", "--followers", "--wait", "--if-match"];
const MAX_REASON_LENGTH = 200;

/** Each of these commands takes one job's name, or a filter for many. */
export function registerActions(jobs: Command): void {
  const onJobs = (action: Action, description: string, fields: FieldOption[]): Command => {
    const command = addFields(jobs.command(action).description(description).argument("[name]"), fields);
    const filters = JOB_FILTERS.map(([flags, path, ...rest]): FieldOption => [flags, `filter.${path}`, ...rest]);
    addFields(command.optionsGroup("In place of a name, the jobs that match:"), filters);
    return command.option("--all", "every job, without a filter").optionsGroup("Options:");
  };

  addIfMatch(
    onJobs("disable", "keep jobs from starting; a run that is under way goes on", [
      ["--reason <text>", "reason", 'why; "jobs enable --reason" then enables just these'],
      ["--until <time>", "until", "enable it again then; in the job's zone, but with a filter in UTC"],
      DRY_RUN,
    ]),
  ).action(disable);
  addIfMatch(
    onJobs("enable", "let disabled or broken jobs run again", [
      ["--reason <text>", "filter.reason", "only the jobs that were disabled for this reason"],
      ["--missed <which>", "missed", "which date that went by is still run: none (default), first or latest"],
      DRY_RUN,
    ]),
  )
    .option("--any-reason", "enable all that match, although they were disabled for different reasons")
    .action(enable);
  addRunFlags(onJobs("run", "run jobs now, beside their own dates", [])).action(run);
  addIfMatch(onJobs("delete", "delete jobs; a run that is under way goes on", [DRY_RUN]))
    .option(...YES_OPTION)
    .action(remove);
}

/** The request that selects the named job, or the jobs that the filter matches. */
function requestFor(action: Action, name: string | undefined, command: Command): Request {
  const { filter = {}, ...fields } = requestBodyOf<Fields>(command);
  const { all } = command.opts<Flags>();
  const isFiltered = all || Object.keys(filter).some((key) => key !== "reason");
  if (name !== undefined && isFiltered) throw refusal("Name a job or give a filter, not both.", "usage");
  if (name !== undefined) return { ...fields, action, filter: { ...filter, names: [name] } };
  if (!isFiltered && filter.reason === undefined) {
    throw refusal(`Name a job, or give a filter or --all; "belfry jobs ${action} --help" lists them.`, "usage");
  }
  refuseFlags(command, FOR_ONE_JOB, "is for one job, not for a filter");
  return { ...fields, action, filter, all };
}

async function act(command: Command, request: Request): Promise<number> {
  refuseFlags(command, ["--if-match"], "does not go with --dry-run");
  const reply = await connect(command).jobs.act(request);
  answer(command, reply, () => describeAction(request, "job", reply));
  return reply.count;
}

async function disable(name: string | undefined, { ifMatch }: Flags, command: Command): Promise<void> {
  const request = requestFor("disable", name, command);
  const { until, dryRun, filter = {} } = request;
  if (name !== undefined && !dryRun) {
    return answerJob(
      command,
      await connect(command).jobs.disable(name, { reason: request.reason, until }, { ifMatch }),
    );
  }
  const reason = request.reason ?? reasonFor(filter);
  if ((await act(command, { ...request, reason })) === 0 || dryRun) return;
  console.error(`To enable just these again: belfry jobs enable --reason ${plain(shellWord(reason))}`);
}

/** Jobs that are disabled together always get a reason, which tells them from those that were disabled before. */
function reasonFor(filter: JobFilter): string {
  const words = Object.entries(filter).map(([key, value]) => `${key} ${textOf(value)}`);
  return (words.join(", ") || "all jobs").slice(0, MAX_REASON_LENGTH);
}

function shellWord(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

async function enable(name: string | undefined, { ifMatch, anyReason }: Flags, command: Command): Promise<void> {
  const request = requestFor("enable", name, command);
  const { missed, dryRun, filter = {} } = request;
  const client = connect(command);
  if (filter.reason !== undefined) refuseFlags(command, ["--any-reason", "--if-match"], "does not go with --reason");
  else if (name === undefined && !anyReason) await refuseMixedReasons(client, filter);
  else if (name !== undefined && !dryRun)
    return answerJob(command, await client.jobs.enable(name, { missed }, { ifMatch }));
  await act(command, request);
}

/** Enabling a whole queue must not also enable the one job in it that someone had stopped for another reason. */
async function refuseMixedReasons(client: BelfryClient, filter: JobFilter): Promise<void> {
  const state = (["disabled", "broken"] as const).filter((each) => filter.state?.includes(each) ?? true);
  if (state.length === 0) return;
  let first: { name: string; why: string } | undefined;
  for await (const { name, disabled } of client.jobs.list({ ...filter, state, limit: 1000 })) {
    const why = !disabled
      ? "is broken"
      : disabled.reason
        ? `is disabled for "${disabled.reason}"`
        : "is disabled without a reason";
    first ??= { name, why };
    if (why === first.why) continue;
    const ways = "Give --reason to enable only the jobs with that reason, or --any-reason to enable them all.";
    throw refusal(`${first.name} ${first.why}, but ${name} ${why}. ${ways}`, "different-reasons");
  }
}

async function run(name: string | undefined, _: Flags, command: Command): Promise<void> {
  const request = requestFor("run", name, command);
  if (name === undefined) return void (await act(command, request));
  const client = connect(command);
  const body = await withParameters(requestBodyOf(command), command, client, async () =>
    scriptOf(await client.jobs.get(name)),
  );
  await answerRun(command, await client.jobs.run(name, body));
}

async function remove(name: string | undefined, { ifMatch }: Flags, command: Command): Promise<void> {
  const request = requestFor("delete", name, command);
  const { jobs } = connect(command);
  if (name !== undefined && !request.dryRun) {
    await jobs.delete(name, { ifMatch });
    return answer(command, { deleted: name }, () => `Deleted the job ${name.toUpperCase()}.`);
  }
  if (mayAsk(command) && !request.dryRun) {
    const dry = { ...request, dryRun: true };
    const plan = await jobs.act(dry);
    if (plan.count > 0) await confirm(`${describeAction(dry, "job", plan)}\nGo on?`);
  }
  await act(command, request);
}
