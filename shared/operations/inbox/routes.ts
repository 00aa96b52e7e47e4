import { formatInstant } from "../../calendar/index.js";
import { forbidden, isPermanent } from "../../model/errors.js";
import type { InboxCall, InboxReply, ServedInbox } from "../../model/inbox/protocol.js";
import { type InboxView, type InstallReply, installReplySchema } from "../../model/inbox/state.js";
import type { Context, Request } from "../context.js";
import { readableDefinition } from "../definitions/read.js";
import { Lookups } from "../lookups.js";
import { openNamed } from "../open-connection.js";
import { callRunner } from "../tasks/parameters.js";
import { answerReader, storeReport } from "./answer.js";
import { writeBodyScripts } from "./body-script.js";
import { inboxOf, requireInbox } from "./inbox.js";

type FromAgent = Context & { agent: string; servesInboxes?: boolean };

export async function installSqlOn(request: Request, given: string): Promise<InstallReply> {
  const { name } = await readableDefinition(request, "connections", given);
  return callRunner(request, { ask: "install-sql", connection: name }, installReplySchema);
}

export async function uninstallSqlFrom(request: Request, given: string, force: boolean): Promise<InstallReply> {
  const { name } = await readableDefinition(request, "connections", given);
  return callRunner(request, { ask: "uninstall-sql", connection: name, force }, installReplySchema);
}

export async function showInbox(request: Request, given: string): Promise<InboxView> {
  const { name } = await readableDefinition(request, "connections", given);
  const { agent = null } = await requireInbox(new Lookups(request.store), name);
  const { read, error = null, refused = [] } = (await request.store.inboxes.get(name)) ?? {};
  const readAt = read ? formatInstant(read.at) : null;
  return { connection: name, agent, readAt, readBy: read?.by ?? null, waiting: read?.waiting ?? null, error, refused };
}

/** The inboxes that an agent is to read, with their credentials. */
export async function inboxesOf(request: FromAgent): Promise<ServedInbox[] | undefined> {
  if (!request.servesInboxes) return undefined;
  const lookups = new Lookups(request.store);
  const served: ServedInbox[] = [];
  for await (const definition of request.store.definitions("connections").list()) {
    const inbox = inboxOf(definition);
    if (inbox?.agent !== request.agent) continue;
    try {
      served.push({ connection: await openNamed(request, lookups, inbox.name), roles: Object.keys(inbox.roles) });
    } catch (error) {
      if (!isPermanent(error)) throw error;
      await storeReport(request, inbox, { error: error.detail });
    }
  }
  return served;
}

export async function answerAgent(request: FromAgent, name: string, call: InboxCall): Promise<InboxReply> {
  const inbox = await requireInbox(new Lookups(request.store), name);
  if (inbox.agent !== request.agent) {
    throw forbidden("wrong-connection", `Agent ${request.agent} does not read the inbox of ${inbox.name}.`);
  }
  if (call.want === "results" && call.requests.some(({ ref }) => ref !== null)) await writeBodyScripts(request, inbox);
  return answerReader(request, inbox, call, request.agent);
}
