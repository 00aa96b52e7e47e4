import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { readSources } from "../../shared/import/index.js";

/** A Wednesday. */
export const NOW = Date.parse("2027-01-06T12:00:00Z");
export const FOLDER = fileURLToPath(new URL("../fixtures/imports/", import.meta.url));
export const FIXTURES = readdirSync(FOLDER).sort();

export function fixture(name: string) {
  return readFileSync(FOLDER + name, "utf8");
}

export function read(content: string | Uint8Array, options: object = {}, existing?: object, name = "jobs.sql") {
  const { manifest, report } = readSources([{ name, content }], options, NOW, existing && { version: 1, ...existing });
  const lines = (findings) => findings.map(({ line, detail }) => `${line}: ${detail}`);
  const isOfTimeLimit = ({ detail }) => detail.startsWith("A SQL job that runs long");
  const isOfDispatch = ({ detail }) => detail.includes('dispatch: "direct"');
  const isOfClock = ({ detail }) => detail.includes("comes from the importer's clock, not from the old server");
  return {
    ...manifest,
    // `jobs` is the report's, so the manifest's section of that name is given as `onDemand`.
    onDemand: manifest.jobs,
    summary: report.summary,
    jobs: report.jobs,
    // Most short examples get the warnings of the runner's time limit and of the clock, so those are kept apart.
    warnings: lines(report.warnings.filter((each) => !isOfTimeLimit(each) && !isOfClock(each) && !isOfDispatch(each))),
    clockWarnings: lines(report.warnings.filter(isOfClock)),
    dispatch: report.warnings.find(isOfDispatch),
    timeLimit: report.warnings.find(isOfTimeLimit),
    skipped: lines(report.skipped),
    ignored: lines(report.ignored),
  };
}

/** Instants on days of 2027, given as MM-DD, at one time in UTC. */
export function on(time: string, ...days: string[]) {
  return days.map((day) => `2027-${day}T${time}Z`);
}

export function job(name: string, more = "") {
  const action = "job_type => 'PLSQL_BLOCK', job_action => 'begin work; end;'";
  return `dbms_scheduler.create_job(job_name => '${name}', ${action}${more && `, ${more}`});`;
}

export const AT_NINE = "repeat_interval => 'FREQ=DAILY;BYHOUR=9;BYMINUTE=0;BYSECOND=0'";
