import * as z from "zod";
import { invalid } from "../errors.js";
import { MASK } from "../run.js";
import type { Connection, OpenConnection } from "./connection.js";

type Type = Connection["type"];
type Transport = Pick<Connection, "type" | "tls" | "ca">;

/** The mode "chain" checks who signed the certificate, but not the host name in it. */
export type TlsMode = "verify" | "chain" | "unverified" | "off";

const SCHEMES: Record<Type, string[]> = {
  postgres: ["postgres", "postgresql"],
  mysql: ["mysql", "mariadb"],
  oracle: ["oracle"],
  http: ["https", "http"],
  smtp: ["smtp", "smtps"],
};

const URL_OPTIONS: Record<Exclude<Type, "http" | "smtp">, string[]> = {
  postgres: ["sslmode", "host", "options", "application_name"],
  mysql: ["sslmode", "ssl-mode", "socket"],
  oracle: ["sslmode"],
};

// The modes that would fall back to plain text get the default instead.
const SSL_MODES = new Map<string, TlsMode | undefined>([
  ["disable", "off"],
  ["disabled", "off"],
  ["allow", undefined],
  ["prefer", undefined],
  ["preferred", undefined],
  ["require", "unverified"],
  ["required", "unverified"],
  ["no-verify", "unverified"],
  ["verify-ca", "chain"],
  ["verify-full", "verify"],
  ["verify-identity", "verify"],
]);

const OWN_HEADERS = /^(host|connection|content-length|transfer-encoding|upgrade|expect|idempotency-key)$/i;
const PUBLIC_HEADERS = /^(accept(-.+)?|content-type|user-agent)$/i;
const SLACK_HOST = /^hooks\.slack(-gov)?\.com$/;
const SLACK_PATH = /\/services\/T[A-Z\d]+\/B[A-Z\d]+\/./;
const MIN_MASKED_SETTING_LENGTH = 4;
const SIGNING_KEY = /^whsec_([A-Za-z\d+/]{32,86}={0,2})$/;

const rdsSecretSchema = z.object({
  username: z.string(),
  password: z.string(),
  host: z.string().optional(),
  port: z.coerce.number().int().optional(),
  dbname: z.string().optional(),
});

/** Refuses a connection that could never be opened. No message quotes the URL or a header's value. */
export function checkConnection(connection: Connection): void {
  const { type, url, secretArn, headers = {}, signingKey, tls, ca } = connection;
  if (url === undefined && secretArn === undefined) throw invalid("url", "Give url, secretArn or both");
  if (secretArn !== undefined && !/^arn:[\w-]+:secretsmanager:[\w-]+:\d{12}:secret:\S+$/.test(secretArn)) {
    throw invalid("secretArn", "Not the ARN of a Secrets Manager secret");
  }
  if (ca !== undefined && (!ca.includes("-----BEGIN CERTIFICATE-----") || ca.includes("PRIVATE KEY-----"))) {
    throw invalid("ca", "ca must hold PEM certificates, and no private key");
  }
  if (ca !== undefined && tls !== undefined && tls !== "verify")
    throw invalid("ca", `ca has no use when tls is ${tls}`);
  for (const [name, value] of Object.entries(headers)) {
    if (type !== "http") throw invalid("headers", "Only an HTTP connection has headers");
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) throw invalid("headers", "A header's name holds a character it may not");
    if (OWN_HEADERS.test(name)) throw invalid(`headers.${name}`, `Belfry sets the header ${name} itself`);
    if (/[^\t -~]/.test(value)) throw invalid(`headers.${name}`, `The header ${name} must be one line of ASCII`);
  }
  if (signingKey !== undefined) {
    if (type !== "http") throw invalid("signingKey", "Only an HTTP connection has a signingKey");
    signingBytes(signingKey);
  }
  if (url !== undefined) checkUrl(connection, url, "url");
}

