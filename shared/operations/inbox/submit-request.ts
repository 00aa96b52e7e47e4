import type { Instant } from "../../calendar/index.js";
import { demand } from "../../model/access.js";
import { forbidden, parse } from "../../model/errors.js";
import { derivedId } from "../../model/ids.js";
import { isBodyScript } from "../../model/inbox/dbms-job.js";
import { type InboxRequest, RUN_SEPARATOR } from "../../model/inbox/protocol.js";
import { qualify, splitName } from "../../model/names.js";
import { submitSchema } from "../../model/task/requests.js";
import { MAX_CHILD_DEPTH, MAX_CHILDREN, type Task } from "../../model/task/task.js";
import { legId } from "../../store/runs.js";
import { createTask } from "../5-follow-up/change-task.js";
import { reportToParent } from "../5-follow-up/children.js";
import { asOwnerOf } from "../callers.js";
import type { Context } from "../context.js";
import type { Lookups } from "../lookups.js";
import { draftTasks } from "../tasks/draft.js";
import { asRole, findRole, type Inbox } from "./inbox.js";
import { jsonOf, subjectOf } from "./refusals.js";

export interface SubmitPlace {
  lookups: Lookups;
  /** With `order`, it keeps tasks that are made side by side in the order of their requests. */
  now: Instant;
  order: number;
}

/**
 * Makes the task of a `belfry.submit`, or finds it. Its id depends on the row, or else on its key and the script
 * that it means, and never on who delivers the row. So no row can give two tasks.
 */
export async function submitRequest(
  context: Context,
  inbox: Inbox,
  row: InboxRequest,
  place: SubmitPlace,
): Promise<Task> {
  const { lookups, now, order } = place;
  const script = subjectOf(row, "script").toUpperCase();
  const origin = await originOf(context, row);
  const user = origin?.isTasksRole ? splitName(origin.task.script).owner : findRole(inbox, row.role)?.user;
  const id = row.key
    ? derivedId("sql key", inbox.name, row.role, qualify(script, user ?? ""), row.key)
    : derivedId("sql", row.role, row.uid);
  const existing = await context.store.tasks.get(id);
  if (existing) return existing;

  const request = origin?.isTasksRole
    ? await asOwnerOf(context, lookups, origin.task)
    : await asRole(context, lookups, inbox, row.role);
  demand(request.caller, { to: "write" });
  if (isBodyScript(script)) throw forbidden("OSC-10010", `Script ${script} is only for dbms_job and dbms_scheduler.`);
  const schedule = row.runAt === null ? undefined : { start: row.runAt };
  const entry = parse(submitSchema, { script, parameters: jsonOf(row), ...(schedule && { schedule }) });

  // The caller has committed, so a task that cannot be a child any more is made all the same.
  const parent = origin && hasRoomForChild(origin.task) ? origin.task : undefined;
  const [draft] = await draftTasks(request, entry, { id, now, lookups, siblings: [], parent });
  if (!parent || draft.parent === undefined) {
    const submitted = { type: "task.submitted", by: request.caller.name } as const;
    return (await createTask(context, { ...draft, order: order || undefined }, submitted)).task;
  }
  const { task } = await createTask(context, { ...draft, owner: parent.owner, parentAttempt: parent.attempt });
  await reportToParent(context, task);
  return task;
}

function hasRoomForChild({ children, depth = 0, deletedAt }: Task): boolean {
  return deletedAt === undefined && Object.keys(children).length < MAX_CHILDREN && depth < MAX_CHILD_DEPTH;
}

/**
 * Finds the task inside which a request was made. Any session can write a run's name into its row. So the name counts
 * only if it holds the secret that the task's runner recorded, and the row comes from that very session.
 */
async function originOf(
  { store }: Context,
  row: InboxRequest,
): Promise<{ task: Task; isTasksRole: boolean } | undefined> {
  const [taskId = "", leg = ""] = row.run?.split(RUN_SEPARATOR) ?? [];
  if (!/^\w{1,40}$/.test(taskId) || !/^\d{1,9}$/.test(leg)) return undefined;
  const [task, record] = await Promise.all([
    store.tasks.get(taskId),
    store.runs.get(legId({ taskId, leg: Number(leg) })),
  ]);
  const session = record?.session;
  if (!task || session?.number !== row.session || session.marks.run !== derivedId(row.run)) return undefined;
  // A routine with another definer does not get the rights of the task that calls it.
  return { task, isTasksRole: session.marks.role === row.role };
}
