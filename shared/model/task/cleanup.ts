import type { Instant } from "../../calendar/index.js";
import type { DatabaseSession } from "../database-session.js";
import type { Outcome } from "../run.js";
import { type Failure, failure, MAX_FAILURE_MESSAGE_LENGTH } from "./status.js";
import type { Cleanup, CurrentLeg } from "./task.js";

// A database goes on with a statement after its client has died. So when a SQL program ends unknown, the task keeps its
// slot for one more leg, which ends the session. Only then is the end recorded.

const MAX_FAILED_CLEANUPS = 2;

/** The leg that ends `session`, after a leg that ended unknown with `error`. It runs on `agent`, or in the runner. */
export function cleanupRun(
  run: CurrentLeg,
  session: DatabaseSession,
  error: Failure,
  agent: string | undefined,
  now: Instant,
): CurrentLeg {
  const cleanup = { session, error, failures: 0, wasInContainer: run.container };
  return { ...run, since: now, agent, container: undefined, direct: undefined, misses: 0, cleanup };
}

/** Returns what comes after a cleanup leg: another cleanup leg, or the outcome to record for the attempt. */
export function afterCleanup(run: CurrentLeg, cleanup: Cleanup, outcome: Outcome, now: Instant): CurrentLeg | Outcome {
  const { number, connection } = cleanup.session;
  const session = `session ${number} on ${connection}`;
  if (!("error" in outcome)) return unknown(cleanup.error, `Its ${session} has ended.`);
  // The runner's time ran out while the server still listed the session, so the slot is still in use.
  const failures = cleanup.failures + (outcome.error.code === "time-limit" ? 0 : 1);
  if (failures < MAX_FAILED_CLEANUPS) {
    const container = (cleanup.wasInContainer && failures > 0) || undefined;
    return { ...run, since: now, agent: undefined, container, misses: 0, cleanup: { ...cleanup, failures } };
  }
  const why = outcome.error.message.slice(0, 300);
  return unknown(
    cleanup.error,
    `Belfry could not find out whether its ${session} has ended, so it may still be running: ${why}`,
  );
}

function unknown({ code, message }: Failure, addition: string): Outcome {
  const kept = message.slice(0, MAX_FAILURE_MESSAGE_LENGTH - addition.length - 2).replace(/\.$/, "");
  return { status: "unknown", error: failure(code, `${kept}. ${addition}`) };
}
