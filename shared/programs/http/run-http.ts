import type { OpenConnection } from "../../model/definitions/connection.js";
import { urlOf, withoutSecrets } from "../../model/definitions/connection-url.js";
import type { ProgramOf } from "../../model/definitions/program.js";
import { BelfryError } from "../../model/errors.js";
import type { LegSpec } from "../../model/run.js";
import { failure } from "../../model/task/status.js";
import type { Executor } from "../program-context.js";
import { below } from "./base-url.js";
import {
  exchange,
  type HttpRequest,
  type HttpResponse,
  MAX_RESPONSE_BYTES,
  NoAnswerError,
  sendRequest,
} from "./send-request.js";

const TEST_TIMEOUT_MS = 15_000;

export const runHttp: Executor = async ({ legSpec, output, signal }) => {
  const { program, connection } = legSpec;
  if (program.type !== "http" || !connection) throw new Error("runHttp needs an http program and its connection");
  try {
    const response = await sendRequest(connection, { ...requestOf(program, legSpec), signal });
    output(statusLine(response));
    if (response.body.length > 0) output(textOf(response));
    if (response.cut) output(`The response was cut after ${MAX_RESPONSE_BYTES} bytes`);
    if (response.status >= 200 && response.status < 300) return { status: "finished" };
    const message = `${connection.name} answered ${statusLine(response)}`;
    return { status: "error", error: failure(`HTTP-${response.status}`, message) };
  } catch (error) {
    if (!(error instanceof BelfryError)) throw error;
    const status = error instanceof NoAnswerError && error.sent ? "unknown" : "error";
    return { status, error: failure(error.code, error.detail) };
  }
};

/** Asks for the head of the base URL. Many APIs serve nothing there, so only refused credentials count as a failure. */
export async function testHttp(connection: OpenConnection): Promise<string> {
  const request = { method: "HEAD", path: "", signal: AbortSignal.timeout(TEST_TIMEOUT_MS) };
  const response = await exchange(connection, below(urlOf(connection), ""), request, false);
  const answer = withoutSecrets(connection, statusLine(response));
  if (response.status !== 401) return answer;
  throw new BelfryError(400, "connection-failed", `${connection.name} refused the credentials: ${answer}`);
}

function requestOf({ method, path }: ProgramOf<"http">, { taskId, asOf, parameters }: LegSpec): HttpRequest {
  const headers = { "idempotency-key": taskId, "belfry-as-of": new Date(asOf).toISOString() };
  if (method !== "GET") return { method, path, headers, body: JSON.stringify(parameters) };
  const query = Object.entries(parameters)
    .flatMap(([name, value]) => (value === null ? [] : `${encodeURIComponent(name)}=${formEncoded(String(value))}`))
    .join("&");
  const [target = ""] = path.split("#");
  return { method, headers, path: query ? `${target}${target.includes("?") ? "&" : "?"}${query}` : target };
}

/** By way of a buffer, as encodeURIComponent throws on half a surrogate pair. */
function formEncoded(text: string): string {
  return encodeURIComponent(Buffer.from(text).toString());
}

export function statusLine({ status, statusText }: HttpResponse): string {
  return `HTTP ${status} ${statusText}`.trim();
}

function textOf({ body, headers, cut }: HttpResponse): string {
  const read = decode(body, /charset="?([\w-]+)/i.exec(headers["content-type"] ?? "")?.[1]);
  // Half a line could end in half a secret, which no mask would match.
  const text = cut && read.includes("\n") ? read.slice(0, read.lastIndexOf("\n")) : read;
  return /[^\P{Cc}\t\r\n]/u.test(text) ? `${body.length} bytes of binary content` : text.trimEnd();
}

function decode(body: Buffer, charset = "utf-8"): string {
  try {
    return new TextDecoder(charset).decode(body);
  } catch {
    return body.toString();
  }
}
