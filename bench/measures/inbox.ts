import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { MINUTE, SECOND } from "../../shared/model/clock.js";
import type { OpenConnection } from "../../shared/model/definitions/connection.js";
import { InboxDatabase } from "../../shared/programs/sql/inbox/database.js";
import { isInstalled, openSite } from "../contenders/site.js";
import { type LocalServer, startLocalServer } from "../harness/local-server.js";
import { figure, MB, percentile, type Report, type Settings, table } from "../harness/report.js";
import { type Scope, scoped } from "../harness/scope.js";
import { until } from "../harness/until.js";

const VERSIONS = "/usr/lib/postgresql";
const PER_SECOND = 10;
const ROUNDS = 5;
const FAR_AHEAD = "'2090-01-01'";

type Engine = (scope: Scope) => Promise<Pick<OpenConnection, "type" | "url"> | undefined>;

const postgres: Engine = async (scope) => {
  const bin = `${VERSIONS}/${existsSync(VERSIONS) ? Math.max(...readdirSync(VERSIONS).map(Number)) : 0}/bin`;
  if (!existsSync(`${bin}/initdb`)) return undefined;
  const { folder, port, run, serve } = await openSite(scope);
  const data = join(folder, "data");
  await run(`${bin}/initdb`, ["-D", data, "-U", "root", "-A", "trust", "--no-sync"]);
  await serve(`${bin}/postgres`, ["-D", data, "-h", "127.0.0.1", "-p", `${port}`, "-k", folder], /ready to accept/);
  return { type: "postgres", url: `postgres://root@127.0.0.1:${port}/postgres` };
};

const mariadb: Engine = async (scope) => {
  if (!isInstalled("mariadbd")) return undefined;
  const { folder, port, run, serve } = await openSite(scope);
  const common = ["--no-defaults", `--datadir=${folder}/data`, `--tmpdir=${folder}`];
  await run("mariadb-install-db", [...common, "--auth-root-authentication-method=normal"]);
  const flags = ["--bind-address=127.0.0.1", `--port=${port}`, `--socket=${folder}/socket`];
  await serve("mariadbd", [...common, ...flags], /ready for connections/);
  return { type: "mysql", url: `mysql://root@127.0.0.1:${port}/test` };
};

interface Figures {
  latencies: number[];
  /** A submit's time as a multiple of a plain insert's. */
  cost: { fromClient: number; inLoop: number };
  drainSeconds: number;
  /** The live memory of `belfry local` after each fifth of the drain. */
  memory: number[];
}

export async function inbox(settings: Settings): Promise<Report> {
  const [seconds, backlog] = settings.small ? [1, 200] : [30, 10_000];
  const report: Report = { sections: [], targets: [] };
  const rows: string[][] = [];
  for (const [name, engine] of Object.entries({ PostgreSQL: postgres, MariaDB: mariadb })) {
    const figures = await scoped((scope) => measure(scope, settings, engine, seconds, backlog));
    if (!figures) continue;
    const { latencies, cost, drainSeconds, memory } = figures;
    const p99 = percentile(latencies, 99);
    const [first = 0, last = 0] = [memory[0], memory.at(-1)];
    const costs = `${figure(cost.fromClient, 1)} from a client, ${figure(cost.inLoop, 1)} in a loop`;
    const megabytes = memory.map((bytes) => figure(bytes / MB)).join(", ");
    rows.push([name, figure(percentile(latencies, 50)), figure(p99), costs, figure(drainSeconds), megabytes]);
    const target = (what: string, result: string, isMet: boolean): number =>
      report.targets.push({ measure: `Calls from ${name}`, target: what, result, isMet });
    target("p99 from commit to start under 1 s", `${figure(p99)} ms`, p99 < SECOND);
    target("A submit from a client costs at most 3 inserts", figure(cost.fromClient, 1), cost.fromClient <= 3);
    target("A submit in a loop costs at most 3 inserts", figure(cost.inLoop, 1), cost.inLoop <= 3);
    target("Constant memory in a drain", `${megabytes} MB`, last < first * 1.1);
  }
  const head = ["Database", "p50 ms", "p99 ms", "A submit, in inserts", `Seconds for ${figure(backlog)}`, "Live MB"];
  report.sections.push(table("Calling Belfry from SQL", head, rows));
  return report;
}

