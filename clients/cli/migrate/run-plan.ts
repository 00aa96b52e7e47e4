import type { Command } from "commander";
import type { MoveOptions } from "../../../shared/model/api/migration.js";
import type { BelfryClient, MigrationPlanRequest } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { answer } from "../print.js";
import { barOf, ProgressLine } from "../progress-line.js";
import { describePlan, type WholePlan } from "./describe-plan.js";

export interface MigrateFlags extends MoveOptions {
  job?: string[];
  yes?: boolean;
}

export function optionsIn({ agent, to, runOn, zone, anyway }: MigrateFlags): MoveOptions {
  return { agent, to, runOn, zone, anyway };
}

export async function runPlan(source: string, flags: MigrateFlags, command: Command): Promise<void> {
  const plan = await readPlan(connect(command), source, { ...optionsIn(flags), jobs: flags.job });
  answer(command, plan, () => `${describePlan(plan)}\nNothing was changed.`);
}

/** Joins the pages of a plan. */
export async function readPlan(
  client: BelfryClient,
  source: string,
  request: MigrationPlanRequest,
): Promise<WholePlan> {
  const progress = new ProgressLine();
  let whole: WholePlan | undefined;
  const rights = new Map<string, string[]>();
  for await (const { nextCursor, ...page } of client.migrations.plan(source, request)) {
    for (const { grant, jobs } of page.missingRights) rights.set(grant, [...(rights.get(grant) ?? []), ...jobs]);
    whole = whole ? joined(whole, page) : page;
    const percent = (100 * whole.jobs.length) / page.total;
    if (nextCursor)
      progress.show(`${barOf(percent)} Read ${whole.jobs.length} of ${page.total} jobs`, `${Math.floor(percent / 10)}`);
  }
  progress.clear();
  if (!whole) throw new Error("A plan has at least one page.");
  return { ...whole, missingRights: [...rights].map(([grant, jobs]) => ({ grant, jobs })) };
}

function joined(first: WholePlan, second: WholePlan): WholePlan {
  const sum = (field: keyof WholePlan["summary"]): number => first.summary[field] + second.summary[field];
  return {
    ...first,
    summary: {
      asTheyWere: sum("asTheyWere"),
      needALook: sum("needALook"),
      notImported: sum("notImported"),
      otherSkipped: sum("otherSkipped"),
    },
    jobs: [...first.jobs, ...second.jobs],
    warnings: [...first.warnings, ...second.warnings],
    skipped: [...first.skipped, ...second.skipped],
    ignored: [...first.ignored, ...second.ignored],
    staying: [...first.staying, ...second.staying],
    grants: [...new Set([...first.grants, ...second.grants])],
    problems: [...first.problems, ...second.problems],
    calendars: { ...first.calendars, ...second.calendars },
  };
}
