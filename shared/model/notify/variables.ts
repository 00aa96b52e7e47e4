import { errorNumberOf } from "../chain/error-number.js";
import { type Change, MISSED, type TaskFacts } from "../change.js";
import { isId } from "../ids.js";
import { splitName } from "../names.js";

export interface Counts {
  runs: number;
  failures: number;
}

export interface Occasion {
  event: string;
  change: Change;
  /** An event of a job itself has no task id. */
  task: Pick<TaskFacts, "owner" | "series" | "script" | "queue" | "attempt" | "error" | "asOf"> & {
    id: string | undefined;
  };
  counts: Counts;
}

type Variable = (occasion: Occasion) => string | number | Date | undefined;

const owner: Variable = ({ task }) => task.owner;
const name: Variable = ({ task }) => splitName(isId(task.series) ? task.script : task.series).name;
const id: Variable = ({ task }) => task.id;
const message: Variable = ({ task }) => task.error?.message;

function missed(field: string): Variable {
  return ({ change }) => {
    const value = change.type === MISSED ? change.after?.[field] : undefined;
    return typeof value === "number" ? value : typeof value === "string" ? new Date(value) : undefined;
  };
}

/**
 * For some variables Oracle has one name in templates and another in filters. Belfry accepts both names in both places.
 */
export const VARIABLES = new Map<string, Variable>([
  ["job_owner", owner],
  ["object_owner", owner],
  ["job_name", name],
  ["object_name", name],
  ["job_subname", id],
  ["object_subname", id],
  ["task_id", id],
  ["job_class_name", ({ task }) => task.queue],
  ["event_type", ({ event }) => event],
  ["event_timestamp", ({ change }) => new Date(change.at)],
  ["log_id", ({ change }) => change.id],
  ["run_count", ({ counts }) => counts.runs],
  ["failure_count", ({ counts }) => counts.failures],
  ["retry_count", ({ task }) => Math.max(task.attempt - 1, 0)],
  ["error_code", ({ task }) => (task.error ? errorNumberOf(task.error) : 0)],
  ["error_name", ({ task }) => task.error?.code],
  ["error_message", message],
  ["error_msg", message],
  ["as_of", ({ task }) => (task.asOf === undefined ? undefined : new Date(task.asOf))],
  ["reason", ({ change }) => change.reason],
  ["missed_count", missed("count")],
  ["missed_from", missed("from")],
  ["missed_to", missed("to")],
]);
