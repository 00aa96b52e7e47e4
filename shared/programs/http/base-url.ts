import { decoded } from "../../model/definitions/connection-url.js";
import { type BelfryError, forbidden } from "../../model/errors.js";

const MAX_DECODINGS = 4;

/** The URL of a path below the base. */
export function below(base: URL, path: string): URL {
  if (/^\s*([a-z][a-z\d+.-]*:)?[/\\]{2}/i.test(path)) throw outside("The path");
  const joined = /^($|\?)/.test(path) ? base.pathname : folderOf(base);
  return confined(base, new URL(`${base.origin}${joined}${path.replace(/^\//, "")}`), "The path");
}

export function redirected(base: URL, from: URL, location: string): URL {
  if (!URL.canParse(location, from.href)) throw outside("A redirect");
  return confined(base, new URL(location, from), "A redirect");
}

/** The base's own query may hold a key or a tenant, so it goes with every request and nothing overrides it. */
function confined(base: URL, url: URL, subject: string): URL {
  const inside = url.origin === base.origin && `${url.pathname}/`.startsWith(folderOf(base));
  if (!inside || hidesDotSegment(url.pathname)) throw outside(subject);
  for (const name of base.searchParams.keys()) url.searchParams.delete(name);
  for (const [name, value] of base.searchParams) url.searchParams.append(name, value);
  url.username = "";
  url.password = "";
  return url;
}

/** The URL parser has resolved plain dot segments. Servers and proxies also find them in `..%2f`, `%252e` and `..;`. */
function hidesDotSegment(pathname: string): boolean {
  let path = pathname;
  for (let round = 0; round < MAX_DECODINGS; round++) path = decoded(path);
  return path !== decoded(path) || /[/\\]\.\.([/\\;?#\s\0]|$)/.test(path);
}

function folderOf(base: URL): string {
  return base.pathname.replace(/\/?$/, "/");
}

function outside(subject: string): BelfryError {
  return forbidden("outside-base-url", `${subject} leads outside the connection's base URL`);
}
