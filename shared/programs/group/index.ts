import * as z from "zod";
import type { Child, Outcome } from "../../model/run.js";
import { failure, isEnd } from "../../model/task/status.js";
import type { ProgramContext } from "../program-context.js";

const membersSchema = z.array(z.string());

/** Runs a task on every member of a group: a child each, and a summary once all have ended. */
export async function runOnGroup({ legSpec, submit, output }: ProgramContext): Promise<Outcome> {
  // The group may change while the task waits. A member that has left must still count, or its failure would go unseen.
  const members =
    membersSchema.safeParse(legSpec.checkpoint?.state).data ??
    (legSpec.program.type === "group" ? legSpec.program.members : []);
  const children = new Map<string, Child>();
  for (const [ordinal, member] of members.entries()) children.set(member, await submit({ member }, ordinal));
  if (![...children.values()].every(({ status }) => isEnd(status))) {
    return { status: "yielded", reason: "children", checkpoint: { submitted: 0, state: members } };
  }
  for (const [member, { id, status, error }] of children)
    output(`${member}: ${status} (task ${id})${error ? `, ${error.message}` : ""}`);
  const failed = [...children].filter(([, { status }]) => status !== "finished").map(([member]) => member);
  output(`${members.length - failed.length} of ${members.length} members finished`);
  if (failed.length === 0) return { status: "finished" };
  return { status: "error", error: failure("members-failed", `Not finished on ${failed.join(", ")}`) };
}