async function measure(
  scope: Scope,
  settings: Settings,
  engine: Engine,
  seconds: number,
  backlog: number,
): Promise<Figures | undefined> {
  const connection = await engine(scope);
  if (!connection) return undefined;
  const server = await startLocalServer(scope, settings);
  const { client } = server;
  const connections = client.definitions("connections");
  await until("the agent", MINUTE, () =>
    client
      .definitions("agents")
      .get("LOCAL")
      .catch(() => false),
  );
  await connections.put("DB", connection);
  await client.inboxes.install("DB");
  await connections.edit("DB", { inbox: { agent: "LOCAL", roles: { root: { user: "ADMIN" } } } });
  await until("the agent to read", MINUTE, async () => (await client.inboxes.get("DB")).readBy === "LOCAL");

  const database = await InboxDatabase.open({ name: "DB", ...connection });
  scope.defer(() => database.close());
  const latencies = await latenciesOf(server, database, seconds * PER_SECOND);
  const cost = await costOf(database, backlog / ROUNDS);

  await database.rows("begin");
  await database.rows(loop(database, backlog, submitIn(database, "perform", FAR_AHEAD)));
  await database.rows("commit");
  const start = Date.now();
  const memory: number[] = [];
  for (let fifths = 4; fifths >= 0; fifths--) {
    await until("the drain", 10 * MINUTE, async () => (await database.waitingCount()) <= (backlog * fifths) / 5);
    memory.push(await server.liveMemory());
  }
  const drainSeconds = (Date.now() - start) / SECOND;
  const tasks = Number(await database.value("select count(distinct task_id) from belfry.inbox"));
  if (tasks !== backlog + latencies.length) throw new Error(`The requests gave ${tasks} tasks.`);
  return { latencies, cost, drainSeconds, memory };
}

function submitIn({ isPostgres }: InboxDatabase, verb: "select" | "perform", runAt: string): string {
  return `${isPostgres ? verb : "call"} belfry.submit('STAMP', '{}', ${runAt}, null)`;
}

function loop({ isPostgres }: InboxDatabase, count: number, statement: string): string {
  return isPostgres
    ? `do $$ begin for n in 1..${count} loop ${statement}; end loop; end $$`
    : `begin not atomic for n in 1..${count} do ${statement}; end for; end`;
}

/** The requests are in order and of one priority, so the nth start belongs to the nth commit or to one beside it. */
async function latenciesOf(server: LocalServer, database: InboxDatabase, count: number): Promise<number[]> {
  const commits: number[] = [];
  const start = Date.now();
  for (let sent = 0; sent < count; sent++) {
    await pause(Math.max(0, start + (sent * SECOND) / PER_SECOND - Date.now()));
    commits.push(Date.now());
    await database.rows(submitIn(database, "select", "null"));
  }
  await until("the tasks to start", MINUTE, async () => (await server.starts()).length >= count);
  const starts = (await server.starts()).map(({ at }) => at).sort((a, b) => a - b);
  return starts.map((at, index) => at - (commits[index] ?? 0));
}

/** The plain table has the request's four values and a generated key. Each round is rolled back. */
async function costOf(database: InboxDatabase, count: number): Promise<Figures["cost"]> {
  const plain = database.isPostgres ? "public.plain" : "plain";
  await database.rows(
    `create table ${plain} (id serial primary key, script text, body text, run_at timestamp null, name text)`,
  );
  const insert = `insert into ${plain} (script, body, run_at, name) values ('STAMP', '{}', null, null)`;
  const timed = async (statement: string, times: number): Promise<number> => {
    await database.rows("begin");
    const start = performance.now();
    for (let done = 0; done < times; done++) await database.rows(statement);
    const ms = performance.now() - start;
    await database.rows("rollback");
    return ms;
  };
  const ratio = async (submit: string, other: string, times: number): Promise<number> => {
    const ratios: number[] = [];
    for (let round = 0; round < ROUNDS; round++)
      ratios.push((await timed(submit, times)) / (await timed(other, times)));
    return percentile(ratios, 50);
  };
  return {
    fromClient: await ratio(submitIn(database, "select", "null"), insert, count),
    inLoop: await ratio(loop(database, count, submitIn(database, "perform", "null")), loop(database, count, insert), 1),
  };
}
