import type { Instant } from "../../calendar/index.js";
import type { OpenConnection } from "../../model/definitions/connection.js";
import { withoutSecrets } from "../../model/definitions/connection-url.js";
import type { Notification } from "../../model/definitions/notification.js";
import type { ErrorCode } from "../../model/error-codes.js";
import { BelfryError, messageOf } from "../../model/errors.js";
import { type Message, oneLine } from "../../model/notify/index.js";
import { publish, sendBySes } from "./aws.js";
import { greet, sendBySmtp } from "./smtp.js";
import { postWebhook } from "./webhook.js";

const TIME_LIMIT_MS = 15_000;

export interface DeliveryOptions {
  /** The one that the channel names. */
  connection?: OpenConnection | undefined;
  /** Options for the AWS clients. */
  sdk: object;
  now: Instant;
}

/** Makes one attempt. What it throws names the cause, and holds no secret. */
export async function sendMessage(
  message: Message,
  { email, sns, webhook }: Pick<Notification, "email" | "sns" | "webhook">,
  { connection, sdk, now }: DeliveryOptions,
): Promise<void> {
  const name = webhook?.connection ?? email?.connection ?? (sns ? "SNS" : "SES");
  await attempt("delivery-failed", `Could not deliver through ${name}`, connection, (signal) => {
    if (webhook) return postWebhook(message, webhook.path, ofType("http", connection), now, signal);
    if (sns) return publish(message, sns.topicArn, sdk, signal);
    if (!email) throw new Error("the notification has no email, sns or webhook");
    if (email.connection === undefined) return sendBySes(message, email, sdk, signal);
    return sendBySmtp(message, email, ofType("smtp", connection), now, signal);
  });
}

/** Connects and logs in, and sends no mail. */
export function testSmtp(connection: OpenConnection): Promise<string> {
  const lead = `Could not connect to ${connection.name}`;
  return attempt("connection-failed", lead, connection, (signal) => greet(connection, signal));
}

function ofType(type: OpenConnection["type"], connection: OpenConnection | undefined): OpenConnection {
  if (connection?.type !== type) throw new Error(`it is not an ${type.toUpperCase()} connection`);
  return connection;
}

async function attempt<Result>(
  code: ErrorCode,
  lead: string,
  connection: OpenConnection | undefined,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), TIME_LIMIT_MS);
  // Not every wait heeds a signal: neither a look-up of a name nor the SDK's search for credentials does.
  const expiry = new Promise<never>((_, reject) => {
    controller.signal.onabort = (): void => reject(new Error(`no answer within ${TIME_LIMIT_MS / 1000} seconds`));
  });
  try {
    return await Promise.race([expiry, work(controller.signal)]);
  } catch (error) {
    const cause = messageOf(error instanceof AggregateError ? error.errors[0] : error);
    throw new BelfryError(400, code, `${lead}: ${oneLine(connection ? withoutSecrets(connection, cause) : cause)}`);
  } finally {
    clearTimeout(timer);
  }
}
