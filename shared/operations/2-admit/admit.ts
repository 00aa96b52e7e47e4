import pMap from "p-map";
import type { Instant } from "../../calendar/index.js";
import { queueStateOf, rankOf } from "../../model/admission.js";
import { sameJson } from "../../model/change.js";
import type { Definition } from "../../model/definitions/kinds.js";
import type { Limits } from "../../model/definitions/settings.js";
import type { Task } from "../../model/task/task.js";
import { ALARM_HORIZON_MS, dueAt } from "../../model/task/timing.js";
import type { Ledger } from "../../store/ledgers.js";
import { type NextDue, setDueAlarms } from "../5-follow-up/due-alarm.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import { type Context, FAN_OUT, logFailure, wakeLater } from "../context.js";
import { Lookups } from "../lookups.js";
import type { ScanState } from "./candidates.js";
import { type Choice, choose } from "./choose.js";
import { type CurrentLimits, readLimits } from "./read-limits.js";
import { enlargeShare, refreshRunnerLimit } from "./runner-shares.js";
import { releaseSlotOf, startTasks } from "./start-tasks.js";

const LOAD_GUARD = "server-load";
const MAX_LOST_ROUNDS = 8;
/** Starting tasks comes before their follow-ups, but a long admission flushes the outbox when it reaches this size. */
const MAX_OUTBOX_ENTRIES = 1000;

export interface Admission {
  /** The queues to admit tasks from. If they are left out, tasks are admitted from all queues. */
  queues?: string[];
  hinted?: Task[];
  /** See `ScanState`. */
  readEarly?: Map<string, Task>;
  /** If this task starts, the calling execution runs it, so no new execution is started for it. */
  adopt?: string;
}

export interface Admitted {
  started: Task[];
  /** The hinted tasks that have not started, and that the index was not seen to list as they are. */
  unlisted: Task[];
}

interface AdmissionState extends Admission {
  scan: ScanState;
  started: Task[];
  /** The ledgers that have been read, and that no round has used yet. */
  ledgers: Map<string, Ledger>;
}

/**
 * Starts the due tasks that there is room for. Sets an alarm if another task is due soon. A caller that has only just
 * read the limits passes them as `known`.
 */
export async function admit(context: Context, request: Admission, known?: CurrentLimits): Promise<Admitted> {
  const { clock } = context;
  const { hinted = [], readEarly = new Map() } = request;
  const { settings, turnsAt, queues, ledgers, lookups } = known ?? (await readLimits(context, request.queues));
  const upcoming = hinted.flatMap((task) => {
    const at = dueAt(task);
    return at !== undefined && at > clock.now() ? { queue: task.options.queue, id: task.id, at } : [];
  });
  const scan: ScanState = { handled: new Set(), listed: new Map(), upcoming, readEarly };
  const admission: AdmissionState = { ...request, scan, started: [], ledgers };
  // Queues are independent of each other, unless `serverLoad` is set and they compete for it.
  const groups = settings.serverLoad === undefined ? queues.map((queue) => [queue]) : [queues];
  await pMap(
    settings.paused ? [] : groups,
    (group) =>
      logFailure(context, "admit tasks", { queue: group[0]?.name }, () =>
        admitGroup(context, admission, group, settings, groups.length === 1 ? lookups : undefined),
      ),
    FAN_OUT,
  );
  const isNear = (at: Instant): boolean => at <= clock.now() + ALARM_HORIZON_MS;
  if (turnsAt !== undefined && isNear(turnsAt)) await context.workflows.setAlarm(turnsAt);
  await setDueAlarms(context, nextDueIn(upcoming.filter(({ at }) => isNear(at))));
  const started = new Set(admission.started.map(({ id }) => id));
  const isListed = (task: Task): boolean => {
    const entry = scan.listed.get(task.id);
    return entry !== undefined && entry.at === dueAt(task) && entry.rank === rankOf(task);
  };
  return { started: admission.started, unlisted: hinted.filter((task) => !started.has(task.id) && !isListed(task)) };
}

/** The earliest run time of each queue. */
function nextDueIn(upcoming: ScanState["upcoming"]): NextDue[] {
  const next = new Map<string, NextDue>();
  for (const { queue, id, at } of upcoming.toSorted((a, b) => a.at - b.at)) {
    const first = next.get(queue) ?? { queue, at, tasks: [] };
    if (first.at === at && !first.tasks.includes(id)) first.tasks.push(id);
    next.set(queue, first);
  }
  return [...next.values()];
}

/** `known` has what was read with the limits. Only the first round uses it. */
async function admitGroup(
  context: Context,
  admission: AdmissionState,
  queues: Definition<"queues">[],
  settings: Limits,
  known: Lookups | undefined,
): Promise<void> {
  const unused = [known];
  const tryRound = (): ReturnType<typeof round> =>
    round(context, admission, unused.pop() ?? new Lookups(context.store), queues, settings);
  const key = queues.map(({ name }) => name).join();
  for (let lost = 0; lost < MAX_LOST_ROUNDS && context.clock.now() < context.deadline; ) {
    const result = await (lost === 0 ? tryRound() : context.store.ledgers.retries.run(key, tryRound));
    if (result === "done") return;
    if (context.outbox.length >= MAX_OUTBOX_ENTRIES) await flushOutbox(context);
    if (result === "lost") lost++;
    else if (await hasChanged(context, queues, settings)) break;
  }
  for (const { name } of queues) wakeLater(context, name);
  for (const task of admission.hinted ?? []) wakeLater(context, task.options.queue, task);
}

