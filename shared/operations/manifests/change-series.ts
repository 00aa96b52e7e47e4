import { formatInstant, parseInstant } from "../../calendar/index.js";
import { demand, may } from "../../model/access.js";
import { atField, conflict, parse } from "../../model/errors.js";
import { type SeriesBody, seriesSchema } from "../../model/manifest.js";
import { qualify } from "../../model/names.js";
import { acceptParameters } from "../../model/parameters/index.js";
import { MASK } from "../../model/run.js";
import { type Flow, resolveOptions } from "../../model/task/options.js";
import { isHidden, pickDeclared } from "../../model/task/parameters.js";
import { DEFAULT_MAX_FAILURES } from "../../model/task/series.js";
import { isOpen, isWaiting, seriesOf, type Task } from "../../model/task/task.js";
import type { Applied } from "../../store/store.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import { deleteTask } from "../actions/delete.js";
import type { Request } from "../context.js";
import { Lookups, requireDefinition } from "../lookups.js";
import { findTask } from "../tasks/find.js";
import { asInherited } from "../tasks/next-run.js";
import { openValues } from "../tasks/parameters.js";
import { predecessorsOf } from "../tasks/predecessors.js";
import { differingFields, ifNew, keeping, NO_WRITE, type PlannedWrite } from "./planned-write.js";
import { checkSeries, submitOnce } from "./submit-series.js";
import { passesChangeOn, writeChange } from "./write-change.js";

interface Comparison {
  name: string;
  body: SeriesBody;
  live: Task;
  computed: Record<string, string>;
  stored: Applied | undefined;
  applied: Applied;
}

/**
 * Plans the change to a series that has not ended. Most changes edit its waiting task, and the rest replace the series.
 */
export async function planChange(request: Request, comparison: Comparison): Promise<PlannedWrite> {
  const { name, body, computed, stored, applied } = comparison;
  const live = asInherited(comparison.live);
  const { caller } = request;
  const lookups = new Lookups(request.store);
  const script = await requireDefinition(lookups, "scripts", qualify(body.script, caller.name), "script");
  const isSameScript = script.name === live.script;
  const liveScript = await lookups.script(live.script);
  const mayChange = may(caller, { to: "use", script: liveScript });
  const { script: _, parameters: given = {}, hold, movedTo, ...options } = body;

  const zone = options.schedule?.timeZone ?? "UTC";
  const values = isSameScript ? await openValues(request, live, script) : live.parameters.given;
  const hidden = Object.entries(values).filter(([key]) => isSameScript && isHidden(script.spec, key));
  const mentioned = pickDeclared(given, script.spec);
  // Comparing a hidden value would let a caller who may only see the task test a guess at that value.
  if (hidden.some(([key]) => key in mentioned)) demand(caller, { to: "use", script: liveScript });
  const unmentioned = Object.fromEntries(hidden.filter(([key]) => !(key in mentioned)));
  const parameters = acceptParameters(
    script.spec.parameters,
    { ...unmentioned, ...given },
    { script: script.name, zone },
  );

  const isHeld = live.nextRun
    ? live.nextRun.heldBy !== undefined
    : live.status === "held" && live.hold?.cause !== "calendar";
  const staysHeld = isHeld && !(await isWithinNewLimit(request, live, body));
  const isNew = (mark: string): boolean => stored?.marks[mark] !== applied.marks[mark];
  const moved = live.position.movedTo === undefined ? undefined : formatInstant(live.position.movedTo);
  const before = { script: live.script, parameters: values, hold: isHeld, movedTo: moved, ...live.options };
  const wanted = {
    script: script.name,
    parameters,
    hold: isNew("hold") && (stored || hold !== undefined) ? hold === true : staysHeld,
    movedTo: isNew("movedTo") ? movedTo && formatInstant(atField("movedTo", () => parseInstant(movedTo, zone))) : moved,
    ...resolveOptions(withoutAnchor(options, live), script.spec, live.options),
    flow: await flowFor(request, options.flow, live),
  };
  const after = parse(seriesSchema, keeping(before, wanted, computed, stored));
  const fields = differingFields(before, after).map((field) => {
    const key = /^parameters\.(.*)/.exec(field.path)?.[1];
    return key !== undefined && isHidden(script.spec, key) ? { ...field, before: MASK, after: MASK } : field;
  });
  const state = isHeld ? "held" : "released";
  const note = (hold === true) === after.hold ? undefined : `It stays ${state}, as the file has not changed its hold.`;
  if (fields.length === 0) return { ...NO_WRITE, note, applied: mayChange ? ifNew(applied, stored) : undefined };

  demand(caller, { to: "use", script: liveScript });
  const losesValue = Object.keys(values).some((key) => !(key in (after.parameters ?? {})));
  const isEdit = isSameScript && !losesValue && !live.options.schedule?.precreate && !after.schedule?.precreate;
  const isOfThisRun = fields.some(({ path }) => /^(flow|movedTo)\b/.test(path));
  if (!isWaiting(live) && (!isEdit || isOfThisRun))
    throw conflict("OSC-10019", `Its task ${live.id} is ${live.status}. Apply again when it has ended.`);
  await checkSeries(request, name, after);
  if (isEdit) {
    const notes = [note, passesChangeOn(live) && "A run is under way. The change applies from the next run."];
    const write = (real: Request): Promise<void> => writeChange(real, live, before, after);
    return { action: "change", fields, note: notes.filter(Boolean).join(" ") || undefined, applied, write };
  }
  if (live.followers.length > 0) {
    throw conflict("in-use", "This change replaces the series, but tasks follow it. Delete those first.");
  }
  const again = submitOnce(name, after, applied);
  const write = async (real: Request): Promise<void> => {
    await deleteTask(real, live.id, { force: false, following: true });
    await flushOutbox(real);
    await again.write(real);
  };
  return { action: "replace", fields, note, applied: again.applied, write };
}

