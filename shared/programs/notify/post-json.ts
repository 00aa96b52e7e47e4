import type { OpenConnection } from "../../model/definitions/connection.js";
import { urlOf, withoutSecrets } from "../../model/definitions/connection-url.js";
import { below, exchange, statusLine } from "../http/index.js";

const MAX_QUOTED_ANSWER_LENGTH = 300;

/** Posts to a service's address. Only a 2xx answer is a delivery. Slack and PagerDuty say in the body what is wrong. */
export async function postJson(
  connection: OpenConnection,
  path: string,
  payload: object,
  signal: AbortSignal,
  mask = (text: string): string => text,
): Promise<void> {
  const request = { method: "POST", path, body: JSON.stringify(payload), signal };
  const response = await exchange(connection, below(urlOf(connection), path), request, false);
  if (response.status >= 200 && response.status < 300) return;
  const answer = mask(withoutSecrets(connection, response.body.toString())).slice(0, MAX_QUOTED_ANSWER_LENGTH);
  throw new Error(`the server answered ${statusLine(response)}${answer && `: ${answer}`}`);
}
