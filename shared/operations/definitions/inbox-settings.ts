import type { Connection } from "../../model/definitions/connection.js";
import { invalid } from "../../model/errors.js";
import type { Services } from "../context.js";
import { type Lookups, requireDefinition } from "../lookups.js";

/** A role's connection need not exist yet, as a definitions file may make it after this one. */
export async function checkInbox(lookups: Lookups, name: string, { type, inbox }: Connection): Promise<void> {
  if (!inbox) return;
  if (type !== "postgres" && type !== "mysql")
    throw invalid("inbox", "Only a postgres or mysql connection can have an inbox.");
  if (inbox.agent !== undefined) await requireDefinition(lookups, "agents", inbox.agent, "inbox.agent");
  for (const [role, { user, connection }] of Object.entries(inbox.roles)) {
    const path = `inbox.roles.${role}`;
    await requireDefinition(lookups, "users", user, `${path}.user`);
    const other =
      connection === undefined || connection === name ? undefined : await lookups.find("connections", connection);
    if (other && other.spec.type !== type) {
      throw invalid(`${path}.connection`, `Connection ${other.name} is of type ${other.spec.type}, not ${type}.`);
    }
  }
}

/** Each call of an agent reads its definition anyway. With this note there, no other agent has to look for inboxes. */
export async function noteInboxOnAgent({ store }: Services, agent: string): Promise<void> {
  await store
    .definitions("agents")
    .update(agent, (found) => (found && !found.servesInboxes ? { ...found, servesInboxes: true } : undefined));
}
