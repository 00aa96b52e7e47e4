import pMap from "p-map";
import * as z from "zod";
import { demand, may } from "../../model/access.js";
import { sameJson } from "../../model/change.js";
import { NO_CONTAINERS } from "../../model/container.js";
import { type Definition, ownerOf } from "../../model/definitions/kinds.js";
import { type Program, runsInContainer } from "../../model/definitions/program.js";
import type { Script } from "../../model/definitions/script.js";
import { checkSession } from "../../model/definitions/session.js";
import type { ErrorCode } from "../../model/error-codes.js";
import { conflict, forbidden, invalid, parse } from "../../model/errors.js";
import { checkScriptName, qualifiedNameSchema, qualify, splitName } from "../../model/names.js";
import { checkParameterDefinitions } from "../../model/parameters/index.js";
import { remove } from "../../model/task/lifecycle.js";
import { hasEnded } from "../../model/task/task.js";
import { changeTask } from "../5-follow-up/change-task.js";
import { FAN_OUT, type Request } from "../context.js";
import { Lookups, requireDefinition } from "../lookups.js";
import { checkSteps, stepScriptsOf } from "./check-steps.js";
import type { KindRules } from "./kind-rules.js";
import { checkQueueName } from "./queues.js";
import { firstDefinition, firstJob, firstTask, grantsFor, idsOf } from "./references.js";

const MAX_PROCEDURE_NAME_LENGTH = 64;

export const scriptRules: KindRules<"scripts"> = {
  missingCode: "OSC-10008",
  followUps: [{ do: "refresh-tasks" }],
  deleteOptions: ["finishedTasks"],

  nameFor(given, caller) {
    checkScriptName(splitName(given).name);
    return qualify(parse(z.object({ name: qualifiedNameSchema }), { name: given }).name, caller.name);
  },
  toRead: (script) => ({ to: "see", script }),
  toWrite: (name) => [{ to: "develop" }, { to: "manage", script: { name } }],

  async prepare(request, name, spec, current) {
    const lookups = new Lookups(request.store);
    checkLengths(spec);
    checkParameterDefinitions(spec.parameters);
    checkStatementSource(spec);
    if (!current) await requireDefinition(lookups, "users", splitName(name).owner, "name");
    await requireDefinition(lookups, "queues", spec.queue, "queue");
    const keepsProgram = current !== undefined && sameJson(current.spec.program, spec.program);
    if (keepsProgram && !spec.sealed) demand(request.caller, { to: "read-program", script: current });
    if (!keepsProgram) await checkProgram(request, lookups, spec.program);
    if (spec.program.type === "chain" && !(keepsProgram && sameJson(current.spec.parameters, spec.parameters)))
      await checkSteps(request, lookups, name, spec, spec.program);
    for (const [index, { valuesFrom: source }] of spec.parameters.entries()) {
      if (
        !source ||
        !("connection" in source) ||
        current?.spec.parameters.some(({ valuesFrom }) => sameJson(valuesFrom, source))
      )
        continue;
      await checkConnections(
        request,
        lookups,
        [source.connection.toUpperCase()],
        "sql",
        `parameters.${index}.valuesFrom.connection`,
      );
    }
    return { spec: { ...spec, grants: await grantsFor(lookups, spec.grants, current?.spec.grants) } };
  },

  async show({ caller }, script) {
    return {
      ...splitName(script.name),
      ...(may(caller, { to: "read-program", script }) ? script.spec : withoutBody(script.spec)),
    };
  },
  forLog: (spec) => (spec.sealed ? withoutBody(spec) : spec),

  async beforeDelete(request, name, { finishedTasks }) {
    const { store, caller, clock } = request;
    const { owner } = splitName(name);
    if (owner !== caller.name && (await store.definitions("users").find(owner))) {
      throw forbidden("OSC-10027", `Only ${owner} can delete script ${name}.`);
    }
    const definition =
      (await firstDefinition(store, "scripts", (script) => stepScriptsOf(script).includes(name))) ??
      (await firstDefinition(store, "triggers", ({ spec }) => qualify(spec.task.script, ownerOf(spec)) === name)) ??
      (await firstJob(store, ({ script }) => script === name));
    if (definition) throw conflict("OSC-10026", `Script ${name} is still in use by ${definition}.`);
    const ids = (): AsyncIterable<string> => idsOf(store.tasks.list({ script: name }, { descending: true }));
    const user = await firstTask(
      store,
      ids(),
      (task) => !finishedTasks || !hasEnded(task) || (task.parent !== undefined && !task.target),
    );
    if (user) throw conflict("OSC-10026", `Script ${name} is still in use by ${user}.`);
    const purge = (id: string): Promise<unknown> =>
      changeTask(request, id, (task) => (hasEnded(task) ? remove(task, caller.name, clock.now()) : undefined));
    await pMap(ids(), purge, FAN_OUT);
  },
};

