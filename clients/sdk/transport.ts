import type { BodyInputOf, QueryOf, ReplyOf } from "../../shared/model/api/endpoints.js";
import { type PathOf, type RouteName, splitRoute } from "../../shared/model/api/routes.js";
import type { Problem } from "../../shared/model/api/views.js";

export interface ClientOptions {
  /** The server's base URL, without `/v1`. */
  url: string;
  token?: string;
  /** Replaces the global `fetch`, for a proxy or for signing requests. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

export interface CallOptions {
  /** Makes a repeated submit return the first one's task. */
  idempotencyKey?: string;
  /** Refuses the change unless the task or definition still has this revision. */
  ifMatch?: number;
  signal?: AbortSignal;
}

export interface CallInput<Name extends RouteName> extends CallOptions {
  path?: PathOf<Name>;
  query?: Partial<QueryOf<Name>>;
  body?: BodyInputOf<Name>;
}

/** The server's refusal. With status 0, the server could not be reached. */
export class ApiError extends Error {
  override readonly name = "ApiError";
  readonly status: number;
  readonly code: string;
  readonly fields: Problem["fields"];

  constructor({ status, code, detail, fields }: Omit<Problem, "title">, options?: ErrorOptions) {
    super(detail, options);
    this.status = status;
    this.code = code;
    this.fields = fields;
  }
}

export async function call<Name extends RouteName>(
  client: ClientOptions,
  name: Name,
  input: CallInput<Name> = {},
): Promise<ReplyOf<Name>> {
  const { method, path } = splitRoute(name);
  const { body, idempotencyKey, ifMatch, signal } = input;
  const headers = sendable({
    authorization: client.token && `Bearer ${client.token}`,
    "content-type": body === undefined ? undefined : "application/json",
    "idempotency-key": idempotencyKey,
    "if-match": ifMatch === undefined ? undefined : `"${ifMatch}"`,
  });
  const values: Record<string, string | undefined> = input.path ?? {};
  const filled = path.replaceAll(/\{(\w+)\}/g, (_, key: string) => segment(key, values[key]));
  const query = String(new URLSearchParams(given(input.query ?? {})));
  const url = `${client.url.replace(/\/+$/, "")}${filled}${query && `?${query}`}`;

  let response: Response;
  let text: string;
  try {
    response = await (client.fetch ?? fetch)(url, {
      method,
      headers,
      body: JSON.stringify(body),
      signal,
    });
    text = await response.text();
  } catch (cause) {
    signal?.throwIfAborted();
    throw new ApiError(
      { status: 0, code: "unreachable", detail: `No answer from ${client.url}.`, fields: [] },
      { cause },
    );
  }
  const type = response.headers.get("content-type") ?? "";
  if (type.includes("problem+json")) throw new ApiError(JSON.parse(text) as Problem);
  if (response.ok && name === "metrics" && type.startsWith("text/plain")) return text as ReplyOf<Name>;
  if (response.status === 204 || (response.ok && type.includes("json")))
    return (text ? JSON.parse(text) : undefined) as ReplyOf<Name>;
  const detail = `${client.url} gave an answer that is not Belfry's, with status ${response.status}.`;
  throw new ApiError({ status: response.status, code: "unexpected-answer", detail, fields: [] });
}

/** An empty or dotted segment would turn the path into another route's. So would / and ?, which API Gateway decodes. */
function segment(key: string, value = ""): string {
  if (!/^\.{0,2}$|[/?%]/.test(value)) return encodeURIComponent(value);
  throw invalid(key, `"${value}" is not a valid ${key}.`);
}

/** fetch rejects such a header as it does a broken connection, so it would be retried and blamed on the server. */
function sendable(fields: object): [string, string][] {
  const headers = given(fields);
  const [name] = headers.find(([, value]) => /[^ -~\xa0-\xff]/.test(value.trim())) ?? [];
  if (name) throw invalid(name, `The header ${name} cannot carry a control character, or one outside Latin-1.`);
  return headers;
}

function invalid(path: string, detail: string): ApiError {
  return new ApiError({ status: 400, code: "invalid-request", detail, fields: [{ path, detail }] });
}

/** `String` puts commas between the items of a list, which is how the API takes one. */
function given(fields: object): [string, string][] {
  return Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
}
