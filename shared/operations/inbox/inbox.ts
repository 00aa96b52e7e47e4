import type { Definition } from "../../model/definitions/kinds.js";
import { conflict, forbidden } from "../../model/errors.js";
import type { InboxRole, InboxSettings } from "../../model/inbox/settings.js";
import { asUser } from "../callers.js";
import type { Context, Request } from "../context.js";
import { type Lookups, requireDefinition } from "../lookups.js";

/** A connection's inbox, with the connection's name. */
export interface Inbox extends InboxSettings {
  name: string;
}

export function inboxOf({ name, spec }: Definition<"connections">): Inbox | undefined {
  return spec.inbox && { name, ...spec.inbox };
}

export async function requireInbox(lookups: Lookups, name: string): Promise<Inbox> {
  const inbox = inboxOf(await requireDefinition(lookups, "connections", name.toUpperCase(), "name"));
  if (inbox) return inbox;
  throw conflict("no-inbox", `Connection ${name.toUpperCase()} has no inbox. Give it one with its field inbox.`);
}

export function findRole({ roles }: Inbox, role: string): InboxRole | undefined {
  return Object.hasOwn(roles, role) ? roles[role] : undefined;
}

/** Builds a request with the rights of the user that the inbox names for this role. */
export async function asRole(context: Context, lookups: Lookups, inbox: Inbox, role: string): Promise<Request> {
  const found = findRole(inbox, role);
  if (found) return asUser(context, lookups, found.user);
  throw forbidden("role-not-mapped", `The role ${role} is not in inbox.roles of connection ${inbox.name}.`);
}
