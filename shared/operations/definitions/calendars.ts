import { calendarNames, checkCalendar } from "../../calendar/index.js";
import { atField, conflict } from "../../model/errors.js";
import { isOpen, type Task } from "../../model/task/task.js";
import type { Store } from "../../store/store.js";
import { Lookups } from "../lookups.js";
import { loadCalendars } from "../tasks/timetable.js";
import type { KindRules } from "./kind-rules.js";
import { firstDefinition, firstTask } from "./references.js";

export const calendarRules: KindRules<"calendars"> = {
  followUps: [{ do: "refresh-tasks" }, { do: "turn-windows" }],
  deleteOptions: ["force"],

  async prepare({ store }, name, spec) {
    atField("", () => calendarNames(spec));
    const { calendars } = await loadCalendars(new Lookups(store), spec);
    atField("", () => checkCalendar(name, { ...calendars, [name]: spec }));
    return { spec };
  },

  async beforeDelete({ store }, name, { force }) {
    const calendar =
      (await firstDefinition(store, "calendars", ({ spec }) => calendarNames(spec).includes(name))) ??
      (await firstDefinition(store, "windows", ({ spec }) => calendarNames(spec.schedule).includes(name)));
    if (calendar) throw conflict("in-use", `Calendar ${name} is in use by ${calendar}.`);
    const task = force ? undefined : await taskUsing(store, name);
    if (task) throw conflict("in-use", `Calendar ${name} is in use by ${task}. With force, such tasks are held.`);
  },
};

function taskUsing(store: Store, name: string): Promise<string | undefined> {
  const willRecur = (task: Task): boolean => isOpen(task) || task.next === undefined;
  return firstTask(
    store,
    store.links.linkedTo(`calendars/${name}`),
    (task) => willRecur(task) && task.calendars.includes(name),
  );
}
