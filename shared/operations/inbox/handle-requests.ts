import pMap from "p-map";
import { SECOND } from "../../model/clock.js";
import { BelfryError, isPermanent } from "../../model/errors.js";
import type { InboxRequest, InboxResult } from "../../model/inbox/protocol.js";
import { failure } from "../../model/task/status.js";
import { type Context, FAN_OUT } from "../context.js";
import { Lookups } from "../lookups.js";
import type { Inbox } from "./inbox.js";
import { jobRequest } from "./job-request.js";
import { logRefusals } from "./refusals.js";
import { submitRequest } from "./submit-request.js";

const TIME_PER_BATCH_MS = 4 * SECOND;
/** The actions whose second delivery finds what the first one made, whatever was delivered with them. */
const ADDITIONS = ["submit", "run-job", "create-job"];

/** Carries out a batch of requests, or as much of it as there is time for. One that fails stops no other. */
export async function handleRequests(context: Context, inbox: Inbox, rows: InboxRequest[]): Promise<InboxResult[]> {
  const { clock } = context;
  const now = clock.now();
  const lookups = new Lookups(context.store);
  const results = new Map<InboxRequest, InboxResult>();
  const stuckRoles = new Set<string>();
  const handle = async (row: InboxRequest, order: number): Promise<void> => {
    const isSubmit = row.action === "submit";
    if ((results.size > 0 && clock.now() > now + TIME_PER_BATCH_MS) || (!isSubmit && stuckRoles.has(row.role))) return;
    const result = await resultOf(context, row, async () =>
      isSubmit
        ? (await submitRequest(context, inbox, row, { lookups, now, order })).id
        : jobRequest(context, inbox, row),
    );
    results.set(row, result);
    if (!isSubmit && result.state === "postponed") stuckRoles.add(row.role);
  };

  const submits = rows.filter(({ action }) => action === "submit");
  // Of two requests with one key, the earlier gives the task its parameters. A parent's children are counted in turn.
  const isAlone = (row: InboxRequest): boolean =>
    row.run === null && (!row.key || submits.find(({ key }) => key === row.key) === row);
  await pMap(submits.filter(isAlone), handle, FAN_OUT);
  for (const row of [...submits.filter((each) => !isAlone(each)), ...safeToRepeat(rows)]) await handle(row, 0);

  const refused = [...results].flatMap(([row, { state, error }]) =>
    state === "refused" && error ? [{ row, error }] : [],
  );
  await logRefusals(context, inbox.name, refused);
  return [...results.values()];
}

/**
 * Chooses the job requests that can be done now. After a crash the whole batch comes again, and "disable, enable" must
 * not disable the job a second time. So a role gets either additions or one change in a batch.
 */
function safeToRepeat(rows: InboxRequest[]): InboxRequest[] {
  const [begun, closed] = [new Set<string>(), new Set<string>()];
  return rows.filter(({ action, role }) => {
    if (action === "submit" || closed.has(role)) return false;
    const isFirst = !begun.has(role);
    begun.add(role);
    if (ADDITIONS.includes(action)) return true;
    closed.add(role);
    return isFirst;
  });
}

async function resultOf(
  { log }: Context,
  { id }: InboxRequest,
  work: () => Promise<string | undefined>,
): Promise<InboxResult> {
  try {
    return { id, state: "accepted", taskId: await work() };
  } catch (error) {
    if (isPermanent(error)) return { id, state: "refused", error: failure(error.code, error.detail) };
    log.error("Could not handle a request from SQL", { id, error });
    const detail = error instanceof BelfryError ? error.detail : "Belfry failed, and its log has the cause.";
    return { id, state: "postponed", error: failure("internal", `${detail} The request will be tried again.`) };
  }
}
