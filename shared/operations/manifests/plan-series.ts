import { parseInstant } from "../../calendar/index.js";
import { demand } from "../../model/access.js";
import { sameJson } from "../../model/change.js";
import { atField, BelfryError, invalid, parse } from "../../model/errors.js";
import { type Entry, keyOf, type SeriesBody, seriesSchema } from "../../model/manifest.js";
import { qualifiedNameSchema, qualify } from "../../model/names.js";
import { hasRecurrence } from "../../model/task/schedule.js";
import { isOpen, type Task } from "../../model/task/task.js";
import type { Applied } from "../../store/store.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { currentTaskOf, findTask } from "../tasks/find.js";
import { idBehind } from "./bodies.js";
import { planChange } from "./change-series.js";
import type { Overlay } from "./overlay.js";
import { NO_WRITE, type PlannedWrite, withFields } from "./planned-write.js";
import { checkSeries, submitOnce } from "./submit-series.js";

/** The task that a name in a file stands for. */
export async function taskNamed({ store }: Request, name: string): Promise<Task | undefined> {
  const id = idBehind(name);
  const named = await findTask(store, name);
  if (named || id === undefined) return named;
  const series = await store.series.get(id);
  const task = series ? await currentTaskOf(store, series) : await store.tasks.get(id);
  return task?.deletedAt === undefined ? task : undefined;
}

export async function planSeries(request: Request, overlay: Overlay, entry: Entry): Promise<PlannedWrite> {
  const { store, caller, vault, clock } = request;
  const name = parse(qualifiedNameSchema, entry.name);
  if (entry.body === null) throw invalid("", "The series is empty.");
  const body = await withIds(request, parse(seriesSchema, entry.body));
  const [live, stored] = await Promise.all([taskNamed(request, name), store.applied.get(keyOf(entry))]);
  const { computed = {} } = entry;
  const marks = { ...(body.movedTo && { movedTo: body.movedTo }), ...computed, hold: String(body.hold === true) };
  const { script, parameters, schedule, movedTo } = body;
  const identifyingFields = { script: qualify(script, caller.name), parameters, schedule, movedTo };
  const digest = await vault.digest(withFields(identifyingFields, Object.keys(computed), (path) => computed[path]));
  const applied: Applied = { marks, digest, submits: stored?.submits ?? 0 };

  if (live && (isOpen(live) || live.next === undefined)) {
    demand(caller, { to: "see-task", script: await new Lookups(store).script(live.script), taskOwner: live.owner });
    return planChange(request, { name, body, live, computed, stored, applied });
  }
  const ended = { ...NO_WRITE, note: "It has ended, and is not made again." };
  const isKnown = stored !== undefined || live !== undefined;
  const isSame = stored
    ? stored.digest === digest
    : live?.script === identifyingFields.script && sameJson(live.options.schedule, schedule);
  const runsOut = !hasRecurrence(schedule) || schedule?.maxRuns !== undefined || "schedule.until" in computed;
  if ((isSame && (runsOut || live)) || (isKnown && hasPassed(body, clock.now()))) return ended;
  try {
    overlay.submit(await checkSeries(request, name, body));
  } catch (error) {
    if (!(error instanceof BelfryError && error.code === "OSC-10011")) throw error;
    if (isKnown) return ended;
    // A manifest must still apply to another Belfry after the end date of one of its series has passed.
    if (isPast(schedule?.until, body, clock.now()))
      return { ...NO_WRITE, note: "Its end has passed, so it is not made." };
    throw error;
  }
  const note = !body.hold && hasPassed(body, clock.now()) ? "Its date has passed, so it runs at once." : undefined;
  return { action: "create", fields: [], note, ...submitOnce(name, body, applied) };
}

function isPast(date: string | undefined, { schedule }: SeriesBody, now: number): boolean {
  return date !== undefined && atField("schedule", () => parseInstant(date, schedule?.timeZone ?? "UTC")) < now;
}

function hasPassed(body: SeriesBody, now: number): boolean {
  const { schedule, movedTo = schedule?.start, flow } = body;
  return !hasRecurrence(schedule) && !flow && isPast(movedTo, body, now);
}

/** Replaces the reference to each predecessor that has no name with its task id, the only way to refer to it. */
async function withIds(request: Request, body: SeriesBody): Promise<SeriesBody> {
  if (!body.flow) return body;
  const reference = async (name: string): Promise<string> => {
    const task = idBehind(name) === undefined ? undefined : await taskNamed(request, name);
    return task && task.name === undefined ? task.id : name.toUpperCase();
  };
  return { ...body, flow: { ...body.flow, after: await Promise.all(body.flow.after.map(reference)) } };
}
