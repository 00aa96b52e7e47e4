import { SECOND } from "../../model/clock.js";
import {
  type InboxCall,
  type InboxReply,
  inboxReplySchema,
  type PartialInboxReply,
} from "../../model/inbox/protocol.js";
import type { Context } from "../context.js";
import { Lookups } from "../lookups.js";
import { copyJobs, copyRuns, findMadeJobs } from "./copies.js";
import { handleRequests } from "./handle-requests.js";
import { type Inbox, requireInbox } from "./inbox.js";

/** A report that says nothing new is stored no more often than this. */
const REPORT_EVERY_MS = 10 * SECOND;

/** Answers a reader of an inbox. `agent` is undefined for the runner. */
export async function answerReader(
  context: Context,
  inbox: Inbox,
  call: InboxCall,
  agent?: string,
): Promise<InboxReply> {
  return inboxReplySchema.parse(await answer(context, inbox, call, agent));
}

export async function answerRunner(context: Context, connection: string, call: InboxCall): Promise<InboxReply> {
  return answerReader(context, await requireInbox(new Lookups(context.store), connection), call);
}

async function answer(context: Context, inbox: Inbox, call: InboxCall, agent?: string): Promise<PartialInboxReply> {
  switch (call.want) {
    case "results":
      return { results: await handleRequests(context, inbox, call.requests) };
    case "jobs":
      return copyJobs(context, inbox, call.role, call.after);
    case "runs":
      return { runs: await copyRuns(context, inbox, call.tasks) };
    case "made-jobs":
      return { madeJobs: await findMadeJobs(context, call.refs) };
    case "report":
      await storeReport(context, inbox, call, agent);
      return {};
  }
}

export async function storeReport(
  { store, clock }: Context,
  { name }: Inbox,
  { waiting, error }: { waiting?: number; error?: string },
  by?: string,
): Promise<void> {
  const at = clock.now();
  await store.inboxes.update(name, (state = { refused: [] }) => {
    if (error !== undefined) return error === state.error ? undefined : { ...state, error };
    const { read } = state;
    const isKnown =
      read && !state.error && read.by === by && read.waiting === waiting && at - read.at < REPORT_EVERY_MS;
    return isKnown ? undefined : { ...state, error: undefined, read: { at, by, waiting } };
  });
}
