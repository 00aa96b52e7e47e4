import { runnersIn } from "../../model/admission.js";
import { SECOND } from "../../model/clock.js";
import { askForRunners, defaultRunnerLimit, RUNNER_RETRY_MS, type RunnerShares } from "../../model/runner-shares.js";
import { setDueAlarms } from "../5-follow-up/due-alarm.js";
import { type Context, logFailure, wakeLater } from "../context.js";
import { Lookups } from "../lookups.js";

/** The least that AWS gives a new account. It is assumed for as long as Lambda does not say. */
const MIN_ACCOUNT_CONCURRENCY = 10;

/** Tries to enlarge a queue's share of the runners. Returns false if the queue has to wait, and sets an alarm for that. */
export async function enlargeShare(context: Context, queue: string): Promise<boolean> {
  const { store, clock } = context;
  for (;;) {
    const stored = await store.runnerShares.get("");
    const queues = await new Lookups(store).queueStates();
    const used = new Map(queues.map(({ name, holders }) => [name, runnersIn(holders)]));
    if ((stored?.shares[queue] ?? 0) > (used.get(queue) ?? 0)) return true;
    const decision = askForRunners(stored ?? (await firstShares(context)), queue, used, clock.now());
    if (!(await store.runnerShares.replace("", stored, decision.next)).written) continue;
    if (decision.action === "grant") return true;
    if (decision.action === "reclaim") {
      await Promise.all(decision.from.map((name) => store.ledgers.invalidate(name)));
      continue;
    }
    if (decision.behind !== undefined) wakeLater(context, decision.behind);
    const at = (Math.floor(clock.now() / RUNNER_RETRY_MS) + 1) * RUNNER_RETRY_MS + SECOND;
    await setDueAlarms(context, [{ queue, at, tasks: [] }]);
    return false;
  }
}

async function firstShares(context: Context): Promise<RunnerShares> {
  const limit = await context.concurrency.runnerLimit().catch((error) => {
    context.log.error("Could not read the account's concurrency", { error });
    return defaultRunnerLimit(MIN_ACCOUNT_CONCURRENCY);
  });
  return { limit, shares: {}, waiting: {} };
}

/** Stores the limit if it has changed, as it does when a quota is raised. All shares are then handed out anew. */
export async function refreshRunnerLimit(context: Context, known: RunnerShares): Promise<void> {
  await logFailure(context, "read the account's concurrency", {}, async () => {
    const limit = await context.concurrency.runnerLimit(known.limit);
    if (limit === known.limit) return;
    await context.store.runnerShares.update("", () => ({ limit, shares: {}, waiting: {} }));
    wakeLater(context);
  });
}
