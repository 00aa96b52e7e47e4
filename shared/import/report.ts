import type { Difference, Finding, ImportReport, ReportedJob } from "../model/api/manifests.js";
import { holdsJobs, keyOf } from "../model/manifest.js";
import { type Place, type SkippedFinding, type Subject, UNNAMED_JOB, type WarningFinding } from "./findings.js";
import type { FoundEntry, ImportResult } from "./import-result.js";
import { fitSeriesName } from "./names.js";
import { referencesOf } from "./order.js";

const MAX_NAMED_JOBS = 5;

/** What the review made of the files. */
export interface Reviewed {
  /** By their keys, in the order of the files. A job whose end has passed is here, but is not accepted. */
  jobs: Map<string, Omit<ReportedJob, "needsALook">>;
  accepted: Map<string, FoundEntry>;
}

interface Traced extends Place {
  detail: string;
  jobs: string[];
}

export function isJob({ section }: Subject): boolean {
  return holdsJobs(section);
}

function addTo<Value>(lists: Map<string, Value[]>, key: string, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

/** Finds the jobs that a finding concerns. */
class JobIndex {
  private readonly users = new Map<string, Subject[]>();
  private readonly byLine = new Map<string, Subject[]>();

  constructor(private readonly imported: ImportResult) {
    for (const found of imported.entries.values()) {
      // A queue or agent that is made with its defaults only borrows the place of the first job that names it.
      if (found.body !== null) addTo(this.byLine, `${found.place.file}:${found.place.line}`, found);
      for (const { sections, name } of referencesOf(found)) {
        for (const section of sections) addTo(this.users, keyOf({ section, name }), found);
      }
    }
  }

  /** The jobs among these, and those that use one of them, also through a chain, calendar or group. */
  jobsUsing(subjects: Subject[]): string[] {
    const reached = new Map(subjects.map((subject) => [keyOf(subject), subject]));
    for (const [key, subject] of reached) {
      for (const user of isJob(subject) ? [] : (this.users.get(key) ?? [])) reached.set(keyOf(user), user);
      const task = subject.section === "notifications" && this.imported.entries.get(key)?.body?.task;
      if (typeof task === "string") reached.set(`series/${task}`, { section: "series", name: task });
    }
    return [...reached.values()].filter(isJob).map(({ name }) => name);
  }

  /** For a finding that names no definition: the jobs of what is defined on its line. */
  jobsAt({ file, line }: Place): string[] {
    return this.jobsUsing(this.byLine.get(`${file}:${line}`) ?? []);
  }

  /** A reader may give a job's name as the source spells it. */
  nameOf(job: string): string {
    const has = (name: string): boolean =>
      this.imported.entries.has(`series/${name}`) || this.imported.entries.has(`jobs/${name}`);
    const upper = job.toUpperCase();
    return [upper, fitSeriesName(job), fitSeriesName(job.replace(".", "_"))].find(has) ?? upper;
  }
}

/**
 * `changes` is what the server says that the import changes, if it was asked. A job that it already has does not
 * start over, so that job has no run at import.
 */
export function reportOf(
  imported: ImportResult,
  reviewed: Reviewed,
  files: string[],
  changes?: Difference[],
): ImportReport {
  const index = new JobIndex(imported);
  const changed = new Map(changes?.map((change) => [`${change.section}/${change.name}`, change]));
  const startsOver = (key: string): boolean => {
    const job = reviewed.jobs.get(key);
    return changes ? setsFirstRun(changed.get(key), job) : !imported.existingJob(job?.name ?? "");
  };

  const traceWarning = (warning: WarningFinding): Traced => ({
    ...warning,
    jobs: warning.about ? index.jobsUsing([warning.about].flat()) : index.jobsAt(warning),
  });
  const traceSkip = (skip: SkippedFinding): Traced => {
    if (skip.job === UNNAMED_JOB) return { ...skip, jobs: [] };
    if (skip.job !== undefined) return { ...skip, jobs: [index.nameOf(skip.job)] };
    return { ...skip, jobs: skip.about ? index.jobsUsing([skip.about]) : index.jobsAt(skip) };
  };
  const applies = ({ kind, about }: WarningFinding): boolean =>
    kind !== "first-run" || [about ?? []].flat().some((subject) => startsOver(keyOf(subject)));
  const ofKind = (isGeneral: boolean): Traced[] =>
    imported.warnings.filter((each) => (each.kind === "general") === isGeneral && applies(each)).map(traceWarning);
  const [warnings, skipped] = [ofKind(false), imported.skipped.map(traceSkip)];

  const concerned = new Set([...warnings, ...skipped].flatMap(({ jobs }) => jobs));
  const jobs = [...reviewed.jobs].map(([key, job]) => ({
    ...job,
    runsAtImport: job.runsAtImport && startsOver(key),
    needsALook: concerned.has(job.name),
  }));
  const importedNames = new Set([...reviewed.accepted.values()].filter(isJob).map(keyOf));
  const names = [...reviewed.jobs].flatMap(([key, { name }]) => (importedNames.has(key) ? [name] : []));
  const needALook = names.filter((name) => concerned.has(name)).length;
  const [known, order] = [new Set(names), new Map(files.map((name, at) => [name, at]))];
  const lost = new Set(skipped.flatMap((skip) => skip.jobs).filter((name) => !known.has(name)));
  const unnamed = imported.skipped.filter(({ job }) => job === UNNAMED_JOB).length;
  const listedSkips = listed(skipped, order);
  return {
    summary: {
      asTheyWere: names.length - needALook,
      needALook,
      notImported: lost.size + unnamed,
      otherSkipped: Math.max(0, listedSkips.filter((skip) => !skip.jobs).length - unnamed),
    },
    jobs,
    warnings: [...listed(warnings, order), ...listed(ofKind(true), order)],
    skipped: listedSkips,
    ignored: listed(
      imported.ignored.map((finding) => ({ ...finding, jobs: [] })),
      order,
    ),
  };
}

/** By the job's name, the warnings which say that it will not do what it did. */
export function changesOfEffect(imported: ImportResult): Map<string, string[]> {
  const changes = new Map<string, string[]>();
  const warnings = imported.warnings.filter(({ kind }) => kind === "changes-effect");
  const index = warnings.length > 0 ? new JobIndex(imported) : undefined;
  for (const { about = [], detail } of warnings) {
    for (const job of index?.jobsUsing([about].flat()) ?? []) addTo(changes, job, detail);
  }
  return changes;
}

function setsFirstRun(change: Difference | undefined, job: Pick<ReportedJob, "next"> | undefined): boolean {
  if (change?.action !== "change") return change !== undefined && change.action !== "none";
  // A job that is released goes on at its next date, unless its only run is the one that was held.
  return change.fields.some(({ path }) => path === "schedule.start" || (path === "hold" && job?.next.length === 0));
}

/** In the order of the files. Findings with one text on one line become one. */
function listed(findings: Traced[], order: Map<string, number>): Finding[] {
  const alike = new Map<string, Traced[]>();
  for (const finding of findings) addTo(alike, `${finding.file}:${finding.line}:${finding.detail}`, finding);
  return [...alike.values()]
    .flatMap((group): Finding[] => {
      const jobs = [...new Set(group.flatMap((each) => each.jobs))];
      return group.slice(0, 1).map(({ file, line, detail }) => {
        return jobs.length === 0 ? { file, line, detail } : { file, line, detail: naming(detail, jobs), jobs };
      });
    })
    .sort((a, b) => (order.get(a.file) ?? 0) - (order.get(b.file) ?? 0) || a.line - b.line);
}

/** Adds the jobs' names to a text that lacks them. */
function naming(detail: string, jobs: string[]): string {
  const text = detail.toUpperCase();
  const words = new Set(text.match(/[\w$#]+(?:\.[\w$#]+)?/g));
  if (jobs.every((job) => words.has(job) || (/[^\w$#.]/.test(job) && text.includes(job)))) return detail;
  const more = jobs.length > MAX_NAMED_JOBS ? ` and ${jobs.length - MAX_NAMED_JOBS} more` : "";
  return `${detail.replace(/(?<![.?])$/, ".")} This concerns ${jobs.slice(0, MAX_NAMED_JOBS).join(", ")}${more}.`;
}
