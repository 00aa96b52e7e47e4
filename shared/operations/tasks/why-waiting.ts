import { formatInstant, type Instant } from "../../calendar/index.js";
import {
  FIRST_COUNTED_RANK,
  FIRST_ORDINARY_RANK,
  loadOf,
  type QueueState,
  rankOf,
  whyBlocked,
} from "../../model/admission.js";
import type { WaitingFor } from "../../model/api/views.js";
import { whyNoResources } from "../../model/resources.js";
import { isWaitingForRunners } from "../../model/runner-shares.js";
import { stallOf, stepsOf } from "../../model/task/chain.js";
import { flowDecision } from "../../model/task/flow.js";
import { resourcesOf } from "../../model/task/resources.js";
import { isEnd } from "../../model/task/status.js";
import { hasEnded, type Task } from "../../model/task/task.js";
import { readyAt } from "../../model/task/timing.js";
import { legId } from "../../store/runs.js";
import type { Lookups } from "../lookups.js";
import { readResources } from "./read-resources.js";

/** Why a task is not running. It asks the rules that admission uses, so the answer is the real reason. */
export async function whyWaiting(lookups: Lookups, task: Task, now: Instant): Promise<WaitingFor | null> {
  const session = task.run?.cleanup?.session;
  if (session)
    return { reason: "session", detail: `Its session ${session.number} on ${session.connection} is being ended` };
  if (task.run && (task.run.container || task.run.misses > 0 || task.notStarted)) return whyNotClaimed(lookups, task);
  if (hasEnded(task) || task.status === "running") return null;
  return ownReason(task, now) ?? (await outsideReason(lookups, task, now));
}

/** A task is `running` from the moment that it has its slot, but its program may not have begun. */
async function whyNotClaimed({ store }: Lookups, task: Task): Promise<WaitingFor | null> {
  if (await store.runs.get(legId({ taskId: task.id, leg: task.leg }))) return null;
  const before = task.notStarted ? `. The last try failed: ${task.notStarted.detail}` : "";
  if (task.run?.container) return { reason: "container", detail: `Its container is starting${before}` };
  const taker = task.run?.agent === undefined ? "No runner has" : `Agent ${task.run.agent} has not`;
  return { reason: "runner", detail: `${taker} taken it yet${before}` };
}

function ownReason(task: Task, now: Instant): WaitingFor | undefined {
  if (task.status === "held") return { reason: "hold", detail: task.hold?.detail ?? "Held" };
  if (task.previous) return { reason: "series", detail: `Task ${task.previous} of the same series has not ended` };
  const stall = stallOf(task);
  if (stall !== undefined) return { reason: "stalled", detail: stall };
  if (task.awaitsChain) {
    const live = stepsOf(task).filter(({ state }) => ["SCHEDULED", "RUNNING", "PAUSED"].includes(state));
    return {
      reason: "children",
      detail:
        live.map(({ name, state }) => `${name} is ${state}`).join(", ") || "Its rules have not been evaluated yet",
    };
  }
  if (task.awaitsChildren) {
    const children = Object.values(task.children);
    return { reason: "children", detail: `${children.filter(isEnd).length} of ${children.length} children have ended` };
  }
  const { suspension } = task;
  if (suspension && now < (suspension.until ?? Number.POSITIVE_INFINITY)) {
    const until = suspension.until === undefined ? "it is resumed" : formatInstant(suspension.until);
    return { reason: "suspended", detail: `Suspended by ${suspension.by} until ${until}` };
  }
  const flow = flowDecision(task);
  if (task.status === "scheduled" && flow.action !== "activate") return { reason: "flow", detail: flow.detail };
  const { notStarted } = task;
  if (notStarted && now >= readyAt(task) && now < notStarted.until)
    return {
      reason: notStarted.reason,
      detail: `${notStarted.detail}. The next try is at ${formatInstant(notStarted.until)}`,
    };
  if (now >= readyAt(task)) return undefined;
  const window = task.attempt === 1 && task.position.movedTo === undefined && task.options.schedule?.window;
  if (window) return { reason: "window", detail: `${window} is due to open at ${formatInstant(task.scheduledAt)}` };
  const what = task.ready?.cause === "retry" ? `Attempt ${task.attempt} is due` : "Due";
  return { reason: "time", detail: `${what} at ${formatInstant(readyAt(task))}` };
}

async function outsideReason(lookups: Lookups, task: Task, now: Instant): Promise<WaitingFor> {
  const { queue } = task.options;
  const [script, settings, queueState, shares] = await Promise.all([
    lookups.script(task.script),
    lookups.settings(),
    lookups.queueState(queue),
    lookups.runnerShares(),
  ]);
  if (script.spec?.disabled) return { reason: "script-disabled", detail: `Script ${task.script} is disabled` };
  if (task.parked) return { reason: task.parked.reason, detail: task.parked.detail };
  if (!queueState) return { reason: "queue-closed", detail: `Queue ${queue} does not exist` };

  const queueStates = settings.serverLoad === undefined ? [] : await lookups.queueStates();
  const obstacle = whyBlocked(task, queueState, settings, loadOf(queueStates));
  if (obstacle) return { reason: obstacle.reason, detail: obstacle.detail };

  const resources = resourcesOf(task) && (await lookups.once("resources", () => readResources(lookups.store, now)));
  const shortage = resources && whyNoResources(resources.state, task);
  if (shortage) return { reason: shortage.reason, detail: shortage.detail };
  if (isWaitingForRunners(shares, queue, now)) {
    const detail = `All ${shares?.limit} runners are in use. Raise the account's Lambda concurrency, or runner.maxConcurrency`;
    return { reason: "concurrency", detail };
  }

  const holding = await firstDue(lookups, queueState, now, { from: FIRST_COUNTED_RANK, below: FIRST_ORDINARY_RANK });
  if (holding && rankOf(task) >= FIRST_ORDINARY_RANK) {
    return { reason: "exclusive", detail: `Task ${holding.id} waits to run alone in ${queue}` };
  }
  for (const other of queueStates) {
    const head = await firstDue(lookups, other, now, {});
    if (head && whyBlocked(head, other, settings, loadOf(queueStates))?.blocks === "server" && task.options.load > 0) {
      return { reason: "load", detail: `Task ${head.id} is ahead, and waits for a load of ${head.options.load}` };
    }
  }
  return { reason: "starting", detail: "Nothing is in its way" };
}

function firstDue(
  lookups: Lookups,
  { name }: QueueState,
  now: Instant,
  ranks: { from?: number; below?: number },
): Promise<Task | undefined> {
  return lookups.once(`first/${name}/${ranks.from}`, async () => {
    const { tasks } = lookups.store;
    for await (const { id, at } of tasks.due(name, now, ranks, 4)) if (at <= now) return tasks.get(id);
    return undefined;
  });
}
