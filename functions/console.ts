import { readdirSync, readFileSync } from "node:fs";
import { extname, join, sep } from "node:path";
import { gzipSync } from "node:zlib";
import middy from "@middy/core";
import { notFound } from "../shared/model/errors.js";
import { type ApiResponse, type HttpEvent, problem } from "./api/http.js";
import { failures, type Handler } from "./invocation.js";
import type { Platform } from "./services.js";

const TYPES: Record<string, string> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
};

const HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  vary: "accept-encoding",
};

const PAGE = "/index.html";
const ASSETS = "/assets/";

/** Serves the console's files. Any other path is one of its pages, which the browser tells apart. */
export function create({ root, log }: Platform): Handler {
  const site = join(root, "site");
  // Only what the build made can be served, so a path never reaches the file system.
  const known = new Set(readdirSync(site, { recursive: true }).map((file) => `/${String(file).replaceAll(sep, "/")}`));
  const zipped = new Map<string, Buffer>();

  return middy<unknown, unknown>()
    .use(failures({ log }))
    .handler(async (event): Promise<ApiResponse> => {
      const { headers, requestContext } = event as HttpEvent;
      const { method, path } = requestContext.http;
      const file = known.has(path) && extname(path) in TYPES ? path : PAGE;
      if (!["GET", "HEAD"].includes(method) || (file === PAGE && /^\/(assets|v\d+)(\/|$)/.test(path))) {
        return problem(notFound("no-such-route", `There is no route ${method} ${path.slice(0, 200)}.`));
      }
      const zips = /\bgzip\b/.test(headers["accept-encoding"] ?? "");
      const body = zips
        ? (zipped.get(file) ?? gzipSync(readFileSync(join(site, file))))
        : readFileSync(join(site, file));
      if (zips) zipped.set(file, body);
      return {
        statusCode: 200,
        headers: {
          ...HEADERS,
          "content-type": TYPES[extname(file)] ?? "",
          "cache-control": file.startsWith(ASSETS) ? "public, max-age=31536000, immutable" : "no-cache",
          ...(zips && { "content-encoding": "gzip" }),
        },
        body: body.toString("base64"),
        isBase64Encoded: true,
      };
    });
}
