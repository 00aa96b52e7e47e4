import * as z from "zod";
import { fromJson, parseSql, timestampIn } from "../../sql/index.js";
import { type Change, changeSchema, MISSED } from "../change.js";
import { type Channels, isAlert, type Notification } from "../definitions/notification.js";
import { atSqlField, checkCondition, holds } from "../events/condition.js";
import { alertText } from "./alert.js";
import { isWanted, jobEventOf } from "./job-events.js";
import { type Counts, type Occasion, VARIABLES } from "./variables.js";

export const messageSchema = z.object({
  id: z.string(),
  subject: z.string(),
  body: z.string(),
  change: changeSchema,
  output: z.array(z.string()).optional().describe("The task's last lines"),
  link: z.string().optional().describe("To the console"),
  incident: z.object({ key: z.string(), action: z.enum(["trigger", "resolve"]) }).optional(),
});

export type Message = z.infer<typeof messageSchema>;

const MAX_SUBJECT_LENGTH = 250;
const MAX_BODY_LENGTH = 50_000;
const PLACEHOLDER = new RegExp(`%(${[...VARIABLES.keys()].join("|")})%`, "gi");

const DEFAULT_SUBJECT = "Belfry: %event_type% for %job_owner%.%job_name%";
const DEFAULT_BODY = `%job_owner%.%job_name% raised %event_type% at %event_timestamp%.
`;
const DEFAULT_TASK = `
Task %task_id%, in the queue %job_class_name%
Runs so far: %run_count%; failures: %failure_count%; retries of this run: %retry_count%
`;
const DEFAULT_ERROR = "\n%error_name%: %error_message%\n";

export function checkNotification({ filter }: Pick<Notification, "filter">): void {
  if (filter === undefined) return;
  const known = [...VARIABLES.keys()].join(", ");
  atSqlField("filter", () =>
    checkCondition(parseSql(filter), (path) =>
      VARIABLES.has(attributeOf(path)) ? undefined : `"${path.join(".")}" is unknown. Use :event. and one of ${known}.`,
    ),
  );
}

/**
 * Returns undefined if the change is not one of the notification's events, or does not pass its filter. Throws if the
 * filter cannot be evaluated.
 */
export function composeMessage(
  notification: Pick<Notification, "events" | "filter" | "subject" | "body"> & Channels,
  change: Change,
  counts: Counts,
  partOf?: string,
): Message | undefined {
  const task = change.task ?? (change.job && { ...change.job, id: undefined, attempt: 1, error: null });
  if (!task || !isWanted(notification, change)) return undefined;
  const occasion = { event: jobEventOf(change) ?? change.type, change, task, counts };
  if (notification.filter !== undefined && !passes(notification.filter, occasion)) return undefined;
  const standard = isAlert(notification)
    ? alertText(change, partOf)
    : { subject: fill(DEFAULT_SUBJECT, occasion), body: fill(defaultBody(occasion), occasion) };
  const subject = oneLine(fill(notification.subject ?? "", occasion)) || oneLine(standard.subject);
  const body = notification.body === undefined ? standard.body : fill(notification.body, occasion);
  return {
    id: change.id,
    subject: shortened(subject, MAX_SUBJECT_LENGTH),
    body: shortened(body, MAX_BODY_LENGTH),
    change,
  };
}

function defaultBody({ task, change }: Occasion): string {
  const missed = change.type === MISSED ? "\nDates left out: %missed_count%, from %missed_from% to %missed_to%\n" : "";
  const reason = change.reason === undefined ? "" : "\n%reason%\n";
  return (
    DEFAULT_BODY + reason + (task.id === undefined ? "" : DEFAULT_TASK) + missed + (task.error ? DEFAULT_ERROR : "")
  );
}

export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, " ").trim();
}

/** Never cuts a surrogate pair in half. */
export function shortened(text: string, most: number): string {
  return text.length <= most ? text : `${text.slice(0, most - 3).replace(/\p{Cs}$/u, "")}...`;
}

function attributeOf(path: string[]): string {
  return /^event\.(.+)$/.exec(path.join(".").toLowerCase())?.[1] ?? "";
}

function passes(filter: string, occasion: Occasion): boolean {
  return atSqlField("filter", () =>
    holds(parseSql(filter), { now: Date.parse(occasion.change.at), zone: "UTC" }, (path) => {
      const value = VARIABLES.get(attributeOf(path))?.(occasion);
      return value instanceof Date ? timestampIn("UTC", value.getTime()) : fromJson(value);
    }),
  );
}

/** Replaces all variables in one pass, so that a value that looks like a variable is not replaced in its turn. */
function fill(template: string, occasion: Occasion): string {
  return template.replace(PLACEHOLDER, (_, name: string) => {
    const value = VARIABLES.get(name.toLowerCase())?.(occasion) ?? "";
    return value instanceof Date ? value.toISOString() : String(value);
  });
}