/** Reads a key in the form that Standard Webhooks gives it. */
export function signingBytes(signingKey: string): Buffer {
  const base64 = SIGNING_KEY.exec(signingKey)?.[1];
  if (base64) return Buffer.from(base64, "base64");
  throw invalid("signingKey", "A signingKey is whsec_ and then 24 to 64 random bytes in base64");
}

/** The URL without its user and password, and without the values of options that could be credentials. */
export function redactUrl(text: string): string {
  const url = readUrl(text);
  if (!url) return MASK;
  url.username = "";
  url.password = "";
  if (hasSecretPath(url)) url.pathname = `/${MASK}`;
  const harmless = url.protocol.startsWith("http") ? [] : Object.values(URL_OPTIONS).flat();
  for (const name of [...url.searchParams.keys()]) {
    if (!harmless.includes(name)) url.searchParams.set(name, MASK);
  }
  return url.href;
}

/** Joins a connection with the value of its secret: a whole URL, or RDS's JSON form. */
export function openConnection(name: string, connection: Connection, secretValue: string | undefined): OpenConnection {
  const { type, headers, signingKey, tls, ca } = connection;
  const url = secretValue === undefined ? connection.url : urlFromSecret(connection, secretValue.trim());
  if (url === undefined) throw invalid("secretArn", `The secret of the connection ${name} holds no text`);
  checkUrl(connection, url, secretValue === undefined ? "url" : "secretArn");
  return { name, type, url, headers, signingKey, tls, ca };
}

/** Returns the connection's secrets, for masking, in every encoding in which a server could repeat them. */
export function secretsOf(connection: OpenConnection): string[] {
  const url = urlOf(connection);
  const secrets = [url.password, decoded(url.password)];
  if (connection.type === "http") {
    const headers = Object.entries(connection.headers ?? {}).filter(([name]) => !PUBLIC_HEADERS.test(name));
    const settings = [
      ...headers.flatMap(([, value]) => [value, value.replace(/^\S+ +/, "")]),
      ...[...url.searchParams.values()].flatMap((value) => [value, encodeURIComponent(value)]),
      hasSecretPath(url) ? url.pathname : "",
      url.password ? "" : decoded(url.username),
      basicCredentials(url) ?? "",
      connection.signingKey ?? "",
      connection.signingKey?.replace("whsec_", "") ?? "",
    ];
    secrets.push(...settings.filter((text) => text.length >= MIN_MASKED_SETTING_LENGTH));
  }
  if (connection.type === "smtp" && url.password) {
    const logins = [decoded(url.password), `\0${decoded(url.username)}\0${decoded(url.password)}`];
    secrets.push(...logins.map((login) => Buffer.from(login).toString("base64")));
  }
  return [...new Set(secrets)].filter(Boolean).sort((a, b) => b.length - a.length);
}

/**
 * Masks the connection's secrets in a message. Use it for messages that do not pass through the masking of a leg's
 * output.
 */
export function withoutSecrets(connection: OpenConnection, message: string): string {
  return secretsOf(connection).reduce((text, secret) => text.replaceAll(secret, MASK), message);
}

export function urlOf(connection: OpenConnection): URL {
  return checkUrl(connection, connection.url, "url");
}

export function basicCredentials({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return Buffer.from(`${decoded(username)}:${decoded(password)}`).toString("base64");
}

/** A server's host name, or the path of a database's socket. */
export function hostOf(url: URL): string {
  const host = url.searchParams.get("host") ?? url.searchParams.get("socket") ?? decoded(url.hostname);
  return host.replace(/^\[(.*)\]$/, "$1");
}

export function tlsModeOf({ tls, ca }: Transport, url: URL): TlsMode {
  if (tls) return tls;
  if (url.protocol === "smtps:") return "verify";
  const asked = SSL_MODES.get(sslModeOf(url) ?? "prefer");
  if (asked) return asked === "unverified" && ca ? "chain" : asked;
  return !ca && /^(localhost$|127(\.\d+){3}$|::1$|\/)/i.test(hostOf(url)) ? "off" : "verify";
}

/** A percent sign that starts no escape stands for itself. */
export function decoded(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll("%", ""), "hex").toString());
}

