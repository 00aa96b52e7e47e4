import { type Job, nameOf, stateOf } from "../job/job.js";
import type { CatalogJob } from "./catalog.js";

export const PROBLEM_CODES = ["enabled-in-both", "interrupted", "changed-at-source", "new-at-source"] as const;

export interface MigrationProblem {
  code: (typeof PROBLEM_CODES)[number];
  sourceName: string;
  detail: string;
}

/** `job` is what Belfry has for the job at the source. `isNew` means that the source lacked it at the first cut-over. */
export function problemsOf(source: CatalogJob, job: Job | undefined, isNew: boolean): MigrationProblem[] {
  const { sourceName } = source;
  const { step, fingerprint } = job?.migration ?? {};
  const problems: MigrationProblem[] = [];
  const add = (code: MigrationProblem["code"], detail: string): void =>
    void problems.push({ code, sourceName, detail: `${sourceName} ${detail}` });
  if (job && source.enabled && stateOf(job) === "enabled")
    add("enabled-in-both", `is enabled at the source and, as ${nameOf(job)}, in Belfry, so it runs twice.`);
  if (step === "switching-off" || step === "switching-on" || source.draining) {
    const move = step === "switching-on" ? "move back" : "cut-over";
    add("interrupted", `has not finished its ${move}${source.enabled ? "" : ", so its runs are waiting"}.`);
  }
  if (step === "moved" && fingerprint !== source.fingerprint)
    add("changed-at-source", "has been changed at the source since it was moved.");
  if (!job && isNew) add("new-at-source", "is new at the source since the cut-over.");
  return problems;
}
