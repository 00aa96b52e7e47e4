import type { Instant } from "../../calendar/index.js";
import type { OpenConnection } from "../../model/definitions/connection.js";
import { urlOf, withoutSecrets } from "../../model/definitions/connection-url.js";
import { type Channels, connectionOf } from "../../model/definitions/notification.js";
import type { ErrorCode } from "../../model/error-codes.js";
import { BelfryError, messageOf } from "../../model/errors.js";
import { type Message, oneLine } from "../../model/notify/index.js";
import { MASK } from "../../model/run.js";
import { statusLine } from "../http/index.js";
import { sendRequest } from "../http/send-request.js";
import { publish, sendBySes } from "./aws.js";
import { pagerDutyPayload, slackPayload, teamsPayload } from "./payloads.js";
import { postJson } from "./post-json.js";
import { greet, sendBySmtp } from "./smtp.js";
import { postWebhook } from "./webhook.js";

const TIME_LIMIT_MS = 15_000;

export interface DeliveryOptions {
  /** The one that the channel names. */
  connection?: OpenConnection | undefined;
  /** PagerDuty's, decrypted. */
  routingKey?: string | undefined;
  /** Options for the AWS clients. */
  sdk: object;
  now: Instant;
}

/** Makes one attempt. What it throws names the cause, and holds no secret. */
export async function sendMessage(
  given: Message,
  channels: Channels,
  { connection, routingKey, sdk, now }: DeliveryOptions,
): Promise<void> {
  const { email, sns, webhook, slack, teams, pagerDuty } = channels;
  const name = connectionOf(channels)?.name ?? (sns ? "SNS" : "SES");
  await attempt("delivery-failed", `Could not deliver through ${name}`, connection, (signal) => {
    if (slack) return postJson(ofType("http", connection), "", slackPayload(given), signal);
    if (teams) return postJson(ofType("http", connection), "", teamsPayload(given), signal);
    if (pagerDuty) return postToPagerDuty(given, routingKey, ofType("http", connection), signal);
    const message = withOutputInBody(given);
    if (webhook) return postWebhook(message, webhook.path, ofType("http", connection), now, signal);
    if (sns) return publish(message, sns.topicArn, sdk, signal);
    if (!email) throw new Error("the notification has no channel");
    if (email.connection === undefined) return sendBySes(message, email, sdk, signal);
    return sendBySmtp(message, email, ofType("smtp", connection), now, signal);
  });
}

function withOutputInBody(message: Message): Message {
  const { body, output } = message;
  return output
    ? { ...message, body: `${body.trimEnd()}\n\nThe last lines of output:\n${output.join("\n")}\n` }
    : message;
}

/** A connection that names only the host gets the path of the Events API v2. */
function postToPagerDuty(
  message: Message,
  routingKey: string | undefined,
  connection: OpenConnection,
  signal: AbortSignal,
): Promise<void> {
  if (routingKey === undefined) throw new Error("the notification's routingKey is a placeholder. Give the real one");
  const path = urlOf(connection).pathname === "/" ? "/v2/enqueue" : "";
  const mask = (text: string): string => text.replaceAll(routingKey, MASK);
  return postJson(connection, path, pagerDutyPayload(message, routingKey), signal, mask);
}

/** Tells an outside monitor that Belfry is alive. */
export function callMonitor(connection: OpenConnection, path: string): Promise<void> {
  return attempt("delivery-failed", `The heartbeat did not reach ${connection.name}`, connection, async (signal) => {
    const response = await sendRequest(ofType("http", connection), { method: "GET", path, signal });
    if (response.status < 200 || response.status >= 300) throw new Error(`the server answered ${statusLine(response)}`);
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