/** The path of a Slack webhook is its credential, also when it is reached through a relay. */
function hasSecretPath({ hostname, pathname }: URL): boolean {
  return (SLACK_HOST.test(hostname) && pathname !== "/") || SLACK_PATH.test(pathname);
}

function sslModeOf({ searchParams }: URL): string | undefined {
  return (searchParams.get("sslmode") ?? searchParams.get("ssl-mode"))?.toLowerCase().replace("_", "-");
}

function readUrl(text: string): URL | undefined {
  // A socket's URL has credentials and no host, which the URL standard does not allow.
  const whole = text.replace(/^(\w+:\/\/[^/]*@)(?=\/.*[?&](host|socket)=)/, "$1localhost");
  if (!/^\s*\w+:\/\//.test(whole) || !URL.canParse(whole)) return undefined;
  const url = new URL(whole);
  // An unescaped / ? or # in a password moves the rest of it out of the credentials, where it would be shown.
  return url.hash || `${url.pathname}${url.search}`.includes("@") ? undefined : url;
}

function checkUrl(transport: Transport, text: string, path: string): URL {
  const { type, tls, ca } = transport;
  const url = readUrl(text);
  if (!url) throw invalid(path, "Not a valid URL. Percent-encode any @ / ? or # in a password, path or option");
  if (!SCHEMES[type].includes(url.protocol.slice(0, -1))) {
    throw invalid(path, `The URL must start with ${SCHEMES[type].map((scheme) => `${scheme}://`).join(" or ")}`);
  }
  if (type === "http") {
    const fits = url.protocol === "https:" ? tls !== "off" : !ca && (tls ?? "off") === "off";
    if (!fits) throw invalid("tls", `tls and ca do not fit a URL that starts with ${url.protocol}//`);
    return url;
  }
  if (!hostOf(url)) throw invalid(path, "The URL names no host");
  if (type === "smtp") {
    if (url.search || url.pathname.length > 1) throw invalid(path, "An SMTP URL has no path and no options");
    if (url.protocol === "smtps:" && tls === "off") throw invalid("tls", "tls cannot be off with smtps://");
    return url;
  }
  if ([...url.searchParams.keys()].some((name) => !URL_OPTIONS[type].includes(name))) {
    throw invalid(path, `The URL has an unknown option. Known: ${URL_OPTIONS[type].join(", ")}`);
  }
  if (!SSL_MODES.has(sslModeOf(url) ?? "prefer")) {
    throw invalid(path, `sslmode must be one of ${[...SSL_MODES.keys()].join(", ")}`);
  }
  if (type === "oracle" && tlsModeOf(transport, url) === "unverified") {
    throw invalid("tls", "Oracle's driver always checks the certificate. Give ca, or set tls to off");
  }
  return url;
}

function urlFromSecret(connection: Connection, secret: string): string {
  if (!secret.startsWith("{")) return secret;
  const { username, password, host, port, dbname } = readRdsSecret(secret);
  if (connection.url === undefined && host === undefined) {
    throw invalid("url", "The secret holds no host, so the connection needs a url too");
  }
  // The connection's own URL wins, as it may name a proxy, a replica or another database.
  const fromSecret = `${SCHEMES[connection.type][0]}://${host}${port ? `:${port}` : ""}`;
  const url = checkUrl(connection, connection.url ?? fromSecret, "secretArn");
  if (dbname && url.pathname.length <= 1) url.pathname = `/${encodeURIComponent(dbname)}`;
  url.hostname ||= "localhost";
  url.username = encodeURIComponent(username);
  url.password = encodeURIComponent(password);
  return url.href;
}

function readRdsSecret(secret: string): z.infer<typeof rdsSecretSchema> {
  try {
    return rdsSecretSchema.parse(JSON.parse(secret));
  } catch {
    // The parser's error is left out on purpose, because its message quotes the secret.
    throw invalid("secretArn", "The secret must be a URL, or JSON with username and password");
  }
}
