import { compileSchedule, type Schedule } from "../../calendar/index.js";
import { listFrom } from "../../calendar/skip.js";
import type { Body } from "../../model/manifest.js";
import { MAX_PRECREATED } from "../../model/task/series.js";
import { ImportRefusal } from "../findings.js";
import { type ImportResult, NEVER_GIVE_UP } from "../import-result.js";
import { localText } from "../moment.js";
import type { Attributes } from "../oracle/fields.js";
import type { SoTask } from "./edits.js";
import type { SoParameter } from "./parameters.js";
import { queueIn } from "./queues.js";
import { durationOf, scheduleOf } from "./schedule.js";

const FLOW_ACTIONS = { A: "activate", P: "pass", E: "error", W: "wait" };
const OVERTIME_ACTIONS = { N: undefined, P: "pass", E: "error" };

/** What only the other statements tell about a task. */
export interface Surroundings {
  declared: SoParameter[] | undefined;
  leader: string | undefined;
  isFollowed: boolean;
  /** The owner of its script. */
  schema: string | undefined;
  /** The parameters of its script whose default is left out. */
  lostDefaults: string[];
}

export function convertTask(imported: ImportResult, task: SoTask, surroundings: Surroundings): void {
  const { declared, leader, isFollowed, lostDefaults, schema } = surroundings;
  const { script, options, values, zone } = task;
  const { place } = values;
  const { schedule, computed } = scheduleOf(imported.settings, options, zone);
  const parameters = [...values.values].map(([key, value]) => {
    const { name = key, type } = declared?.find((each) => each.name.toUpperCase() === key) ?? {};
    if (value.computed) computed[`parameters.${name}`] = value.computed;
    return [name, values.parameter(key, type)];
  });
  const moved = options.moment("p_schedule_moved");
  if (moved?.computed) computed.movedTo = moved.computed;
  const obstacle = schedule.precreate && againstPrecreating(imported, schedule, isFollowed || leader !== undefined);
  if (obstacle) {
    options.note({
      place,
      detail: `It ${obstacle}, so its tasks are made one at a time. The forecast shows its dates.`,
    });
  }
  for (const name of lostDefaults.filter((each) => !values.values.has(each.toUpperCase()))) {
    const detail = `It needs the default of ${name}, which is left out, so it comes in held. Give it a value for ${name}.`;
    options.note({ place, detail, mustHold: true });
  }
  const body = {
    script,
    parameters: parameters.length > 0 ? Object.fromEntries(parameters) : undefined,
    schedule: obstacle ? { ...schedule, precreate: undefined } : schedule,
    ...{ movedTo: moved && localText(moved.wall), queue: queueIn(imported, options) },
    ...{ ...optionsOf(options), flow: flowOf(options, leader) },
  };
  // Unread, these change nothing in the source either.
  options.pass("p_repeat_till_time", "p_repeat_historical", "p_repeat_from_starttime", "p_schedule_historical");
  options.pass("p_schedule_precreate_tasks", "p_repeat_precreate_tasks");
  for (const name of options.values.keys()) if (options.values.get(name)?.value === "N") options.pass(name);
  options.note(...values.notes);
  const about = { section: "series", name: imported.claim("series", task.name, place) } as const;
  const labels = imported.labels(about.name, "plsql-scheduler", schema);
  imported.add({ ...about, place, body: { ...body, labels }, computed, mustHold: options.report(about.name, about) });
}

function againstPrecreating({ settings }: ImportResult, schedule: Schedule, isInFlow: boolean): string | undefined {
  if (isInFlow) return "is in a flow";
  if (schedule.repeat?.from === "end") return "repeats from the end of a run";
  const timetable = compileSchedule(schedule, { anchor: settings.now, calendars: {} });
  const runs = listFrom(timetable, timetable.first(settings.now), MAX_PRECREATED + 1).length;
  return runs > MAX_PRECREATED ? `has over ${MAX_PRECREATED} runs` : undefined;
}

function actionIn(options: Attributes, field: string, actions: Record<string, string | undefined>): string | undefined {
  const code = options.word(field);
  if (code === undefined || Object.hasOwn(actions, code)) return code && actions[code];
  throw new ImportRefusal(`${field} is not one of ${Object.keys(actions).join(", ")}.`, options.placeOf(field));
}

function flowOf(options: Attributes, leader: string | undefined): Body | undefined {
  const action = (end: string): string | undefined => actionIn(options, `p_flow_${end}`, FLOW_ACTIONS);
  const flow = {
    delay: durationOf(options, "flow"),
    ...{ reschedule: options.flag("p_flow_reschedule"), restart: options.flag("p_flow_restart") },
    ...{ onFinished: action("finished"), onError: action("error") },
    ...{ onUnknown: action("unknown"), onPassed: action("pass") },
  };
  return leader === undefined ? undefined : { after: [leader], ...flow };
}

function optionsOf(options: Attributes): Body {
  const on = (name: string): true | undefined => options.flag(`p_${name}`) || undefined;
  const lateAction = actionIn(options, "p_overtime_indication", OVERTIME_ACTIONS);
  const after = durationOf(options, "overtime");
  const wait = options.number("p_dbms_job_restart_wait") ?? 0;
  return {
    comment: options.text("p_task_comment"),
    hold: options.word("p_task_status") === "H" || undefined,
    priority: options.number("p_schedule_priority"),
    load: options.number("p_schedule_load"),
    keepDays: options.number("p_schedule_keep_days"),
    exclusive: options.flag("p_schedule_run_exclusive"),
    holdExclusive: options.flag("p_schedule_hold_exclusive"),
    maxFailures: on("schedule_next_if_error") ? NEVER_GIVE_UP : 1,
    retry: on("schedule_restart_on_error") && { attempts: 3 },
    recover: on("dbms_job_oracle_restart") && { delay: `${wait}s` },
    overtime: lateAction && after && { after, action: lateAction },
    ...{ trace: on("trace_task"), traceSql: on("trace_oracle") },
  };
}
