import { isOnline } from "../../model/definitions/agent.js";
import type { Target } from "../../model/definitions/group.js";
import { runsInContainer } from "../../model/definitions/program.js";
import { holdOf } from "../../model/job/job.js";
import type { Task } from "../../model/task/task.js";
import type { Instant } from "../../time/civil.js";
import type { Lookups } from "../lookups.js";
import { lookUpJobOf } from "./find-job.js";

export interface Placement {
  agent?: string;
  container?: boolean;
  connection?: string;
  /** The members of a group, on each of which the task runs a child. If this is set, the other fields are not. */
  members?: Target[];
}

/** Returns where a task's program runs. If no connection or agent has the name in the script, it may name a group. */
export async function placementOf(lookups: Lookups, { script, target }: Task): Promise<Placement> {
  const program = (await lookups.find("scripts", script))?.spec.program;
  const named = {
    connections: program && "connection" in program ? program.connection : undefined,
    agents: program && "agent" in program ? program.agent : undefined,
    ...(target && { [target.kind]: target.name }),
  };
  for (const kind of ["connections", "agents"] as const) {
    const name = named[kind];
    if (name === undefined || target || (await lookups.find(kind, name))) continue;
    const group = (await lookups.find("groups", name))?.spec;
    if (group?.type === kind) return { members: group.members.map((member) => ({ kind, name: member })) };
  }
  return { agent: named.agents, container: runsInContainer(program) || undefined, connection: named.connections };
}

/**
 * Returns the reason to park a due task, if there is one. A parked task waits outside its queue, so the tick does not
 * read it and it blocks no other task.
 */
export async function parkingFor(lookups: Lookups, task: Task, now: Instant): Promise<Task["parked"]> {
  const { spec } = await lookups.script(task.script);
  if (spec?.disabled) {
    return { reason: "script-disabled", detail: `Script ${task.script} is disabled`, on: `scripts/${task.script}` };
  }
  // A job's own tasks are held while it is disabled. Its trigger's tasks cannot be found from the job, so they wait here.
  const job = task.trigger !== undefined && task.leg === 0 ? await lookUpJobOf(lookups, task) : undefined;
  const hold = job && job.deletedAt === undefined && holdOf(job);
  if (hold) return { reason: "hold", detail: hold.detail, on: `jobs/${job.id}` };
  const { agent } = await placementOf(lookups, task);
  if (agent === undefined) return undefined;
  const seenAt = await lookups.once(`seen/${agent}`, () => lookups.store.offers.seenAt(agent));
  return isOnline(seenAt, now)
    ? undefined
    : { reason: "agent", detail: `Agent ${agent} is offline`, on: `agents/${agent}` };
}
