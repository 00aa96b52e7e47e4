import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { type Server, startServer } from "../support/server.js";
import { SOON, testInbox } from "./inbox-any-database.js";
import { testOraclePackages } from "./inbox-oracle-packages.js";
import { addLogins, emptyDatabase } from "./inbox-site.js";
import { type DatabaseServer, MYSQL_BIN, startMariaDb, startMysql, startPostgres } from "./servers.js";

const NO_FLUSH = "--innodb-flush-log-at-trx-commit=0";
const ENGINES = {
  PostgreSQL: startPostgres,
  MariaDB: () => startMariaDb(NO_FLUSH, "--debug-no-sync", "--innodb-file-per-table=0"),
  ...(MYSQL_BIN && { MySQL: () => startMysql(NO_FLUSH, "--log-bin-trust-function-creators=1") }),
};
const servers: Record<string, DatabaseServer> = {};
let local: Server;

beforeAll(async () => {
  const starts = Object.entries(ENGINES).map(async ([engine, start]) => {
    servers[engine] = await start();
    await addLogins(servers[engine]);
  });
  [local] = await Promise.all([startServer(), ...starts]);
});
afterAll(() => Promise.all([local, ...Object.values(servers)].map((server) => server?.stop())));

/** The groups run side by side. Within one the tests take turns, as a MariaDB or MySQL server has only one inbox. */
function group(name: string, tests: () => void) {
  describe(name, { concurrent: true }, () => describe("in turn", { concurrent: false }, tests));
}

for (const engine of Object.keys(ENGINES))
  group(`the inbox on ${engine}`, () => testInbox(engine, () => servers[engine]));
group("Oracle's packages", () => testOraclePackages(() => servers.PostgreSQL));

test("with an agent, concurrent writers on each database get one task for each commit across kill -9", async (context) => {
  await vi.waitFor(() => local.client.definitions("agents").get("LOCAL"), SOON);
  const program = { type: "shell", agent: "LOCAL", script: "true" };
  await local.client.definitions("scripts").put("note", { program, parameters: [{ name: "note" }] });
  const sites = await Promise.all(
    Object.entries(servers).map(async ([engine, server]) => {
      const site = await emptyDatabase(server, context);
      const connections = local.client.definitions("connections");
      await connections.put(engine, { type: site.type, url: site.urlOf("keeper") });
      await local.client.inboxes.install(engine);
      await connections.edit(engine, { inbox: { agent: "LOCAL", roles: { app: { user: "ADMIN" } } } });
      return { ...site, engine };
    }),
  );

  const committed: string[] = [];
  const write = async (site: (typeof sites)[number], writer: number) => {
    const sql = await site.logIn("app");
    for (let turn = 0; turn < 30; turn++) {
      const note = `${site.engine} ${writer} ${turn}`;
      await sql("begin");
      await site.submit(sql, "note", { note }, "2090-01-01 00:00:00");
      await sql(turn % 5 === 0 ? "rollback" : "commit");
      if (turn % 5 !== 0) committed.push(note);
    }
  };
  const writing = Promise.all(sites.flatMap((site) => [1, 2, 3].map((writer) => write(site, writer))));
  const notes = async () =>
    (await local.client.call("listTasks", { query: { limit: 1000 } })).items.map(({ parameters }) => parameters.note);
  const isBeingRead = async () => {
    const made = await notes();
    return sites.every(({ engine }) => made.some((note) => note.startsWith(engine)));
  };
  await vi.waitUntil(isBeingRead, { ...SOON, interval: 5 });
  await local.stop("SIGKILL");
  await writing;
  local = await startServer({ data: local.data });

  const waiting = "select id from belfry.inbox where state <> 'accepted'";
  for (const { keeper } of sites) await vi.waitFor(async () => expect(await keeper(waiting)).toEqual([]), SOON);
  expect((await notes()).sort()).toEqual(committed.sort());
  expect((await local.cli("sql", "status", "mariadb")).code).toBe(0);
});
