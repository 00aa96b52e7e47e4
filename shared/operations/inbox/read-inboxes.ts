import pMap from "p-map";
import * as z from "zod";
import { SECOND } from "../../model/clock.js";
import { BelfryError } from "../../model/errors.js";
import { type RefreshPosition, refreshPositionSchema } from "../../model/inbox/protocol.js";
import { finishInvocation } from "../5-follow-up/outbox.js";
import { type Context, FAN_OUT, logFailure } from "../context.js";
import { noteInboxOnAgent } from "../definitions/inbox-settings.js";
import { callRunner } from "../tasks/parameters.js";
import { storeReport } from "./answer.js";
import { writeBodyScripts } from "./body-script.js";
import { type Inbox, inboxOf } from "./inbox.js";

/** An agent reports at least twice a minute. */
const AGENT_SILENCE_MS = 45 * SECOND;
const DRAIN_FOR_MS = 35 * SECOND;
const READ_FOR_MS = 50 * SECOND;

/** Has the runner read the inboxes of these connections, except those that an agent is reading. */
export async function readInboxes(context: Context, connections: string[]): Promise<void> {
  const read = async (name: string): Promise<void> => {
    const connection = await context.store.definitions("connections").find(name);
    const inbox = connection && inboxOf(connection);
    if (inbox) await readInbox(context, inbox);
  };
  await pMap(
    connections,
    (name) => logFailure(context, "read an inbox", { connection: name }, () => read(name)),
    FAN_OUT,
  );
}

async function readInbox(context: Context, inbox: Inbox): Promise<void> {
  const { store, clock } = context;
  const { name: connection, agent } = inbox;
  const start = clock.now();
  const hasTime = (ms: number): boolean => clock.now() < Math.min(start + ms, context.deadline - 20 * SECOND);
  await writeBodyScripts(context, inbox);
  await finishInvocation(context);
  if (agent !== undefined) {
    const { read } = (await store.inboxes.get(connection)) ?? {};
    if (read?.by === agent && start - read.at < AGENT_SILENCE_MS) return;
    await noteInboxOnAgent(context, agent);
  }
  // Each call to the runner is short, as a call between functions may take only 20 seconds.
  try {
    while ((await callRunner(context, { ask: "drain-inbox", connection }, z.boolean())) && hasTime(DRAIN_FOR_MS));
    let from: RefreshPosition | undefined;
    do
      from =
        (await callRunner(context, { ask: "refresh-views", connection, from }, refreshPositionSchema.nullable())) ??
        undefined;
    while (from && hasTime(READ_FOR_MS));
  } catch (error) {
    if (!(error instanceof BelfryError)) throw error;
    await storeReport(context, inbox, { error: error.detail });
  }
}
