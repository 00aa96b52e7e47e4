import { type IncomingMessage, request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";
import type { OpenConnection } from "../../model/definitions/connection.js";
import { basicCredentials, urlOf, withoutSecrets } from "../../model/definitions/connection-url.js";
import { BelfryError, messageOf } from "../../model/errors.js";
import { below, redirected } from "./base-url.js";

export const MAX_RESPONSE_BYTES = 256_000;
const MAX_REDIRECTS = 5;
const CONNECT_TIMEOUT_MS = 10_000;
const KEEP_ALIVE_MS = 30_000;
const REDIRECTS = [301, 302, 303, 307, 308];
const SEE_RESULT = [302, 303];

export interface HttpRequest {
  method: string;
  path: string;
  headers?: Record<string, string>;
  body?: string;
  signal?: AbortSignal;
}

export interface HttpResponse {
  status: number;
  statusText: string;
  headers: IncomingMessage["headers"];
  body: Buffer;
  /** The body went on past MAX_RESPONSE_BYTES. */
  cut: boolean;
}

/** No whole answer came. When `sent` is true, the server may have acted on the request. */
export class NoAnswerError extends BelfryError {
  constructor(
    readonly sent: boolean,
    detail: string,
  ) {
    super(400, sent ? "connection-lost" : "connection-failed", detail);
  }
}

/** Sends one request below the connection's base URL, and follows the redirects that stay there. Never retries. */
export async function sendRequest(connection: OpenConnection, first: HttpRequest): Promise<HttpResponse> {
  const base = urlOf(connection);
  let url = below(base, first.path);
  let request = first;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await exchange(connection, url, request, redirects > 0);
    const { location } = response.headers;
    if (!REDIRECTS.includes(response.status) || location === undefined) return response;
    url = redirected(base, url, location);
    if (SEE_RESULT.includes(response.status)) request = { ...request, method: "GET", body: undefined };
  }
  throw new BelfryError(400, "too-many-redirects", `The server redirected more than ${MAX_REDIRECTS} times`);
}

export async function exchange(
  connection: OpenConnection,
  url: URL,
  request: HttpRequest,
  sentBefore: boolean,
): Promise<HttpResponse> {
  const secure = url.protocol === "https:";
  let sent = sentBefore;
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      // A socket of its own: one that a pool kept may be dead, which would look like a request lost on the way.
      const outgoing = (secure ? secureRequest : plainRequest)(url, {
        agent: false,
        method: request.method,
        headers: headersOf(connection, request),
        signal: request.signal,
        ca: connection.ca,
        rejectUnauthorized: connection.tls !== "unverified",
        timeout: CONNECT_TIMEOUT_MS,
      });
      outgoing.on("timeout", () => outgoing.destroy(new Error("the attempt timed out")));
      outgoing.on("socket", (socket) =>
        socket.once(secure ? "secureConnect" : "connect", () => {
          sent = true;
          socket.setTimeout(0).setKeepAlive(true, KEEP_ALIVE_MS);
        }),
      );
      outgoing.on("response", resolve).on("error", reject).end(request.body);
      outgoing.on("close", () => reject(new Error("the server closed the connection")));
    });
    return await read(response);
  } catch (error) {
    const cause = messageOf(error instanceof AggregateError ? error.errors[0] : error);
    const lost = request.signal?.aborted ? "Stopped waiting for" : "Lost the connection to";
    const detail = sent
      ? `${lost} ${connection.name} after the request was sent, so the server may have acted on it: ${cause}`
      : `Could not connect to ${connection.name}: ${cause}`;
    throw new NoAnswerError(sent, withoutSecrets(connection, detail));
  }
}

/** Of two headers with one name, Node sends the later. */
function headersOf(connection: OpenConnection, { headers, body }: HttpRequest): Record<string, string> {
  const credentials = basicCredentials(urlOf(connection));
  return {
    "user-agent": "belfry",
    ...(body !== undefined && { "content-type": "application/json" }),
    ...(credentials && { authorization: `Basic ${credentials}` }),
    ...connection.headers,
    ...headers,
    ...(body !== undefined && { "content-length": String(Buffer.byteLength(body)) }),
  };
}

async function read(response: IncomingMessage): Promise<HttpResponse> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > MAX_RESPONSE_BYTES) break;
  }
  return {
    status: response.statusCode ?? 0,
    statusText: response.statusMessage ?? "",
    headers: response.headers,
    body: Buffer.concat(chunks).subarray(0, MAX_RESPONSE_BYTES),
    cut: size > MAX_RESPONSE_BYTES,
  };
}