function withoutBody(spec: Script): object {
  return { ...spec, program: { type: spec.program.type } };
}

function checkStatementSource({ program, parameters }: Script): void {
  const source = program.type === "sql" ? program.statementFrom : undefined;
  if (source === undefined || parameters.some(({ name, type }) => name === source && type === "string")) return;
  throw invalid("program.statementFrom", `The script has no string parameter ${source}.`, "OSC-10009");
}

function checkLengths({ queue, program, check }: Script): void {
  checkQueueName(queue, "queue");
  const limit = (path: string, name: string | undefined, code: ErrorCode): void => {
    if (name === undefined || name.length <= MAX_PROCEDURE_NAME_LENGTH) return;
    throw invalid(path, `A procedure's name has at most ${MAX_PROCEDURE_NAME_LENGTH} characters.`, code);
  };
  limit("program.name", program.type === "procedure" ? program.name : undefined, "OSC-10041");
  limit("check.procedure", check?.procedure, "OSC-10042");
}

async function checkProgram(request: Request, lookups: Lookups, program: Program): Promise<void> {
  if (program.type === "shell") demand(request.caller, { to: "run-shell" });
  if (runsInContainer(program)) {
    if ("agent" in program && program.agent !== undefined)
      throw invalid("program.runOn", "Give agent or runOn, not both.");
    if (!request.containers) throw invalid("program.runOn", NO_CONTAINERS, "no-containers");
  }
  const agents =
    "agent" in program && program.agent
      ? await membersOf(lookups, "agents", program.agent, "program.agent")
      : undefined;
  if (!("connection" in program)) return;
  const connections = await membersOf(lookups, "connections", program.connection, "program.connection");
  if (agents?.isGroup && connections.isGroup)
    throw invalid("program.agent", "Only one of connection and agent can be a group.");
  await checkConnections(request, lookups, connections.names, program.type, "program.connection");
  if (program.type !== "sql" || !program.session) return;
  for (const name of connections.names) {
    const { spec } = await requireDefinition(lookups, "connections", name, "program.connection");
    checkSession(program.session, { name, type: spec.type });
  }
}

async function membersOf(
  lookups: Lookups,
  kind: "agents" | "connections",
  name: string,
  path: string,
): Promise<{ names: string[]; isGroup: boolean }> {
  const group = (await lookups.find(kind, name)) ? undefined : (await lookups.find("groups", name))?.spec;
  if (group?.type === kind) return { names: group.members, isGroup: true };
  await requireDefinition(lookups, kind, name, path);
  return { names: [name], isGroup: false };
}

async function checkConnections(
  { caller }: Request,
  lookups: Lookups,
  names: string[],
  use: "sql" | "http",
  path: string,
): Promise<void> {
  for (const name of names) {
    const { spec }: Definition<"connections"> = await requireDefinition(lookups, "connections", name, path);
    demand(caller, { to: "connect", connection: name, grants: spec.grants ?? [] });
    if ((spec.type === "http" || spec.type === "smtp" ? spec.type : "sql") !== use)
      throw invalid(path, `Connection ${name} is of type ${spec.type}, which ${use} cannot use.`);
  }
}

/** Whether the script's program or lists of values name this connection, agent or group. */
export function refersTo(
  { spec: { program, parameters } }: Definition<"scripts">,
  field: "connection" | "agent",
  name: string,
): boolean {
  const sources: object[] = [program, ...parameters.map(({ valuesFrom }) => valuesFrom ?? {})];
  return sources.some((source) =>
    Object.entries(source).some(([key, value]) => key === field && String(value).toUpperCase() === name),
  );
}
