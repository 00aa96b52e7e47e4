import pMap from "p-map";
import { holderFor, queueStateOf, rankOf } from "../../model/admission.js";
import { sameJson } from "../../model/change.js";
import type { Definition } from "../../model/definitions/kinds.js";
import type { Limits } from "../../model/definitions/settings.js";
import { earliest } from "../../model/follow-up.js";
import { start } from "../../model/task/lifecycle.js";
import { withDefaults } from "../../model/task/parameters.js";
import type { Task } from "../../model/task/task.js";
import { ALARM_HORIZON_MS, dueAt } from "../../model/task/timing.js";
import type { Ledger } from "../../store/ledgers.js";
import { changeTask } from "../5-follow-up/change-task.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import { type Context, FAN_OUT, logFailure, wakeLater } from "../context.js";
import { Lookups } from "../lookups.js";
import { logStart } from "../metrics.js";
import { placementOf } from "../tasks/placement.js";
import { ROUND_SIZE, type ScanState } from "./candidates.js";
import { type Choice, choose } from "./choose.js";
import { type CurrentLimits, readLimits } from "./read-limits.js";
import { startExecution } from "./start-execution.js";
import { releaseUnusedSlot } from "./unused-slots.js";

const LOAD_GUARD = "server-load";
const MAX_LOST_ROUNDS = 8;
/** Starting tasks comes before their follow-ups, but a long admission flushes the outbox when it reaches this size. */
const MAX_OUTBOX_ENTRIES = 1000;

export interface Admission {
  /** The queue to admit tasks from. If it is left out, tasks are admitted from all queues. */
  queue?: string;
  hinted?: Task[];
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
  const { hinted = [] } = request;
  const { settings, turnsAt, queues, ledgers } = known ?? (await readLimits(context, request.queue));
  const ahead = hinted.map(dueAt).filter((at) => at !== undefined && at > clock.now());
  const scan: ScanState = { handled: new Set(), listed: new Map(), nextDue: earliest(turnsAt, ...ahead) };
  const admission: AdmissionState = { ...request, scan, started: [], ledgers };
  // Queues are independent of each other, unless `serverLoad` is set and they compete for it.
  const groups = settings.serverLoad === undefined ? queues.map((queue) => [queue]) : [queues];
  await pMap(
    settings.paused ? [] : groups,
    (group) =>
      logFailure(context, "admit tasks", { queue: group[0]?.name }, () =>
        admitGroup(context, admission, group, settings),
      ),
    FAN_OUT,
  );
  const { nextDue, listed } = scan;
  if (nextDue !== undefined && nextDue <= clock.now() + ALARM_HORIZON_MS) await context.workflows.setAlarm(nextDue);
  const started = new Set(admission.started.map(({ id }) => id));
  const isListed = (task: Task): boolean => {
    const entry = listed.get(task.id);
    return entry !== undefined && entry.at === dueAt(task) && entry.rank === rankOf(task);
  };
  return { started: admission.started, unlisted: hinted.filter((task) => !started.has(task.id) && !isListed(task)) };
}

async function admitGroup(
  context: Context,
  admission: AdmissionState,
  queues: Definition<"queues">[],
  settings: Limits,
): Promise<void> {
  const tryRound = (): ReturnType<typeof round> => round(context, admission, queues, settings);
  const key = queues.map(({ name }) => name).join();
  for (let lost = 0; lost < MAX_LOST_ROUNDS && context.clock.now() < context.deadline; ) {
    const result = await (lost === 0 ? tryRound() : context.store.ledgers.retries.run(key, tryRound));
    if (result === "done") return;
    if (context.outbox.length >= MAX_OUTBOX_ENTRIES) await flushOutbox(context);
    if (result === "lost") lost++;
    else if (await hasChanged(context, queues, settings)) break;
  }
  for (const { name } of queues) wakeLater(context, name);
  for (const task of admission.hinted ?? []) wakeLater(context, task.options.queue, task.id);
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
 * the guard and releases the slots that it took.
 */
async function round(
  context: Context,
  admission: AdmissionState,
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
  const lookups = new Lookups(store);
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
  if (requests.length === 0) return (await noteWaiters(context, read, choice)) ? "done" : "more";
  const taken = await Promise.all(
    requests.map(({ ledger, chosen }) => store.ledgers.take(ledger, chosen.map(holderFor))),
  );
  const granted = requests.filter((_, index) => taken[index] !== "lost").flatMap(({ chosen }) => chosen);
  const hasAllSlots =
    !taken.includes("lost") && (!isShared || (await store.guards.replace(LOAD_GUARD, guard, {})).written);

  const step = (task: Task): Promise<void> =>
    hasAllSlots ? startTask(context, lookups, admission, task) : releaseSlotOf(context, task);
  await pMap(granted, (task) => logFailure(context, "start a task", { taskId: task.id }, () => step(task)), {
    concurrency: ROUND_SIZE,
  });
  // A task that ended between the read and the taking of the slots did not see a full queue, so it sent no wake.
  // Another round must use the room that it left.
  const hasNewRoom = requests.some(({ blocked }, index) => blocked && taken[index] === "taken-after-release");
  if (!hasAllSlots) return "lost";
  return choice.hasMore || hasNewRoom || !(await noteWaiters(context, read, choice)) ? "more" : "done";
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

/**
 * Starts a task in the slot that was granted to this revision of it. If the task has changed since, it does not start
 * and the slot is released.
 */
async function startTask(context: Context, lookups: Lookups, admission: AdmissionState, admitted: Task): Promise<void> {
  admission.scan.handled.add(admitted.id);
  const [{ spec }, { agent }] = await Promise.all([lookups.script(admitted.script), placementOf(lookups, admitted)]);
  const { task } = await changeTask(context, admitted, (current) =>
    current.revision === admitted.revision ? start(withDefaults(current, spec), agent, context.clock.now()) : undefined,
  );
  if (task?.run?.slot !== admitted.revision) return releaseSlotOf(context, admitted);
  admission.started.push(task);
  logStart(context, admitted);
  if (task.id !== admission.adopt) await startExecution(context, task);
}

function releaseSlotOf(context: Context, admitted: Task): Promise<void> {
  return releaseUnusedSlot(context, admitted.options.queue, admitted.id, admitted.revision);
}
