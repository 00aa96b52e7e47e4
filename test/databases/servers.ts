import { type ChildProcess, execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import mysql from "mysql2/promise";
import pg from "pg";
import { vi } from "vitest";
import { closedPort } from "../programs/sql/run-program.js";

export const PASSWORD = "s3cret/p@ss";

export interface DatabaseServer {
  port: number;
  /** The folder of the server's data and socket. */
  folder: string;
  /** The server's certificate. It names 127.0.0.1, and not localhost. */
  ca: string;
  connection: { name: string; type: "postgres" | "mysql"; url: string };
  /** Runs SQL on a connection that Belfry has no part in. */
  query(sql: string): Promise<unknown[][]>;
  stop(): Promise<void>;
}

export async function startPostgres(...extra: string[]): Promise<DatabaseServer> {
  const { folder, options, ca, certificate, key } = prepare();
  const version = Math.max(...readdirSync("/usr/lib/postgresql").map(Number));
  const bin = `/usr/lib/postgresql/${version}/bin`;
  const [data, passwordFile, port] = [join(folder, "data"), join(folder, "password"), await closedPort()];
  writeFileSync(passwordFile, PASSWORD, { mode: 0o644 });
  const init = ["-D", data, "-U", "belfry", "--pwfile", passwordFile, "-A", "scram-sha-256", "-E", "UTF8", "--no-sync"];
  await promisify(execFile)(`${bin}/initdb`, init, options);
  const settings = [
    "listen_addresses=127.0.0.1",
    "fsync=off",
    "ssl=on",
    `ssl_cert_file=${certificate}`,
    `ssl_key_file=${key}`,
    ...extra,
  ];
  const args = ["-D", data, "-p", String(port), "-k", folder, ...settings.map((setting) => `--${setting}`)];
  const server = spawn(`${bin}/postgres`, args, { ...options, stdio: ["ignore", "ignore", "pipe"] });
  const admin = await whenUp(server, async () => {
    const client = new pg.Client({
      host: "127.0.0.1",
      port,
      user: "belfry",
      password: PASSWORD,
      database: "postgres",
      ssl: false,
    });
    await client.connect();
    return client;
  });
  return {
    port,
    folder,
    ca,
    connection: { name: "PG", type: "postgres", url: urlOf("postgres", port, "postgres") },
    query: async (text) => (await admin.query({ text, rowMode: "array" })).rows,
    stop: () => admin.end().then(() => stop(server, "SIGINT", folder)),
  };
}

/** The folder of MySQL's own mysqld and mysqldump. Debian has none, so their tests run only if it is given. */
export const MYSQL_BIN = process.env.BELFRY_MYSQL_BIN;

export async function startMysql(...extra: string[]): Promise<DatabaseServer> {
  const prepared = prepare();
  const common = ["--no-defaults", `--datadir=${prepared.folder}/data`, `--tmpdir=${prepared.folder}`];
  await promisify(execFile)(`${MYSQL_BIN}/mysqld`, [...common, "--initialize-insecure"], prepared.options);
  const settings = ["--mysqlx=OFF", "--sync-binlog=0", "--collation-server=utf8mb4_0900_ai_ci"];
  return serveMysql(`${MYSQL_BIN}/mysqld`, [...common, ...settings, ...extra], prepared);
}

export async function startMariaDb(...extra: string[]): Promise<DatabaseServer> {
  const prepared = prepare();
  const { folder, options } = prepared;
  const common = [
    "--no-defaults",
    `--datadir=${folder}/data`,
    `--tmpdir=${folder}`,
    "--innodb-log-file-size=8M",
    "--skip-name-resolve",
  ];
  await promisify(execFile)(
    "mariadb-install-db",
    [...common, "--auth-root-authentication-method=normal", "--skip-test-db"],
    options,
  );
  return serveMysql("/usr/sbin/mariadbd", [...common, ...extra], prepared);
}

async function serveMysql(
  program: string,
  settings: string[],
  prepared: ReturnType<typeof prepare>,
): Promise<DatabaseServer> {
  const { folder, options, ca, certificate, key } = prepared;
  const [socketPath, port] = [join(folder, "socket"), await closedPort()];
  const listening = ["--bind-address=127.0.0.1", `--port=${port}`, `--socket=${socketPath}`];
  const args = [
    ...settings,
    ...listening,
    `--ssl-cert=${certificate}`,
    `--ssl-key=${key}`,
    "--character-set-server=utf8mb4",
  ];
  const server = spawn(program, args, { ...options, stdio: ["ignore", "ignore", "pipe"] });
  const admin = await whenUp(server, () =>
    mysql.createConnection({ socketPath, user: "root", multipleStatements: true, dateStrings: true }),
  );
  await admin.query(
    `create database shop; use shop; create user belfry identified by '${PASSWORD}'; grant all on shop.* to belfry`,
  );
  return {
    port,
    folder,
    ca,
    connection: { name: "MY", type: "mysql", url: urlOf("mysql", port, "shop") },
    query: async (sql) => (await admin.query({ sql, rowsAsArray: true }))[0] as unknown[][],
    stop: () => admin.end().then(() => stop(server, "SIGTERM", folder)),
  };
}

/** A folder with a fresh certificate. Neither server runs as root, so for root the folder goes to "nobody". */
export function prepare() {
  const folder = mkdtempSync(join(tmpdir(), "belfry-db-"));
  const idOf = (flag) => Number(execFileSync("id", [flag, "nobody"]));
  const owner = process.getuid?.() === 0 ? { uid: idOf("-u"), gid: idOf("-g") } : undefined;
  if (owner) chownSync(folder, owner.uid, owner.gid);
  const options = { ...owner, cwd: folder, env: { PATH: `${process.env.PATH}:/usr/sbin`, LC_ALL: "C" } };
  const [certificate, key] = [join(folder, "certificate.pem"), join(folder, "key.pem")];
  const request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=belfry-test -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", [...request.split(" "), "-out", certificate, "-keyout", key], { ...options, stdio: "pipe" });
  return { folder, options, certificate, key, ca: readFileSync(certificate, "utf8") };
}

function urlOf(scheme: string, port: number, database: string): string {
  return `${scheme}://belfry:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/${database}`;
}

async function whenUp<Client>(server: ChildProcess, connect: () => Promise<Client>): Promise<Client> {
  let log = "";
  server.stderr?.on("data", (data) => {
    log = (log + data).slice(-4000);
  });
  return vi.waitFor(connect, { timeout: 60_000, interval: 100 }).catch((cause) => {
    server.kill("SIGKILL");
    throw new Error(`The server did not start:\n${log}`, { cause });
  });
}

async function stop(server: ChildProcess, signal: NodeJS.Signals, folder: string): Promise<void> {
  if (server.kill(signal)) await once(server, "exit");
  rmSync(folder, { recursive: true, force: true });
}
