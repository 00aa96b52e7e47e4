import { type Caller, may } from "../model/access.js";
import type { Change } from "../model/change.js";
import type { Definition } from "../model/definitions/kinds.js";
import { identityKey } from "../model/definitions/user.js";
import { BelfryError, forbidden, notFound } from "../model/errors.js";
import { splitName } from "../model/names.js";
import type { Task } from "../model/task/task.js";
import { collect } from "../store/merge.js";
import type { Context, Request, Services } from "./context.js";
import type { Lookups } from "./lookups.js";

export async function usersWith({ store }: Services, identities: string[]): Promise<Definition<"users">[]> {
  const keys = new Set(identities.map(identityKey));
  const users = await collect(store.definitions("users").list());
  return users.filter(({ spec }) => spec.identities?.some((each) => keys.has(identityKey(each))));
}

/** The user whom an IAM or JWT caller acts as. API Gateway has checked that the identity is the caller's. */
export async function callerFor(services: Services, identity: string): Promise<Caller> {
  const [user, otherUser] = await usersWith(services, [identity]);
  if (!user) throw new BelfryError(401, "OSC-10013", `No user has ${identityKey(identity)} among its identities.`);
  // Two users can have the same identity if two administrators assigned it at the same moment.
  if (otherUser) throw forbidden("identity-in-use", `Both ${user.name} and ${otherUser.name} have this identity.`);
  return { ...user.spec, name: user.name };
}

/** Builds a request for work that Belfry does on a user's behalf, with the rights that the user has now. */
export async function asUser(context: Context, lookups: Lookups, name: string): Promise<Request> {
  const user = await lookups.find("users", name);
  if (!user) throw notFound("OSC-10013", `User ${name}, on whose behalf this is done, does not exist.`);
  return { ...context, caller: { ...user.spec, name }, ifMatch: undefined, idempotencyKey: undefined };
}

export function asOwnerOf(context: Context, lookups: Lookups, task: Task): Promise<Request> {
  return asUser(context, lookups, splitName(task.script).owner);
}

/** Users see their own changes and those of the tasks that they may see. Administrators see all. */
export async function maySeeChange(lookups: Lookups, caller: Caller, change: Change): Promise<boolean> {
  const [task, by] = [change.task ?? change.job, change.by];
  if (may(caller, { to: by === caller.name ? "read" : "inspect" })) return true;
  const script = task && (await lookups.script(`${task.scriptOwner}.${task.script}`));
  return task !== undefined && script !== undefined && may(caller, { to: "see-task", script, taskOwner: task.owner });
}

/**
 * Any user may receive an external event. One of Belfry's own events reaches only a user who may read it in the log.
 */
export async function mayReceive({ lookups }: Context, name: string, change: Change | undefined): Promise<boolean> {
  const user = change && (await lookups.find("users", name));
  return !change || (user !== undefined && maySeeChange(lookups, { ...user.spec, name }, change));
}
