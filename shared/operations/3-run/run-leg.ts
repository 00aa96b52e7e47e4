import type { Instant } from "../../calendar/index.js";
import { randomId } from "../../model/ids.js";
import { DEFAULT_DESTINATION, type ExecutionInput, type LegSpec } from "../../model/run.js";
import { failure } from "../../model/task/status.js";
import { type CurrentLeg, stopOf, type Task } from "../../model/task/task.js";
import { callProcedure } from "../../programs/procedure/call.js";
import { type SuperviseOptions, supervise } from "../../programs/supervise.js";
import { type LegRef, legId, type RunRecord } from "../../store/runs.js";
import type { Services } from "../context.js";
import { Lookups } from "../lookups.js";
import { type FailedOutcome, loadLegSpec } from "./leg-spec.js";
import { StoreChannel } from "./store-channel.js";

export type RunnerDeps = Pick<SuperviseOptions, "hosts" | "executors"> & {
  sdk: object;
  /** Aborts, with the reason to give, when the platform shuts down. Lambda gives no such notice. */
  shutdown: AbortSignal;
};

/** The runner's invocation, as the run record names it. */
export type RunnerInvocation = Required<Pick<RunRecord, "deadline">> & Pick<RunRecord, "requestId">;

/** Handles the state machine's Run step. The Settle step then reads the outcome from the run record. */
export async function runLeg(
  services: Services,
  deps: RunnerDeps,
  input: ExecutionInput,
  deadline: Instant,
): Promise<void> {
  const lookups = new Lookups(services.store);
  if (input.script !== undefined) lookups.readAhead("scripts", input.script);
  const task = await services.store.tasks.get(input.taskId);
  if (task?.leg === input.leg) await claimAndRun(services, deps, lookups, task, { deadline });
}

/**
 * Claims the task's current leg, runs it, and records the outcome. If the runner is invoked several times for one leg,
 * only one invocation gets the claim. A leg for an agent is checked here and then offered to the agent. Returns the
 * run record, if the leg has one.
 */
export async function claimAndRun(
  services: Services,
  deps: RunnerDeps,
  lookups: Lookups,
  task: Task,
  invocation: RunnerInvocation,
): Promise<{ record: RunRecord; isOwn: boolean } | undefined> {
  const { store, clock } = services;
  const { run } = task;
  if (!run) return undefined;
  const leg: LegRef = { taskId: task.id, leg: task.leg };
  // Work that can hit a transient error comes before the claim, so that another invocation can still take the leg.
  const prepared = stopOf(run) ?? (await prepare(services, deps, lookups, task, run));
  if (!("status" in prepared) && run.agent !== undefined) {
    await store.offers.add(run.agent, { ...leg, since: run.since });
    return undefined;
  }

  // A SQL program must be stopped at shutdown, or its statement would keep running in the database. Other programs end
  // with this process.
  const stop = "program" in prepared && prepared.program.type === "sql" ? deps.shutdown : undefined;
  // During a shutdown the leg is left unclaimed, so that it runs when Belfry starts again.
  if (deps.shutdown.aborted) return undefined;

  const claim = randomId() + randomId();
  const { written, stored } = await store.runs.create(legId(leg), { claim, aliveAt: clock.now(), ...invocation });
  if (!written) return { record: stored, isOwn: false };
  const { deadline } = invocation;
  const channel = new StoreChannel(services, leg, claim, stored);
  if ("status" in prepared)
    await channel.write(DEFAULT_DESTINATION, [{ at: clock.now(), text: prepared.error.message }], true);
  const outcome =
    "status" in prepared ? prepared : await supervise(prepared, { ...deps, channel, clock, deadline, stop });
  return { record: await channel.finish(outcome, task.parameters.hidden !== undefined, deadline), isOwn: true };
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
