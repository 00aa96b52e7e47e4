import type { MigrationProblem } from "../../../../shared/model/migration/problems.js";
import { counted } from "../../../../shared/time/words.js";
import { ApiError } from "../../../sdk/index.js";
import type { CheckContext, CheckResult, DoctorCheck } from "../check.js";

const MAX_PROBLEMS_SHOWN = 20;

/** Looks at each database whose jobs have been moved, for jobs that now run in both schedulers or in neither. */
export const migration: DoctorCheck = {
  name: "migration",
  async run(context) {
    const results: CheckResult[] = [];
    for await (const { source } of context.client.migrations.list({}, { signal: context.signal }))
      results.push(...(await checkSource(context, source)));
    return results;
  },
};

async function checkSource({ client, signal }: CheckContext, subject: string): Promise<CheckResult[]> {
  try {
    const jobs = await client.migrations.check(subject, {}, { signal }).all();
    const results = jobs.flatMap(({ problems }) => problems.map((problem) => resultOf(subject, problem)));
    const moved = counted(jobs.filter(({ step }) => step === "moved").length, "job");
    if (results.length === 0)
      return [{ subject, status: "ok", detail: `${moved} moved, and none runs in both places.` }];
    const shown = results
      .sort((a, b) => Number(b.status === "failed") - Number(a.status === "failed"))
      .slice(0, MAX_PROBLEMS_SHOWN);
    const more = { subject, status: "warning", advice: `"belfry migrate plan ${subject}" lists them all.` } as const;
    const rest = results.length - shown.length;
    return rest > 0 ? [...shown, { ...more, detail: `It has ${counted(rest, "more problem")}.` }] : shown;
  } catch (error) {
    if (!(error instanceof ApiError) || signal.aborted) throw error;
    // Deleting the connection is how a user says that the old scheduler is gone.
    if (error.code === "unknown-connection") return [];
    return [
      {
        subject,
        status: "warning",
        detail: error.message,
        advice: "Its jobs could not be read. Fix that, and run this again.",
      },
    ];
  }
}

function resultOf(subject: string, { code, detail }: MigrationProblem): CheckResult {
  const [cutOver, back] = ["cut-over", "back"].map((verb) => `"belfry migrate ${verb} ${subject}"`);
  if (code === "enabled-in-both" || code === "interrupted")
    return {
      subject,
      status: "failed",
      detail,
      advice: `Run ${cutOver} to have Belfry run it, or ${back} to have the source run it.`,
    };
  return { subject, status: "warning", detail, advice: `Run ${cutOver} to bring it into Belfry.` };
}
