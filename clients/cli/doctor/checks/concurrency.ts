import type { CapacityView } from "../../../../shared/model/api/views.js";
import { defaultRunnerLimit } from "../../../../shared/model/runner-shares.js";
import type { CheckResult, DoctorCheck } from "../check.js";

/** AWS gives a new account 10 or 50, and other accounts 1,000. */
const MIN_USUAL_CONCURRENCY = 100;
const RAISE_QUOTA = 'Ask Service Quotas to raise Lambda\'s "Concurrent executions".';

/** Compares Belfry's limit on runners with the account's Lambda concurrency. */
export const concurrency: DoctorCheck = {
  name: "concurrency",
  run: async ({ client, signal }) => [resultOfConcurrency((await client.call("capacity", { signal })).runners)],
};

export function resultOfConcurrency({ inUse, limit, account }: CapacityView["runners"]): CheckResult {
  const detail = `The account allows ${account} invocations at once. Belfry uses up to ${limit} for runners, and ${inUse} now.`;
  const safe = defaultRunnerLimit(account);
  if (limit > safe || limit >= account) {
    const remedy = limit > safe ? `Set runner.maxConcurrency to ${safe} or less, or leave it out.` : RAISE_QUOTA;
    const advice = `Runners can leave too little room for the API and the tick. ${remedy}`;
    return { status: limit >= account ? "failed" : "warning", detail, advice };
  }
  if (account < MIN_USUAL_CONCURRENCY)
    return { status: "warning", detail, advice: `Tasks beyond that have to wait. ${RAISE_QUOTA}` };
  return { status: "ok", detail };
}
