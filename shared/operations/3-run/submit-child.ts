import * as z from "zod";
import type { ChildRequest, ClaimedLeg } from "../../model/api/agent-protocol.js";
import { conflict, invalid, parse } from "../../model/errors.js";
import { derivedId } from "../../model/ids.js";
import { fromSqlSchema } from "../../model/inbox/protocol.js";
import { qualify } from "../../model/names.js";
import type { Child } from "../../model/run.js";
import { restart } from "../../model/task/lifecycle.js";
import { submitSchema } from "../../model/task/requests.js";
import { resourcesForChildren } from "../../model/task/resources.js";
import { newTask, singleOccurrence } from "../../model/task/series.js";
import { asOfOf, hasEnded, MAX_CHILDREN, type Task } from "../../model/task/task.js";
import { legId, type RunRecord } from "../../store/runs.js";
import { submit } from "../1-submit/submit.js";
import { changeTask, createTask } from "../5-follow-up/change-task.js";
import { reportToParent } from "../5-follow-up/children.js";
import { asOwnerOf } from "../callers.js";
import type { Context } from "../context.js";
import { handleFromSql } from "../inbox/from-task.js";
import { Lookups } from "../lookups.js";
import { draftTasks } from "../tasks/draft.js";
import { placementOf } from "../tasks/placement.js";
import { childOf } from "./leg-spec.js";

const memberRequest = z.strictObject({ member: z.string() });

/** Returns the task and its run record. Throws unless the caller holds the claim on the task's current leg. */
export async function claimedTask(
  { store }: Context,
  { taskId, leg, claim }: ClaimedLeg,
): Promise<{ task: Task; record: RunRecord }> {
  const [task, record] = await Promise.all([store.tasks.get(taskId), store.runs.get(legId({ taskId, leg }))]);
  if (task?.run && task.leg === leg && record?.claim === claim) return { task, record };
  throw conflict("OSC-10065", `Task ${taskId} is not running under this claim.`);
}

/**
 * Submits a child of a running task, with the rights of the owner of the parent's script. The child's id is derived
 * from the parent and the request, so a procedure that runs again from the top finds its children. Those that finished
 * stay as they are, and those that failed in an earlier attempt of the parent are restarted.
 */
export async function submitChild(context: Context, call: ChildRequest): Promise<Child> {
  const { store, clock } = context;
  const { task: parent, record } = await claimedTask(context, call);
  const fromSql = fromSqlSchema.safeParse(call.request).data?.fromSql;
  if (fromSql) return childOf(await handleFromSql(context, parent, record, fromSql));
  if (parent.run?.stop) throw conflict("OSC-10065", `Task ${parent.id} is being stopped.`);
  const lookups = new Lookups(store);
  const member = memberRequest.safeParse(call.request).data?.member;
  const key = [parent.id, member ?? call.ordinal, await context.vault.digest(call.request ?? null)];
  let id = derivedId(...key);
  let existing = await store.tasks.get(id);
  // A child that an operator has deleted counts as passed in this attempt, and is created again in the next attempt.
  while (existing?.deletedAt !== undefined && existing.deletedAt < (parent.startedAt ?? 0)) {
    id = derivedId(id);
    existing = await store.tasks.get(id);
  }

  let child = existing;
  if (!child && member !== undefined) child = await memberChild(lookups, parent, id, member, clock.now());
  if (!child) {
    const request = await asOwnerOf(context, lookups, parent);
    const entry = parse(submitSchema, call.request);
    if ((await lookups.find("scripts", qualify(entry.script, request.caller.name)))?.spec.child === "never") {
      const { tasks } = await submit({ ...request, idempotencyKey: id }, [entry], { lookups, parent });
      if (tasks[0]) return { ...childOf(tasks[0]), detached: true };
    }
    if (entry.copyFlowFrom) throw invalid("copyFlowFrom", "A child task cannot copy a flow.");
    [child] = await draftTasks(request, entry, { id, now: clock.now(), lookups, siblings: [], parent });
  }

  if (!existing && Object.keys(parent.children).length >= MAX_CHILDREN) {
    throw conflict("limit-reached", `A task can have at most ${MAX_CHILDREN} children.`);
  }
  const stored =
    existing ?? (await createTask(context, { ...child, owner: parent.owner, parentAttempt: parent.attempt })).task;
  const { task: current } = await changeTask(context, stored, (task) => {
    if (task.parentAttempt === parent.attempt || task.status === "finished" || task.deletedAt !== undefined)
      return undefined;
    const run = task.run?.stop ? { ...task.run, isWantedAgain: true } : task.run;
    return { ...(hasEnded(task) ? restart(task, clock.now()) : { ...task, run }), parentAttempt: parent.attempt };
  });
  // The parent must list the child before it can yield for it, so this is not left to the follow-up.
  await reportToParent(context, stored);
  return childOf(current ?? stored);
}

/**
 * Drafts a child that runs the parent's script, with the parent's parameters, on one member of its group. The child has
 * no retries of its own, because restarting is left to the parent.
 */
async function memberChild(lookups: Lookups, parent: Task, id: string, member: string, now: number): Promise<Task> {
  const target = (await placementOf(lookups, parent)).members?.find(({ name }) => name === member);
  if (!target) throw invalid("member", `${member} is not a member of the task's group.`);
  const { queue, priority, load, keepDays, trace, traceSql, schedule } = parent.options;
  const zone = schedule?.timeZone === undefined ? undefined : { timeZone: schedule.timeZone };
  const options = {
    queue,
    priority,
    load,
    keepDays,
    trace,
    traceSql,
    schedule: zone,
    comment: `On ${member}`,
    exclusive: false,
    holdExclusive: false,
  };
  const blank = newTask(
    id,
    { ...parent, options, recurring: false, calendars: [] },
    singleOccurrence(Math.min(parent.scheduledAt, now)),
    now,
  );
  const uncounted = !(await lookups.find("scripts", parent.script))?.spec.childQueue;
  return {
    ...blank,
    asOf: asOfOf(parent),
    parameters: parent.parameters,
    parent: parent.id,
    sharedResources: resourcesForChildren(parent),
    target,
    uncounted,
    next: null,
  };
}
