import * as z from "zod";
import { fromJson, parseSql, timestampIn } from "../../sql/index.js";
import { type Change, changeSchema } from "../change.js";
import type { Notification } from "../definitions/notification.js";
import { atSqlField, checkCondition, holds } from "../events/condition.js";
import { covers, jobEventOf } from "./job-events.js";
import { type Counts, type Occasion, VARIABLES } from "./variables.js";

export const messageSchema = z.object({ id: z.string(), subject: z.string(), body: z.string(), change: changeSchema });

export type Message = z.infer<typeof messageSchema>;

const MAX_SUBJECT_LENGTH = 250;
const MAX_BODY_LENGTH = 50_000;
const PLACEHOLDER = new RegExp(`%(${[...VARIABLES.keys()].join("|")})%`, "gi");

const DEFAULT_SUBJECT = "Belfry: %event_type% for %job_owner%.%job_name%";
const DEFAULT_BODY = `%job_owner%.%job_name% raised %event_type% at %event_timestamp%.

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
  notification: Pick<Notification, "events" | "filter" | "subject" | "body">,
  change: Change,
  counts: Counts,
): Message | undefined {
  const [event, task] = [jobEventOf(change), change.task];
  if (!event || !task || !notification.events.some((wanted) => covers(wanted, event))) return undefined;
  const occasion = { event, change, task, counts };
  if (notification.filter !== undefined && !passes(notification.filter, occasion)) return undefined;
  const subject = oneLine(fill(notification.subject ?? "", occasion)) || oneLine(fill(DEFAULT_SUBJECT, occasion));
  const body = fill(notification.body ?? DEFAULT_BODY + (task.error ? DEFAULT_ERROR : ""), occasion);
  return {
    id: change.id,
    subject: shortened(subject, MAX_SUBJECT_LENGTH),
    body: shortened(body, MAX_BODY_LENGTH),
    change,
  };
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
