import * as z from "zod";
import { labelFilterSchema } from "../labels.js";
import { nameSchema, qualifiedNameSchema } from "../names.js";

/** DBMS_SCHEDULER's names. The last two stand for several. */
export const JOB_EVENTS = [
  "JOB_STARTED",
  "JOB_SUCCEEDED",
  "JOB_FAILED",
  "JOB_BROKEN",
  "JOB_COMPLETED",
  "JOB_STOPPED",
  "JOB_SCH_LIM_REACHED",
  "JOB_DISABLED",
  "JOB_CHAIN_STALLED",
  "JOB_OVER_MAX_DUR",
  "JOB_RUN_COMPLETED",
  "JOB_ALL_EVENTS",
] as const;

export type JobEvent = (typeof JOB_EVENTS)[number];

/** Belfry's own event types that a notification can name. */
export const EVENT_TYPES = [
  ...(
    ["started", "finished", "error", "unknown", "killed", "passed", "retrying", "restarted", "resolved"] as const
  ).map((name) => `task.${name}` as const),
  ...(["held", "broken", "completed", "overtime", "overran", "stalled", "suspended", "resumed"] as const).map(
    (name) => `task.${name}` as const,
  ),
  ...(["late", "at-risk", "deadline-missed", "unusual-duration"] as const).map((name) => `task.${name}` as const),
  ...(["missed", "recovered", "created", "changed", "disabled", "enabled", "renamed", "deleted"] as const).map(
    (name) => `job.${name}` as const,
  ),
] as const;

const eventName = z
  .string()
  .overwrite((name) => (name.includes(".") ? name.toLowerCase() : name.toUpperCase()))
  .pipe(z.enum([...JOB_EVENTS, ...EVENT_TYPES]));

export const CHANNELS = ["email", "sns", "webhook", "slack", "teams", "pagerDuty"] as const;

const address = z.email({ pattern: z.regexes.html5Email }).max(254);

export const notificationSchema = z
  .strictObject({
    description: z.string().max(1000).optional(),
    task: z.string().min(1).max(300).optional().describe("A task's id, or a job's name"),
    script: qualifiedNameSchema.optional(),
    queue: nameSchema.optional(),
    label: labelFilterSchema.optional(),
    events: z
      .array(eventName)
      .min(1)
      .default(["JOB_FAILED", "JOB_BROKEN", "JOB_SCH_LIM_REACHED", "JOB_CHAIN_STALLED", "JOB_OVER_MAX_DUR"]),
    filter: z.string().min(1).max(4000).optional().describe("SQL, such as :event.error_code = 600"),
    subject: z.string().max(1000).optional().describe("A template, with variables such as %job_name%"),
    body: z.string().max(20_000).optional(),
    outputLines: z.int().min(0).max(50).optional().describe("How many of the task's last lines of output to include"),
    email: z
      .strictObject({
        to: z.array(address).min(1).max(50),
        from: address,
        connection: nameSchema.optional().describe("An SMTP connection; without one, the mail goes by SES"),
      })
      .optional(),
    sns: z
      .strictObject({
        topicArn: z.string().regex(/^arn:[\w-]+:sns:[\w-]+:\d{12}:[\w-]+$/, "Not a standard SNS topic's ARN"),
      })
      .optional(),
    webhook: z
      .strictObject({
        connection: nameSchema.describe("An HTTP connection with a signingKey"),
        path: z.string().max(2000).default(""),
      })
      .optional(),
    slack: z.strictObject({ connection: nameSchema.describe("An HTTP connection to an incoming webhook") }).optional(),
    teams: z.strictObject({ connection: nameSchema.describe("An HTTP connection to a Workflows webhook") }).optional(),
    pagerDuty: z
      .strictObject({
        connection: nameSchema.describe("An HTTP connection to the Events API v2"),
        routingKey: z
          .string()
          .regex(/^[!-~]{1,200}$/, "Not an integration key")
          .describe("The integration key. It is stored encrypted, and never returned"),
      })
      .optional(),
    disabled: z.boolean().default(false),
    owner: nameSchema
      .optional()
      .describe("It covers only the tasks that this user may see; by default the user who makes it"),
  })
  .refine(
    (notification) => CHANNELS.filter((channel) => notification[channel]).length === 1,
    "Give one of email, sns, webhook, slack, teams and pagerDuty",
  );

export type Notification = z.infer<typeof notificationSchema>;
export type Channels = Pick<Notification, (typeof CHANNELS)[number]>;

/** The connection through which the notification sends, and the channel that names it. SNS and SES need none. */
export function connectionOf(notification: Channels): { channel: keyof Channels; name: string } | undefined {
  for (const channel of CHANNELS) {
    const name = channel === "sns" ? undefined : notification[channel]?.connection;
    if (name !== undefined) return { channel, name };
  }
  return undefined;
}

/** Whether its messages interrupt people. They are then short, and one failure makes only one of them. */
export function isAlert({ slack, teams, pagerDuty }: Channels): boolean {
  return (slack ?? teams ?? pagerDuty) !== undefined;
}
