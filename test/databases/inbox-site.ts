import { writeFileSync } from "node:fs";
import { join } from "node:path";
import mysql from "mysql2/promise";
import pg from "pg";
import type { TestContext } from "vitest";
import { world } from "../support/world.js";
import type { DatabaseServer } from "./servers.js";

const LOGINS = ["keeper", "app", "web", "stranger"];
let databases = 0;
/** The server's own connection takes one statement at a time. */
let lastCreation: Promise<unknown> = Promise.resolve();

/** Makes the logins. The inbox's owner, keeper, is no superuser. */
export async function addLogins(server: DatabaseServer) {
  if (server.connection.type === "postgres") {
    // Each tick logs in several times, and checking a password costs more than the rest of a login.
    writeFileSync(join(server.folder, "data", "pg_hba.conf"), "host all all 127.0.0.1/32 trust\n");
    await server.query("select pg_reload_conf()");
  }
  for (const name of LOGINS) {
    if (server.connection.type === "postgres") await server.query(`create role ${name} login password '${name}-word'`);
    else {
      await server.query(`create user ${name} identified by '${name}-word'; grant all on shop.* to ${name}`);
      await server.query(`grant ${name === "keeper" ? "all" : "execute"} on belfry.* to ${name}`);
    }
  }
}

/** An empty database, with a table `notes` that every login may write. */
export async function emptyDatabase(server: DatabaseServer, { onTestFinished }: TestContext) {
  const { type } = server.connection;
  const isPostgres = type === "postgres";
  const database = isPostgres ? `site_${++databases}` : "shop";
  if (isPostgres) lastCreation = lastCreation.then(() => server.query(`create database ${database} owner keeper`));
  await (isPostgres
    ? lastCreation
    : server.query("drop database if exists belfry; drop database shop; create database shop; use shop"));
  const urlOf = (login: string) => `${type}://${login}:${login}-word@127.0.0.1:${server.port}/${database}`;

  /** A session of its own. It gives the rows as arrays. */
  const logIn = async (login: string) => {
    const client = isPostgres
      ? new pg.Client(urlOf(login))
      : await mysql.createConnection({ uri: urlOf(login), ssl: { ca: server.ca } });
    if (client instanceof pg.Client) await client.connect();
    onTestFinished(() => client.end());
    return async (sql: string, values: unknown[] = []): Promise<unknown[][]> => {
      if (!(client instanceof pg.Client)) return (await client.query({ sql, values, rowsAsArray: true }))[0] as never;
      let count = 0;
      const text = values.length > 0 ? sql.replaceAll("?", () => `$${++count}`) : sql;
      return (await client.query({ text, values, rowMode: "array" })).rows;
    };
  };
  const keeper = await logIn("keeper");
  await keeper("create table notes (note varchar(200))");
  if (isPostgres) await keeper("grant all on notes to public; grant create on schema public to app, web");

  return {
    ...{ type, isPostgres, urlOf, logIn, keeper },
    notes: async () => (await keeper("select note from notes order by 1")).flat(),
    submit: (sql, script: string | null, parameters: object | null = null, runAt = null, key = null) =>
      sql(`${isPostgres ? "select" : "call"} belfry.submit(?, ?, ?, ?)`, [
        ...[script, parameters && JSON.stringify(parameters), runAt, key],
      ]),
    /** Defines the users, connections and the script NOTE, and installs Belfry's SQL. */
    async setUp(api) {
      await api.put("/users/etl", {});
      for (const login of ["app", "web"])
        await api.put(`/connections/db_${login}`, { type, url: urlOf(login), grants: ["ETL"] });
      const roles = { app: { user: "ETL", connection: "DB_APP" }, web: { user: "ETL", connection: "DB_WEB" } };
      await api.put("/connections/db", { type, url: urlOf("keeper"), inbox: { roles } });
      const program = { type: "sql", connection: "db_app", statement: "insert into notes values (:note)" };
      await api.put("/scripts/etl.note", { program, parameters: [{ name: "note", mandatory: true }] });
      await api.post("/connections/db/install-sql", {});
      if (isPostgres) return;
      for (const view of ["requests", "jobs", "runs"])
        await server.query(`grant select on belfry.${view} to app, web, stranger`);
    },
  };
}

/** A Belfry whose clock starts at the database's time, with an inbox that the tick reads. */
export async function inboxSite(server: DatabaseServer, context: TestContext, options = {}) {
  const [site, belfry] = await Promise.all([
    emptyDatabase(server, context),
    world({ now: new Date().toISOString(), onTestFinished: context.onTestFinished, ...options }),
  ]);
  await site.setUp(belfry);
  return {
    ...site,
    belfry,
    app: await site.logIn("app"),
    tasks: async (script = "ETL.NOTE") => (await belfry.get(`/tasks?script=${script}&limit=1000`)).items,
    /** The second tick copies the results of the runs that the first one started. */
    async read() {
      await belfry.moveTo(Math.max(belfry.clock.now(), Date.now()));
      await belfry.tick();
      await belfry.advance("1s");
      await belfry.tick();
    },
  };
}
