import type { Instant } from "../../calendar/index.js";
import type { DatabaseSession } from "../../model/database-session.js";
import { randomId } from "../../model/ids.js";
import {
  type Child,
  childSchema,
  DEFAULT_DESTINATION,
  type ExecutionInput,
  type LegSpec,
  type Line,
  type Progress,
  type RunChannel,
  type Signals,
} from "../../model/run.js";
import { failure } from "../../model/task/status.js";
import { type CurrentLeg, stopOf, type Task } from "../../model/task/task.js";
import { callProcedure } from "../../programs/procedure/call.js";
import { type SuperviseOptions, supervise } from "../../programs/supervise.js";
import { retry } from "../../programs/supervisor/retry.js";
import type { Extent } from "../../store/output.js";
import { type LegRef, legId, type RunRecord } from "../../store/runs.js";
import type { Services } from "../context.js";
import { Lookups } from "../lookups.js";
import { type FailedOutcome, loadLegSpec } from "./leg-spec.js";
import { heartbeat, recordOutcome, recordSession, writeLines } from "./report.js";

export type RunnerDeps = Pick<SuperviseOptions, "hosts" | "executors"> & {
  sdk: object;
  /** Aborts, with the reason to give, when the platform shuts down. Lambda gives no such notice. */
  shutdown: AbortSignal;
};

/**
 * Claims a leg, runs it, and records the outcome for the Settle step to read. If the runner is invoked several times
 * for one leg, only one invocation gets the claim. A leg for an agent is checked here and then offered to the agent.
 */
export async function runLeg(
  services: Services,
  deps: RunnerDeps,
  input: ExecutionInput,
  deadline: Instant,
): Promise<void> {
  const { store, clock } = services;
  const leg: LegRef = { taskId: input.taskId, leg: input.leg };
  const lookups = new Lookups(store);
  if (input.script !== undefined) lookups.readAhead("scripts", input.script);
  const task = await store.tasks.get(leg.taskId);
  if (!task?.run || task.leg !== leg.leg) return;
  const { run } = task;
  // Work that can hit a transient error comes before the claim, so that another invocation can still take the leg.
  const prepared = stopOf(run) ?? (await prepare(services, deps, lookups, task, run));
  if (!("status" in prepared) && run.agent !== undefined)
    return store.offers.add(run.agent, { ...leg, since: run.since });

  // A SQL program must be stopped at shutdown, or its statement would keep running in the database. Other programs end
  // with this process.
  const stop = "program" in prepared && prepared.program.type === "sql" ? deps.shutdown : undefined;
  // During a shutdown the leg is left unclaimed, so that it runs when Belfry starts again.
  if (stop?.aborted) return;

  const claim = randomId() + randomId();
  const { written, stored } = await store.runs.create(legId(leg), { claim, aliveAt: clock.now(), deadline });
  if (!written) return;
  const channel = new StoreChannel(services, leg, claim, stored);
  if ("status" in prepared)
    await channel.write(DEFAULT_DESTINATION, [{ at: clock.now(), text: prepared.error.message }]);
  const outcome =
    "status" in prepared ? prepared : await supervise(prepared, { ...deps, channel, clock, deadline, stop });
  // The write is retried until the deadline, so that a short outage of the store does not make a known result unknown.
  await retry(clock, deadline - clock.now(), () =>
    recordOutcome(services, leg, channel.record, outcome, task.parameters.hidden !== undefined),
  );
}

async function prepare(
  services: Services,
  { hosts }: RunnerDeps,
  lookups: Lookups,
  task: Task,
  run: CurrentLeg,
): Promise<LegSpec | FailedOutcome> {
  const legSpec = await loadLegSpec(services, task, run, lookups);
  if ("status" in legSpec || run.agent === undefined || legSpec.checkpoint) return legSpec;
  for (const { procedure } of legSpec.checks) {
    const result = await callProcedure(hosts, services.clock, {
      procedure,
      parameters: legSpec.parameters,
      secrets: legSpec.secrets,
    });
    if ("error" in result)
      return {
        status: "error",
        error: failure("check-failed", `The check ${procedure} failed: ${result.error.message}`),
      };
  }
  return legSpec;
}

/** The runner's channel, which writes straight to the store. */
class StoreChannel implements RunChannel {
  private readonly extents: Map<string, Extent>;

  /** `record` is kept up to date, which saves a read before each write. */
  constructor(
    private readonly services: Services,
    private readonly leg: LegRef,
    private readonly claim: string,
    public record: RunRecord,
  ) {
    this.extents = new Map(leg.leg === 1 ? [[DEFAULT_DESTINATION, { lines: 0, bytes: 0 }]] : []);
  }

  async write(destination: string, lines: Line[]): Promise<void> {
    const { services, leg, extents } = this;
    // The position is fixed before any line is written, so that a repeated write lands on the same line numbers.
    const extent = extents.get(destination) ?? (await writeLines(services, leg.taskId, destination, undefined, []));
    extents.set(destination, extent);
    extents.set(destination, await writeLines(services, leg.taskId, destination, extent, lines));
  }

  async heartbeat(progress: Progress | undefined): Promise<Signals> {
    const { record, signals } = await heartbeat(this.services, this.leg, this.record, progress);
    this.record = record;
    return signals;
  }

  async recordSession(session: DatabaseSession): Promise<void> {
    this.record = await recordSession(this.services, this.leg, this.record, session);
  }

  submit(request: unknown, ordinal: number): Promise<Child> {
    const { invoker, names } = this.services;
    return invoker.call(names.children, { ...this.leg, claim: this.claim, ordinal, request }, childSchema);
  }
}
