import { parseDuration } from "../calendar/index.js";
import { MINUTE, SECOND } from "../model/clock.js";
import type { Body } from "../model/manifest.js";
import { longestSleepIn } from "./bodies.js";
import type { Look } from "./dates.js";
import type { FoundEntry, ImportResult } from "./import-result.js";
import { referencesOf } from "./order.js";
import { isJob } from "./report.js";

/** The runner has 15 minutes, and stops a program 20 seconds before they are over. */
export const MAX_RUNNER_MS = 14 * MINUTE + 40 * SECOND;
const LIMIT = "cut off after 14 min 40 s, as the runner's time limit is 15 minutes";
const ADVICE = "Import with --run-on container, or --run-on AGENT, to run SQL without a time limit.";

/** Has every SQL script in the files run on this agent or group of agents, or in a container if it is CONTAINER. */
export function runSqlOn(imported: ImportResult, agent: string): void {
  const scripts = [...imported.entries.values()].filter(
    ({ section, body }) => section === "scripts" && isSqlOnRunner(body?.program),
  );
  const [first] = scripts;
  if (!first) return;
  const place = agent === "CONTAINER" ? { runOn: "container" } : { agent };
  for (const { body } of scripts) if (body) body.program = { ...(body.program as Body), ...place };
  if (agent === "CONTAINER") return;
  if (imported.existing("groups", agent) || imported.entries.has(`groups/${agent}`)) return;
  imported.ensure("agents", agent, first.place);
  if (!imported.settings.existing || imported.existing("agents", agent)) return;
  const detail = `The agent ${agent} is new, and SQL jobs wait until it runs. Start it, or correct --run-on.`;
  imported.warn(first.place, detail, scripts, "general");
}

function isSqlOnRunner(program: unknown): program is { statement?: string } {
  const { type, agent, runOn } = (program ?? {}) as Body;
  return type === "sql" && agent === undefined && runOn === undefined;
}

/** The SQL programs that a job has the runner run, also as steps of a chain. */
function runnerProgramsOf(job: FoundEntry, look: Look): { statement?: string }[] {
  const scriptsOf = (entry: Pick<FoundEntry, "section" | "name" | "body">): string[] =>
    referencesOf(entry).flatMap(({ sections, name }) => (sections[0] === "scripts" ? [name] : []));
  const names = new Set(scriptsOf(job));
  const programs: unknown[] = [];
  for (const name of names) {
    const body = look("scripts", name) ?? {};
    programs.push(body.program);
    if ((body.program as Body | undefined)?.type !== "chain") continue;
    for (const step of scriptsOf({ section: "scripts", name, body })) names.add(step);
  }
  return programs.filter(isSqlOnRunner);
}

/** What in the source shows that a run can outlast the limit. */
function signOfLongRuns({ body }: FoundEntry, programs: { statement?: string }[]): string | undefined {
  const { maxDuration, timeout } = body ?? {};
  const allowed = [maxDuration, timeout].find(
    (each) => typeof each === "string" && parseDuration(each) > MAX_RUNNER_MS,
  );
  if (allowed) return `may run for ${allowed} in the source`;
  const sleeps = programs.some(({ statement = "" }) => longestSleepIn(statement) > MAX_RUNNER_MS);
  return sleeps ? "sleeps for longer than the runner allows" : undefined;
}

/** A job that shows a sign of long runs gets a warning of its own. One warning covers the other SQL jobs. */
export function warnOfTimeLimit(imported: ImportResult, look: Look, accepted: FoundEntry[]): void {
  const others: FoundEntry[] = [];
  for (const job of accepted.filter(isJob)) {
    const programs = runnerProgramsOf(job, look);
    if (programs.length === 0) continue;
    const sign = signOfLongRuns(job, programs);
    if (sign)
      imported.warn(job.place, `${job.name} ${sign}, but its SQL is ${LIMIT}. ${ADVICE}`, job, "changes-effect");
    else others.push(job);
  }
  const [first] = others;
  if (first) imported.warn(first.place, `A SQL job that runs long is ${LIMIT}. ${ADVICE}`, others, "general");
}
