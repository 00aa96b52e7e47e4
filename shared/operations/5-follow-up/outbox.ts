import pMap from "p-map";
import type { Definition } from "../../model/definitions/kinds.js";
import { type FollowUp, type HasOutbox, markDone, type PendingFollowUp, UNFINISHED } from "../../model/follow-up.js";
import { backfillKey } from "../../model/job/backfill.js";
import type { Job } from "../../model/job/job.js";
import type { Task } from "../../model/task/task.js";
import type { DocumentStore } from "../../store/documents.js";
import { type Context, FAN_OUT, logFailure, type OutboxEntry } from "../context.js";
import { advanceBackfill, advanceBackfillOf } from "./advance-backfill.js";
import { announce } from "./announce.js";
import { applyJob } from "./apply-job.js";
import { advanceChain } from "./chains/index.js";
import { endChildren, reportToParent } from "./children.js";
import { listIfBehind, reviewDeadlines } from "./deadlines.js";
import { eraseOutput } from "./erase-output.js";
import { createTasks, joinFlow, leaveFlow, releaseFlow } from "./flow.js";
import { freeSlot } from "./free-slot.js";
import { linkJob, listJob } from "./list-job.js";
import { advanceSeries } from "./next-task.js";
import { sendWakes } from "./send-wakes.js";
import { refreshTasks, trackDefinitions } from "./track-definitions.js";
import { updateWindows } from "./update-windows.js";

/**
 * The last step of every invocation: runs the follow-ups of its writes, and wakes the tick. It never throws. A
 * follow-up that fails stays on its item, and the minute tick runs it again.
 */
export async function finishInvocation(context: Context): Promise<void> {
  await flushOutbox(context);
  await sendWakes(context);
}

/** A follow-up can write, and so add to the outbox. The outbox is therefore emptied in rounds. */
export async function flushOutbox(context: Context): Promise<void> {
  while (context.outbox.length > 0) {
    const entries = context.outbox.splice(0);
    for (const entry of entries) if ("definition" in entry) context.lookups.forgetDefinition(entry.definition);
    const running = pMap(entries, (entry) => runEntry(context, entry), FAN_OUT);
    // The tick should start what is ready while a long flow is still being updated. If little is left to do, the wakes
    // wait for it, because the tick's write to a task would otherwise conflict with marking its follow-ups as done.
    if (isBrief(entries)) await running;
    await Promise.all([sendWakes(context), running]);
  }
}

function isBrief(entries: OutboxEntry[]): boolean {
  return (
    entries.length <= FAN_OUT.concurrency &&
    entries.every(({ followUps }) => followUps.every((work) => work.do === "announce"))
  );
}

function runEntry(context: Context, entry: OutboxEntry): Promise<void> {
  const { store } = context;
  if ("task" in entry) return runFollowUps(context, store.tasks, entry.task.id, entry.task, entry, runForTask);
  if ("batch" in entry) return runFollowUps(context, store.batches, entry.batch.id, entry.batch, entry, createTasks);
  if ("job" in entry) return runFollowUps(context, store.jobs, entry.job.id, entry.job, entry, runForJob);
  if ("backfill" in entry) {
    const key = backfillKey(entry.backfill);
    return runFollowUps(context, store.backfills, key, entry.backfill, entry, () => advanceBackfill(context, key));
  }
  const { definition } = entry;
  return runFollowUps(
    context,
    store.definitions(definition.kind),
    definition.name,
    definition,
    entry,
    runForDefinition,
  );
}

/** Runs an item's follow-ups in order, and then removes those that succeeded from the item. */
async function runFollowUps<Item extends HasOutbox>(
  context: Context,
  items: DocumentStore<Item>,
  id: string,
  item: Item,
  entry: OutboxEntry,
  runOne: (context: Context, item: Item, followUp: FollowUp) => Promise<unknown>,
): Promise<void> {
  const done: PendingFollowUp[] = [...(entry.done ?? [])];
  for (const followUp of entry.followUps) {
    if (context.clock.now() > context.deadline) break;
    const run = (): Promise<unknown> =>
      followUp.do === "announce"
        ? announce(context, followUp.change, followUp.logging)
        : runOne(context, item, followUp);
    await logFailure(context, followUp.do, { id }, async () => {
      if ((await run()) !== UNFINISHED) done.push(followUp);
    });
  }
  if (done.length === 0) return;
  // If a follow-up has written the task again, one write marks the follow-ups of both as done.
  const later = "task" in entry && context.outbox.findLast((each) => "task" in each && each.task.id === id);
  if (later) {
    later.done = [...(later.done ?? []), ...done];
    return;
  }
  await logFailure(context, "mark follow-ups as done", { id }, () =>
    items.update(id, (current) => current && markDone(current, done), item),
  );
}

/** `followUpsBetween` decides which of these a change to a task calls for. */
function runForTask(context: Context, task: Task, followUp: FollowUp): Promise<unknown> {
  switch (followUp.do) {
    case "free-slot":
      return freeSlot(context, task, followUp.queue);
    case "advance-series":
      return advanceSeries(context, task);
    case "advance-backfill":
      return advanceBackfillOf(context, task);
    case "join-flow":
      return joinFlow(context, task);
    case "leave-flow":
      return leaveFlow(context, task, followUp.predecessors);
    case "release-flow":
      return releaseFlow(context, task);
    case "report-to-parent":
      return reportToParent(context, task);
    case "end-children":
      return endChildren(context, task);
    case "track-definitions":
      return trackDefinitions(context, task);
    case "advance-chain":
      return advanceChain(context, task.id);
    case "review-deadlines":
      return reviewDeadlines(context, task);
    case "list-if-behind":
      return listIfBehind(context, task);
    case "erase-output":
      return eraseOutput(context, task);
    default:
      throw new Error(`A task cannot have the follow-up ${followUp.do}`);
  }
}

function runForJob(context: Context, job: Job, followUp: FollowUp): Promise<void> {
  switch (followUp.do) {
    case "link-job":
      return linkJob(context, job);
    case "apply-job":
      return applyJob(context, job.id);
    case "list-job":
      return listJob(context, job, followUp.recount === true);
    default:
      throw new Error(`A job cannot have the follow-up ${followUp.do}`);
  }
}

function runForDefinition(context: Context, { kind, name }: Definition, followUp: FollowUp): Promise<void> {
  return followUp.do === "turn-windows" ? updateWindows(context) : refreshTasks(context, `${kind}/${name}`);
}
