import type { Instant } from "../../calendar/index.js";
import { randomId } from "../../model/ids.js";
import { childSchema, DEFAULT_DESTINATION, type Job, type RunChannel } from "../../model/run.js";
import { failure } from "../../model/task/status.js";
import { type Run, stopOf, type Task } from "../../model/task/task.js";
import { callProcedure } from "../../programs/procedure/call.js";
import { type SuperviseOptions, supervise } from "../../programs/supervise.js";
import { retry } from "../../programs/supervisor/retry.js";
import type { Extent } from "../../store/output.js";
import { type Leg, legId, type RunRecord } from "../../store/runs.js";
import type { Services } from "../context.js";
import { jobOrRefusal, type Refusal } from "./job.js";
import { pulse, recordOutcome, recordSession, writeLines } from "./report.js";

export type Workshop = Pick<SuperviseOptions, "hosts" | "executors"> & {
  sdk: object;
  /** Aborts, with the reason to give, when the platform shuts down. Lambda gives no such notice. */
  shutdown: AbortSignal;
};

/**
 * The runner's part: claims a leg, carries it out, and records the outcome for Settle to read. However often this is
 * invoked for one leg, one invocation gets the claim. A leg for an agent is checked here and then offered to it.
 */
export async function runLeg(services: Services, workshop: Workshop, leg: Leg, deadline: Instant): Promise<void> {
  const { store, clock } = services;
  const task = await store.tasks.get(leg.taskId);
  if (!task?.run || task.leg !== leg.leg) return;
  const { run } = task;
  // Anything that can fail for a passing cause comes before the claim, so that the leg can still be given to another.
  const prepared = stopOf(run) ?? (await prepare(services, workshop, task, run));
  if (!("status" in prepared) && run.agent !== undefined)
    return store.offers.add(run.agent, { ...leg, since: run.since });

  // Other programs end with this process. A statement would go on in its database.
  const stop = "program" in prepared && prepared.program.type === "sql" ? workshop.shutdown : undefined;
  // A leg that is left unclaimed runs after the next start.
  if (stop?.aborted) return;

  const claim = randomId() + randomId();
  const state = { record: await store.runs.create(legId(leg), { claim, aliveAt: clock.now(), deadline }) };
  if (state.record.claim !== claim) return;
  const channel = channelFor(services, leg, claim, state);
  if ("status" in prepared)
    await channel.write(DEFAULT_DESTINATION, [{ at: clock.now(), text: prepared.error.message }]);
  const outcome =
    "status" in prepared ? prepared : await supervise(prepared, { ...workshop, channel, clock, deadline, stop });
  // A result that is known must not become unknown while there is time to wait for the store.
  await retry(clock, deadline - clock.now(), () =>
    recordOutcome(services, leg, state.record, outcome, task.parameters.hidden !== undefined),
  );
}

async function prepare(services: Services, { hosts }: Workshop, task: Task, run: Run): Promise<Job | Refusal> {
  const job = await jobOrRefusal(services, task, run);
  if ("status" in job || run.agent === undefined || job.checkpoint) return job;
  for (const { procedure } of job.checks) {
    const result = await callProcedure(hosts, services.clock, {
      procedure,
      parameters: job.parameters,
      secrets: job.secrets,
    });
    if ("error" in result)
      return {
        status: "error",
        error: failure("check-failed", `The check ${procedure} failed: ${result.error.message}`),
      };
  }
  return job;
}

function channelFor(services: Services, leg: Leg, claim: string, state: { record: RunRecord }): RunChannel {
  const extents = new Map<string, Extent>(leg.leg === 1 ? [[DEFAULT_DESTINATION, { lines: 0, bytes: 0 }]] : []);
  return {
    async write(destination, lines) {
      // Known before any line is written, so that a write that is repeated lands on the same line numbers.
      const extent = extents.get(destination) ?? (await writeLines(services, leg.taskId, destination, undefined, []));
      extents.set(destination, extent);
      extents.set(destination, await writeLines(services, leg.taskId, destination, extent, lines));
    },
    async pulse(progress) {
      const { record, signals } = await pulse(services, leg, state.record, progress);
      state.record = record;
      return signals;
    },
    async recordSession(session) {
      state.record = await recordSession(services, leg, state.record, session);
    },
    submit: (request, ordinal) =>
      services.invoker.call(services.names.children, { ...leg, claim, ordinal, request }, childSchema),
  };
}
