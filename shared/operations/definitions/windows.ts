import { parseDuration } from "../../calendar/index.js";
import { DAY, SECOND } from "../../model/clock.js";
import { invalid } from "../../model/errors.js";
import { instantOrNull } from "../../model/task/consequences.js";
import { isOpen } from "../../model/task/task.js";
import { OPENINGS } from "../../model/window/openings.js";
import type { Store } from "../../store/store.js";
import { Lookups, requireDefinition } from "../lookups.js";
import { compileGiven, compileWindow } from "../tasks/timetable.js";
import type { KindRules } from "./kind-rules.js";
import { firstDefinition, firstTask } from "./references.js";

const ONLY_FOR_TASKS = ["maxRuns", "catchUp", "overlap", "precreate"] as const;

export function checkWindowDuration(text: string): void {
  const duration = parseDuration(text);
  if (duration < SECOND || duration > 99 * DAY) throw invalid("duration", "A window is open for a second to 99 days.");
}

export const windowRules: KindRules<"windows"> = {
  followUps: [{ do: "turn-windows" }],

  async prepare({ store, clock }, _name, spec, current) {
    const lookups = new Lookups(store);
    checkWindowDuration(spec.duration);
    const stray = ONLY_FOR_TASKS.find((key) => spec.schedule[key] !== undefined);
    if (stray) throw invalid(`schedule.${stray}`, `A window's schedule cannot have ${stray}.`);
    await compileGiven(lookups, spec.schedule, current?.createdAt ?? clock.now());
    if (!spec.plan?.queues) return { spec };
    const queues = Object.entries(spec.plan.queues).map(([name, limits]) => [name.toUpperCase(), limits] as const);
    for (const [name] of queues) await requireDefinition(lookups, "queues", name, `plan.queues.${name}`);
    return { spec: { ...spec, plan: { ...spec.plan, queues: Object.fromEntries(queues) } } };
  },

  async show({ store, clock }, window) {
    const lookups = new Lookups(store);
    const { open } = await lookups.openings();
    const next = window.spec.disabled ? undefined : (await compileWindow(lookups, window)).seek(clock.now() + 1, 1);
    const closesAt = open?.name === window.name ? open.closesAt : undefined;
    return {
      ...window.spec,
      open: closesAt !== undefined,
      closesAt: instantOrNull(closesAt),
      nextOpening: instantOrNull(next?.at),
    };
  },

  usedBy: async ({ store }, name) =>
    (await firstDefinition(store, "groups", ({ spec }) => spec.type === "windows" && spec.members.includes(name))) ??
    taskOnWindow(store, name),
};

export function taskOnWindow(store: Store, name: string): Promise<string | undefined> {
  return firstTask(
    store,
    store.links.linkedTo(`openings/${OPENINGS}`),
    (task) => isOpen(task) && task.options.schedule?.window === name,
  );
}
