import type { FieldOption } from "./fields.js";

export const SCRIPT_FILTER: FieldOption = ["--script <name>", "script", "of this script"];
export const QUEUE_FILTER: FieldOption = ["--queue <name>", "queue", "in this queue"];
export const JOB_FILTER: FieldOption = ["--job, --series <name>", "series", "of this job"];
