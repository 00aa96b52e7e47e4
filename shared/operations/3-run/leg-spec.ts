import { NO_CONTAINERS } from "../../model/container.js";
import { secretsOf } from "../../model/definitions/connection-url.js";
import { runsInContainer } from "../../model/definitions/program.js";
import { BelfryError, conflict, notFound } from "../../model/errors.js";
import { splitName } from "../../model/names.js";
import { acceptParameters } from "../../model/parameters/index.js";
import type { Checkpoint, Child, LegSpec, Outcome } from "../../model/run.js";
import { stepsOf } from "../../model/task/chain.js";
import { statusForFollowers } from "../../model/task/flow.js";
import { plannedStartOf } from "../../model/task/jitter.js";
import { checksOf, defaultsOf, secretsIn } from "../../model/task/parameters.js";
import { failure, isEnd } from "../../model/task/status.js";
import { asOfOf, type CurrentLeg, type Task, zoneOf } from "../../model/task/task.js";
import { legId } from "../../store/runs.js";
import type { Services } from "../context.js";
import { Lookups } from "../lookups.js";
import { connectionFor, openNamed } from "../open-connection.js";
import { openValues } from "../tasks/parameters.js";
import { placementOf } from "../tasks/placement.js";

export type FailedOutcome = Extract<Outcome, { error: unknown }>;

/**
 * Loads what a leg needs, with its secrets decrypted. If the task can no longer run, returns a failed outcome that says
 * why.
 */
export async function loadLegSpec(
  services: Services,
  task: Task,
  run: CurrentLeg,
  lookups = new Lookups(services.store),
): Promise<LegSpec | FailedOutcome> {
  try {
    return await legSpecFor(services, lookups, task, run);
  } catch (error) {
    if (error instanceof BelfryError) return { status: "error", error: failure(error.code, error.detail) };
    throw error;
  }
}

async function legSpecFor(services: Services, lookups: Lookups, task: Task, run: CurrentLeg): Promise<LegSpec> {
  const script = await lookups.find("scripts", task.script);
  if (!script) throw notFound("OSC-10008", `Script ${task.script} does not exist.`);
  const { spec } = script;
  const legSpec: LegSpec = {
    taskId: task.id,
    script: task.script,
    attempt: task.attempt,
    leg: task.leg,
    timeZone: zoneOf(task),
    createdAt: task.createdAt,
    scheduledAt: plannedStartOf(task),
    asOf: asOfOf(task),
    startedAt: task.startedAt ?? run.since,
    program: spec.program,
    parameters: {},
    secrets: [],
    checks: [],
    verdict: run.verdict,
    trace: task.options.trace ?? false,
    traceSql: task.options.traceSql ?? false,
    recovered: task.retries > 0 && task.history.at(-1)?.status === "unknown",
    resumed: run.resumed,
    children: [],
  };
  if (run.verdict) return legSpec;
  if (run.cleanup) {
    // The session must end even if the script's owner has lost the right to the connection since.
    const { session } = run.cleanup;
    const connection = await openNamed(services, lookups, session.connection);
    return { ...legSpec, program: { type: "end-session", session }, connection, secrets: secretsOf(connection) };
  }

  if (runsInContainer(spec.program) && !services.containers) throw conflict("no-containers", NO_CONTAINERS);
  // The script may have been replaced since the values were accepted.
  const given = acceptParameters(spec.parameters, await openValues(services, task, script), {
    script: task.script,
    zone: legSpec.timeZone,
  });
  const values = { ...defaultsOf(task, spec), ...given };
  const parameters = Object.fromEntries(
    spec.parameters.map(({ name }) => [name, Object.hasOwn(values, name) ? (values[name] ?? null) : null]),
  );
  const ended = task.chain?.attempt === task.attempt ? task.chain.state.end : undefined;
  const { connection: name, members } = await placementOf(lookups, task);
  const connection =
    name === undefined ? undefined : await connectionFor(services, lookups, splitName(task.script).owner, name);
  return {
    ...legSpec,
    program: members ? { type: "group", members: members.map((member) => member.name) } : spec.program,
    connection,
    parameters,
    types: Object.fromEntries(spec.parameters.map(({ name, type }) => [name, type ?? "string"])),
    secrets: [
      ...secretsIn(parameters, spec, task.parameters.hidden?.names),
      ...(connection ? secretsOf(connection) : []),
    ],
    checks: task.target ? [] : checksOf(spec, "start"),
    checkpoint: await checkpointOf(services, task),
    destinations: task.checkpointLeg === undefined ? undefined : await destinationsOf(services, task),
    children: await childrenOf(services, task),
    chain: ended && { steps: stepsOf(task), endCode: ended.code },
  };
}

async function checkpointOf({ store, vault }: Services, { id, checkpointLeg }: Task): Promise<Checkpoint | undefined> {
  if (checkpointLeg === undefined) return undefined;
  const record = await store.runs.get(legId({ taskId: id, leg: checkpointLeg }));
  if (record?.outcome?.status !== "yielded")
    throw notFound("checkpoint-lost", "The task's checkpoint is no longer stored.");
  const { checkpoint } = record.outcome;
  return record.sealedState === undefined ? checkpoint : { ...checkpoint, state: await vault.open(record.sealedState) };
}

async function destinationsOf({ store }: Services, { id }: Task): Promise<string[]> {
  const names: string[] = [];
  for await (const name of store.output.destinations(id)) names.push(name);
  return names;
}

async function childrenOf({ store }: Services, task: Task): Promise<Child[]> {
  return (await store.tasks.getMany(Object.keys(task.children))).map(childOf);
}

export function childOf(task: Task): Child {
  const seen = statusForFollowers(task);
  return {
    id: task.id,
    script: splitName(task.script).name,
    status: isEnd(seen) ? seen : task.status,
    error: task.error ?? null,
  };
}
