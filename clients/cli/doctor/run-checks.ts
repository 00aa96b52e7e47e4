import { randomBytes } from "node:crypto";
import { messageOf } from "../../../shared/model/errors.js";
import { ifFound, refusal } from "../failure.js";
import type { CheckContext, CheckResult, DoctorCheck } from "./check.js";
import { cleanUpLeftovers } from "./leftovers.js";

export type ReportLine = { check: string } & CheckResult;

export interface DoctorOptions extends Pick<CheckContext, "client" | "clock" | "signal"> {
  checks: DoctorCheck[];
  /** Gets each line as soon as the lines before it are known. */
  onLine?(line: ReportLine): void;
}

/** Runs the checks side by side, and then removes what they have created, also after an interruption. */
export async function runChecks({ checks, onLine, ...given }: DoctorOptions): Promise<ReportLine[]> {
  const { name: user, administrator } = await given.client.whoAmI();
  if (!administrator)
    throw refusal(`The doctor needs an administrator's token, and ${user} is none.`, "administrator-only");

  const removals: { what: string; remove: () => Promise<unknown> }[] = [];
  const context: CheckContext = {
    ...given,
    prefix: `DOCTOR_${randomBytes(3).toString("hex").toUpperCase()}`,
    cleanUp: (what, remove) => void removals.unshift({ what, remove }),
  };
  await cleanUpLeftovers(context, user);

  const lines: ReportLine[] = [];
  const report = (line: ReportLine): void => {
    lines.push(line);
    onLine?.(line);
  };
  const running = checks.map((check) => ({ check: check.name, results: resultsOf(check, context) }));
  for (const { check, results } of running) for (const result of await results) report({ check, ...result });

  for (const { what, remove } of removals) {
    await ifFound(remove()).catch((error: unknown) => {
      const advice = "Delete it by hand, or run the doctor again after an hour.";
      report({ check: "clean-up", status: "warning", detail: `Could not delete ${what}: ${messageOf(error)}`, advice });
    });
  }
  return lines;
}

async function resultsOf(check: DoctorCheck, context: CheckContext): Promise<CheckResult[]> {
  try {
    return await check.run(context);
  } catch (error) {
    if (context.signal.aborted) return [{ status: "skipped", detail: "Interrupted." }];
    const advice = "Look in the functions' log for errors, and run the doctor again.";
    return [{ status: "failed", detail: `The check could not be made: ${messageOf(error)}`, advice }];
  }
}
