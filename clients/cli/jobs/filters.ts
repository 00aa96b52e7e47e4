import type { FieldOption } from "../fields.js";
import { QUEUE_FILTER, SCRIPT_FILTER } from "../filters.js";
import { LABEL_FILTER } from "../labels.js";
import { list } from "../values.js";

export const JOB_FILTERS: FieldOption[] = [
  ["--search <text>", "search", "with this in its name"],
  LABEL_FILTER,
  ["--state <a,b>", "state", "enabled, disabled, broken, completed", list],
  ["--last-status <a,b>", "lastStatus", "whose last run ended so: finished, error, passed, unknown, killed", list],
  SCRIPT_FILTER,
  QUEUE_FILTER,
];

export const REASON_FILTER: FieldOption = ["--reason <text>", "reason", "disabled for this reason"];