/** A long admission must not go on under limits that an operator has changed. */
async function hasChanged({ store }: Context, queues: Definition<"queues">[], settings: Limits): Promise<boolean> {
  const [now, current] = await Promise.all([
    new Lookups(store).settings(),
    store.definitions("queues").getMany(queues.map(({ name }) => name)),
  ]);
  const isNewer = ({ name, revision }: Definition): boolean =>
    queues.some((queue) => queue.name === name && queue.revision !== revision);
  return !sameJson(now, settings) || current.some(isNewer);
}

/**
 * Reads the ledgers, chooses tasks, takes their slots, and then starts them. Slots are taken only if no other tick has
 * taken any since the read. If `serverLoad` is set, that must hold for all ledgers together, so a guard item is read
 * before the ledgers and written after them. If two ticks did not see each other's slots, one of them fails to write
 * the guard and releases the slots that it took. Resources have a guard of their own, which works the same way.
 */
async function round(
  context: Context,
  admission: AdmissionState,
  lookups: Lookups,
  queues: Definition<"queues">[],
  settings: Limits,
): Promise<"done" | "more" | "lost"> {
  const { store } = context;
  const isShared = settings.serverLoad !== undefined;
  const guard = isShared ? await store.guards.get(LOAD_GUARD) : undefined;
  const read = await Promise.all(
    queues.map(async ({ name, spec }) => {
      const ledger = admission.ledgers.get(name) ?? (await store.ledgers.get(name));
      admission.ledgers.delete(name);
      return { ledger, state: queueStateOf(name, spec, ledger.holders, settings) };
    }),
  );
  const choice = await choose(
    context,
    lookups,
    admission,
    read.map(({ state }) => state),
    settings,
  );
  for (const id of choice.diverted) admission.scan.handled.add(id);

  const requests = read.flatMap(({ ledger }, index) => {
    const queue = choice.queues[index];
    return queue?.chosen.length ? [{ ...queue, ledger }] : [];
  });
  if (requests.length === 0) {
    if (!(await guardResources(context, choice))) return "lost";
    return endRound(context, lookups, read, choice);
  }
  const takes = await Promise.all(requests.map(({ ledger, holders }) => store.ledgers.takeInParts(ledger, holders)));
  const taken = takes.map(({ result }) => result);
  const granted = requests.flatMap(({ chosen }, index) => chosen.slice(0, takes[index]?.count));
  const hasAllSlots =
    !taken.includes("lost") &&
    (!isShared || (await store.guards.replace(LOAD_GUARD, guard, {})).written) &&
    (await guardResources(context, choice));

  if (hasAllSlots) {
    for (const { id } of granted) admission.scan.handled.add(id);
    admission.started.push(...(await startTasks(context, lookups, granted, admission.adopt)));
  } else {
    const release = (task: Task): Promise<unknown> =>
      logFailure(context, "release an unused slot", { taskId: task.id }, () => releaseSlotOf(context, task));
    await pMap(granted, release, FAN_OUT);
  }
  // A task that ended between the read and the taking of the slots did not see a full queue, so it sent no wake.
  // Another round must use the room that it left.
  const hasNewRoom = requests.some(({ blocked }, index) => blocked && taken[index] === "taken-after-release");
  if (!hasAllSlots) return "lost";
  return choice.hasMore || hasNewRoom ? "more" : endRound(context, lookups, read, choice);
}

/** Returns false if another tick has taken resources, or changed who waits for them, since they were read. */
async function guardResources({ store }: Context, { resources }: Choice): Promise<boolean> {
  if (!resources?.isChanged) return true;
  return (await store.resourceWaiters.replace("", resources.guard, { waiters: resources.state.waiters })).written;
}

/** Sees to it that the tasks which were left waiting are looked at again. */
async function endRound(
  context: Context,
  lookups: Lookups,
  read: { ledger: Ledger }[],
  choice: Choice,
): Promise<"done" | "more"> {
  const needsRunners = choice.queues.some(({ chosen, lacksRunner }) => lacksRunner || chosen.length > 0);
  const shares = needsRunners ? await lookups.runnerShares() : undefined;
  if (shares) await refreshRunnerLimit(context, shares);
  for (const { state, lacksRunner } of choice.queues)
    if (lacksRunner && (await enlargeShare(context, state.name))) return "more";
  return (await noteWaiters(context, read, choice)) ? "done" : "more";
}

/**
 * Notes in each ledger whether a task waits for one of its holders, so that the holder's end wakes the tick. Returns
 * false if a holder may have ended before that was noted.
 */
async function noteWaiters({ store }: Context, read: { ledger: Ledger }[], choice: Choice): Promise<boolean> {
  const results = await Promise.all(
    choice.queues.map(({ hasWaiter, state, chosen }, index) => {
      // A note that was there at the read has woken the tick since, or will. It does not cover holders added since.
      const isNoted = read[index]?.ledger.hasWaiter && chosen.length === 0;
      return !hasWaiter || isNoted || store.ledgers.noteWaiter(state.name, state.holders);
    }),
  );
  return results.every(Boolean);
}
