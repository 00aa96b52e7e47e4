import { STATUS_CODES } from "node:http";
import { gzipSync } from "node:zlib";
import type { APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2 } from "aws-lambda";
import { MAX_BODY_BYTES } from "../../shared/model/api/routes.js";
import type { Problem } from "../../shared/model/api/views.js";
import { BelfryError, invalid, messageOf } from "../../shared/model/errors.js";
import { withCause } from "../../shared/time/with-cause.js";

export type HttpEvent = APIGatewayProxyEventV2;
export type ApiResponse = APIGatewayProxyStructuredResultV2;

const MAX_BODY_DEPTH = 32;
/** Lambda takes 6 MiB, with the headers and the JSON around the body. */
const MAX_REPLY_BYTES = 6_200_000;
const HEADERS = { "cache-control": "no-store", "x-content-type-options": "nosniff" };

export function jsonResponse(statusCode: number, value: unknown): ApiResponse {
  if (value === undefined) return { statusCode: 204, headers: HEADERS };
  const revision = typeof value === "object" &&
    value !== null &&
    "revision" in value && { etag: `"${value.revision}"` };
  return {
    statusCode,
    headers: { ...HEADERS, "content-type": "application/json", ...revision },
    body: JSON.stringify(value),
  };
}

export function textResponse(contentType: string, body: string): ApiResponse {
  return { statusCode: 200, headers: { ...HEADERS, "content-type": contentType }, body };
}

/** Lambda escapes the body once more, which can double it. Base64 adds only a third, and gzip takes off more. */
export function withinReplyLimit(response: ApiResponse, { headers }: HttpEvent): ApiResponse {
  const { body = "" } = response;
  if (2 * Buffer.byteLength(body) <= MAX_REPLY_BYTES) return response;
  if (Buffer.byteLength(JSON.stringify(body)) <= MAX_REPLY_BYTES) return response;
  const zips = /\bgzip\b/.test(headers["accept-encoding"] ?? "");
  const encoded = (zips ? gzipSync(body) : Buffer.from(body)).toString("base64");
  if (encoded.length > MAX_REPLY_BYTES) {
    const advice = zips ? "Ask for less at once." : "Ask for less at once, or send Accept-Encoding: gzip.";
    throw new BelfryError(413, "reply-too-large", `The reply is larger than AWS can carry. ${advice}`);
  }
  const encoding = zips && { "content-encoding": "gzip" };
  return { ...response, headers: { ...response.headers, ...encoding }, body: encoded, isBase64Encoded: true };
}

export function problem({ status, code, detail, fields }: BelfryError): ApiResponse {
  const body: Problem = { title: STATUS_CODES[status] ?? "Error", status, code, detail, fields };
  const challenge = status === 401 && { "www-authenticate": "Bearer" };
  return {
    statusCode: status,
    headers: { ...HEADERS, "content-type": "application/problem+json", ...challenge },
    body: JSON.stringify(body),
  };
}

export function tooLarge(): BelfryError {
  return new BelfryError(413, "too-large", `The body is larger than ${MAX_BODY_BYTES} bytes.`);
}

/** The body as JSON, whatever its content type says. No body is an empty object. */
export function jsonBodyOf({ body = "", isBase64Encoded }: HttpEvent): unknown {
  const bytes = Buffer.from(body, isBase64Encoded ? "base64" : "utf8");
  if (bytes.length > MAX_BODY_BYTES) throw tooLarge();
  let value: unknown;
  try {
    const text = new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    value = text.trim() === "" ? {} : JSON.parse(text);
  } catch (error) {
    // The parser's message can quote the body, and with it a secret.
    const position = /position \d+/.exec(messageOf(error))?.[0];
    throw new BelfryError(
      400,
      "invalid-json",
      `The body is not valid JSON in UTF-8${position ? `, at ${position}` : ""}.`,
    );
  }
  checkNesting(value, 0);
  return value;
}

function checkNesting(value: unknown, depth: number): void {
  if (typeof value !== "object" || value === null) return;
  if (depth === MAX_BODY_DEPTH) throw invalid("", `The body is nested more than ${MAX_BODY_DEPTH} levels deep.`);
  if (Object.hasOwn(value, "__proto__")) throw invalid("__proto__", "__proto__: Unknown field");
  for (const inner of Object.values(value)) checkNesting(inner, depth + 1);
}

/** An empty value is the same as none, so that a form can send all of its fields. */
export function queryOf({ queryStringParameters = {} }: HttpEvent): Record<string, string | undefined> {
  return Object.fromEntries(Object.entries(queryStringParameters).filter(([, value]) => value !== ""));
}

/** API Gateway has decoded the path already, and local mode has not. No name has a %, so twice does no harm. */
export function pathParametersOf({ pathParameters = {} }: HttpEvent): Record<string, string> {
  try {
    return Object.fromEntries(
      Object.entries(pathParameters).map(([name, value = ""]) => [name, decodeURIComponent(value)]),
    );
  } catch (error) {
    throw withCause(invalid("", "The path has a % that starts no escape."), error);
  }
}

/** API Gateway takes only HTTPS, and says so in a header. */
export function originOf({ headers, requestContext: { domainName = "" } }: HttpEvent): string | undefined {
  const scheme = headers["x-forwarded-proto"] === "https" ? "https" : "http";
  return /^[\w.:[\]-]+$/.test(domainName) ? `${scheme}://${domainName}` : undefined;
}

export function bearerOf({ headers }: HttpEvent): string | undefined {
  return /^Bearer +(.+)$/i.exec(headers.authorization ?? "")?.[1]?.trim();
}

export function conditionsOf({ headers }: HttpEvent): { idempotencyKey?: string; ifMatch?: number } {
  const { "idempotency-key": idempotencyKey, "if-match": match = "*" } = headers;
  if (idempotencyKey !== undefined && !/^.{1,255}$/.test(idempotencyKey)) {
    throw invalid("Idempotency-Key", "An Idempotency-Key has 1 to 255 characters.");
  }
  const revision = /^(?:W\/)?"?(\d{1,15})"?$/.exec(match)?.[1];
  if (match !== "*" && revision === undefined)
    throw invalid("If-Match", "If-Match takes a revision, as the ETag gives it.");
  return { idempotencyKey, ifMatch: revision === undefined ? undefined : Number(revision) };
}
