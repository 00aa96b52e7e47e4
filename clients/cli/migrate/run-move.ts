import type { Command } from "commander";
import type { JobProgress } from "../../../shared/model/api/migration.js";
import { jobsNamed } from "../../../shared/model/migration/names.js";
import { withCause } from "../../../shared/time/with-cause.js";
import { counted } from "../../../shared/time/words.js";
import { ApiError } from "../../sdk/index.js";
import { confirm } from "../confirm.js";
import { connect } from "../connect.js";
import { refusal } from "../failure.js";
import { table, time } from "../layout.js";
import { answer, plain, print, wantsJson } from "../print.js";
import { barOf, ProgressLine } from "../progress-line.js";
import { describePlan, section } from "./describe-plan.js";
import { type MigrateFlags, optionsIn, readPlan } from "./run-plan.js";

const STATEMENTS = "These statements switch the jobs at the source, each at a moment between two of its runs:";

export async function runCutOver(source: string, flags: MigrateFlags, command: Command): Promise<void> {
  const client = connect(command);
  const options = optionsIn(flags);
  const plan = await readPlan(client, source, { ...options, jobs: flags.job });
  const chosen = plan.jobs.filter(({ action }) => action !== "stay" && action !== "none");
  const statements = chosen.flatMap((job) => (job.sourceEnabled ? job.statements.off : []));
  show(command, [describePlan(plan), "", ...section(STATEMENTS, statements)]);
  // A job that stays anyway must not keep the others from moving.
  const grants = chosen.length > 0 ? [...new Set(chosen.flatMap((job) => job.grants))] : plan.grants;
  if (!flags.anyway) demandGrants(plan.source.name, grants);

  // A job whose move was interrupted is finished, even if it could not be moved as it is now.
  const interrupted = new Set(
    plan.problems.filter(({ code }) => code === "interrupted").map(({ sourceName }) => sourceName),
  );
  const unfinished = plan.staying.filter(({ sourceName }) => interrupted.has(sourceName));
  const sourceIds = [...chosen, ...unfinished].map(({ sourceId }) => sourceId);
  if (sourceIds.length > 0 && !flags.yes)
    await ask(`Move ${counted(sourceIds.length, "job")} from ${plan.source.name} to Belfry?`);
  const moved = await withProgress(sourceIds.length, (onProgress) =>
    client.migrations.cutOver(source, { ...options, sourceIds }, { onProgress }),
  );
  const staying = plan.staying
    .filter((job) => !unfinished.includes(job))
    .map(({ reasons, ...job }): JobProgress => ({ ...job, status: "stays", detail: reasons.join(" ") }));
  report(command, [...moved, ...staying], statements, "at the source");
}

export async function runBack(
  source: string,
  { job: names, agent, anyway, yes }: MigrateFlags,
  command: Command,
): Promise<void> {
  const client = connect(command);
  const where = source.toUpperCase();
  const all = (await client.migrations.jobs(source).all()).map((job) => ({ ...job, id: job.sourceId }));
  if (all.length === 0) throw refusal(`No job in Belfry has been moved from ${where}.`, "unknown-job");
  const request = {
    agent,
    anyway,
    sourceIds: (names ? jobsNamed(all, names, `that came from ${where}`) : all).map(({ id }) => id),
  };
  const planned = await client.migrations.back(source, { ...request, dryRun: true });
  const statements = planned.flatMap((job) => job.statements ?? []);
  show(command, [tableOf(planned), "", ...section(STATEMENTS, statements)]);
  demandGrants(where, [...new Set(planned.flatMap(({ grants = [] }) => grants))]);
  const count = planned.filter(({ status }) => status === "working").length;
  if (count > 0 && !yes) await ask(`Move ${counted(count, "job")} from Belfry back to ${where}?`);
  const moved = await withProgress(planned.length, (onProgress) =>
    client.migrations.back(source, request, { onProgress }),
  );
  report(command, moved, statements, "in Belfry");
}

/** With --json, standard output is kept for the result. */
function show(command: Command, lines: string[]): void {
  if (wantsJson(command)) console.error(plain(lines.join("\n")));
  else print(lines.join("\n"));
}

/** The answer may come through a pipe. A script that gives none is told what it needs. */
async function ask(question: string): Promise<void> {
  try {
    await confirm(question);
  } catch (error) {
    if (process.stdin.isTTY) throw error;
    console.error();
    throw withCause(refusal("Nothing was changed. Give --yes to go on without being asked.", "not-confirmed"), error);
  }
}

function demandGrants(source: string, grants: string[]): void {
  if (grants.length === 0) return;
  const detail = `Nothing was changed. The user of ${source} needs more rights. Run this as an administrator of the database:`;
  throw refusal([detail, ...grants.map((grant) => `  ${grant}`)].join("\n"), "missing-grant");
}

async function withProgress(
  total: number,
  move: (onProgress: (job: JobProgress) => void) => Promise<JobProgress[]>,
): Promise<JobProgress[]> {
  const line = new ProgressLine();
  const details = new Map<string, string>();
  let ended = 0;
  const onProgress = ({ sourceId, sourceName, status, detail }: JobProgress): void => {
    if (status !== "working" && status !== "waiting") ended++;
    if (details.get(sourceId) === detail) return;
    details.set(sourceId, detail);
    line.show(
      `${barOf((100 * ended) / total)} ${ended} of ${total}  ${sourceName}: ${detail}`,
      `${sourceId} ${detail}`,
    );
  };
  try {
    return await move(onProgress);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    const { status, code, message, fields } = error;
    const detail = `It stopped part of the way, so some jobs may be waiting. Run the same command again to go on.\n${message}`;
    throw withCause(new ApiError({ status, code, detail, fields }), error);
  } finally {
    line.clear();
  }
}

function tableOf(items: JobProgress[]): string {
  const columns = {
    "at the source": (job: JobProgress) => job.sourceName,
    "in Belfry": (job: JobProgress) => job.name,
    "first run": (job: JobProgress) => time(job.firstRunAt),
    state: ({ status, detail }: JobProgress) =>
      status === "stays" ? `Stays. ${detail}` : status === "failed" ? `Failed. ${detail}` : detail,
  };
  return table(items, columns, "There was nothing to move.");
}

function report(command: Command, items: JobProgress[], statements: string[], whereTheyStay: string): void {
  const count = (wanted: JobProgress["status"]): number => items.filter(({ status }) => status === wanted).length;
  const failed =
    count("failed") > 0 ? `, ${count("failed")} failed. Fix the cause, and run the same command again` : "";
  const totals = `${count("done")} done, ${count("stays")} left ${whereTheyStay}${failed}.`;
  answer(command, { items, statements }, () => `${tableOf(items)}\n${totals}`);
  if (count("failed") > 0) process.exitCode = 1;
}