/** Whether too many failures have stopped the series, and the entry's new limit would not have. */
async function isWithinNewLimit({ store }: Request, live: Task, { hold, maxFailures }: SeriesBody): Promise<boolean> {
  const limit = maxFailures ?? DEFAULT_MAX_FAILURES;
  if (hold || live.hold?.cause !== "failures" || limit <= (live.options.maxFailures ?? DEFAULT_MAX_FAILURES))
    return false;
  return ((await store.series.get(seriesOf(live)))?.failuresInARow ?? 0) < limit;
}

/**
 * Removes the `start` that an export added. If a schedule has no start, an export writes the time of the submit there.
 */
function withoutAnchor<Options extends Pick<SeriesBody, "schedule">>(options: Options, live: Task): Options {
  const isAnchor = live.options.schedule?.start === undefined && options.schedule?.start === formatInstant(live.anchor);
  return isAnchor ? { ...options, schedule: { ...options.schedule, start: undefined } } : options;
}

/**
 * Returns the flow that the entry asks for. Where it names the series of one of the live task's predecessors, that
 * predecessor is kept.
 */
async function flowFor({ store }: Request, flow: Flow | undefined, live: Task): Promise<Flow | undefined> {
  if (flow && !flow.reschedule && live.sequence > 1) return live.options.flow;
  const current = await store.tasks.getMany(predecessorsOf(live));
  const named = await Promise.all((flow?.after ?? []).map((reference) => findTask(store, reference)));
  const after = (flow?.after ?? []).map(
    (reference, at) =>
      current.find(({ name, series }) => name === reference || series === named[at]?.series)?.id ?? reference,
  );
  // An export leaves out the predecessors whose series have ended.
  const isOver = (id: string): boolean => !current.some((task) => task.id === id && (isOpen(task) || task.next));
  const isSame =
    after.every((id) => predecessorsOf(live).includes(id)) &&
    predecessorsOf(live).every((id) => after.includes(id) || isOver(id));
  if (!flow) return isSame ? live.options.flow : undefined;
  return { ...flow, after: isSame ? predecessorsOf(live) : after };
}
