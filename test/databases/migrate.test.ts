import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as pause } from "node:timers/promises";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import type { MigrationPlan } from "../../shared/model/api/migration.js";
import { listen } from "../programs/sql/run-program.js";
import { scratch } from "../support/scratch.js";
import { CLI, type Server, spawnCli, startServer } from "../support/server.js";
import { type DatabaseServer, MYSQL_BIN, startMariaDb, startMysql, startPostgres } from "./servers.js";

// These tests mostly wait for the databases' own clocks, so they share the servers and run at the same time. Vitest starts
// five at once, so the longest five come first. A step goes through the SDK unless the command itself is what is tested.

const PATIENTLY = { timeout: 150_000, interval: 300 };
const LIMIT_MS = 300_000;

let belfry: Server;
let mariaDb: DatabaseServer;
let postgres: DatabaseServer;
let mysql: DatabaseServer | undefined;

beforeAll(async () => {
  [belfry, mariaDb, postgres, mysql] = await Promise.all([
    startServer(),
    startMariaDb("--event-scheduler=ON"),
    startPostgres("shared_preload_libraries=pg_cron"),
    MYSQL_BIN ? startMysql() : undefined,
  ]);
  // pg_cron logs in to run a job, and has no password.
  writeFileSync(join(postgres.folder, "data", "pg_hba.conf"), "host all all 127.0.0.1/32 trust\n");
  await postgres.query("select pg_reload_conf(); create extension pg_cron");
});
afterAll(() => Promise.all([belfry, mariaDb, postgres, mysql].map((server) => server?.stop())));

/** Stands before a database. `cutAt` breaks the link once, just before or just after a statement reaches the server. */
async function relayTo(port: number) {
  const traps: { pattern: RegExp; delivers: boolean }[] = [];
  const server = createServer((client) => {
    const upstream = connect(port, "127.0.0.1");
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ])
      from.on("error", () => {}).on("close", () => to.end());
    upstream.pipe(client);
    client.on("data", (data) => {
      const at = traps.findIndex(({ pattern }) => pattern.test(data.toString()));
      const [trap] = at < 0 ? [] : traps.splice(at, 1);
      if (trap?.delivers !== false) upstream.write(data);
      if (trap) client.destroy();
    });
  }).unref();
  return {
    port: await listen(server),
    cutAt: (pattern: RegExp, delivers: boolean) => traps.push({ pattern, delivers }),
  };
}

function start(...args: string[]) {
  return spawnCli(args, { env: { BELFRY_URL: belfry.url, BELFRY_TOKEN: belfry.token } });
}

async function migrate(line: string, code = 0) {
  const ended = await start("migrate", ...line.split(" "), "--json").ended;
  expect(ended.code, ended.stderr).toBe(code);
  return JSON.parse(ended.stdout);
}

async function planOf(source: string) {
  const { value } = await belfry.client.migrations.plan(source).next();
  return value as MigrationPlan;
}

/** Kills the command as soon as it reports this step. A step that takes no time may not be reported. */
async function killAt(step: string, line: string) {
  const { child, printed, ended } = start("migrate", ...line.split(" "), "--yes");
  child.stderr.on("data", () => printed.stderr.includes(step) && child.kill("SIGKILL"));
  const { code, stderr } = await ended;
  expect([null, 0], stderr).toContain(code);
}

/** The run times for which Belfry has run the job, in seconds. */
async function runInBelfry(job: string) {
  const tasks = await belfry.client.tasks.list({ series: job }).all();
  expect(tasks.filter(({ status }) => status !== "finished" && status !== "held")).toEqual([]);
  return tasks.filter(({ status }) => status === "finished").map(({ asOf }) => Date.parse(asOf) / 1000);
}

function expectEachOnce(times: number[], step: number, name: string) {
  const sorted = times.toSorted((a, b) => a - b);
  expect(sorted, name).toEqual(sorted.map((_, index) => sorted[0] + index * step));
}

/** A database of its own, with a connection of the same name whose user sees only that database. */
async function eventDatabase(server: DatabaseServer, name: string, port = server.port) {
  const definer = server === mariaDb ? "set user" : "super";
  await server.query(`create database ${name}; create table ${name}.runs (job varchar(30), at double, byEvent bool);
    create user ${name} identified by 'secret'; grant all on ${name}.* to ${name}; grant process, ${definer} on *.* to ${name}`);
  const url = `mysql://${name}:secret@127.0.0.1:${port}/${name}`;
  await belfry.client.definitions("connections").put(name, { type: "mysql", url, tls: "off" });
  const record = (job: string) =>
    `insert into runs values ('${job}', unix_timestamp(now(3)), user() not like '${name}@%')`;
  const runsOf = async (job: string, byEvent: boolean) =>
    (await server.query(`select at from ${name}.runs where job = '${job}' and byEvent = ${byEvent}`))
      .flat()
      .map(Number);
  return {
    record,
    runsOf,
    create: (job: string, schedule = "every 2 second starts '2020-01-01'", body = record(job)) =>
      server.query(`create event ${name}.${job} on schedule ${schedule} do ${body}`),
    async expectEachRunTimeOnce(job: string, inBelfry = job) {
      const since = Date.now() / 1000;
      await vi.waitUntil(async () => (await runsOf(job, true)).some((at) => at > since), PATIENTLY);
      const due = await runInBelfry(inBelfry);
      expect(due.length, job).toBeGreaterThan(0);
      expect(await runsOf(job, false), job).toHaveLength(due.length);
      expectEachOnce([...due, ...(await runsOf(job, true)).map((at) => at - (at % 2))], 2, job);
    },
  };
}

async function waitForRunInBelfry(job: string) {
  await vi.waitUntil(async () => (await belfry.client.jobs.get(job)).runs > 0, PATIENTLY);
}

describe("belfry migrate", { concurrent: true, timeout: LIMIT_MS }, () => {
  // This one waits longest, so it starts first.
  test("pg_cron: each minute runs once, and a run that is under way is not cancelled", async () => {
    const relay = await relayTo(postgres.port);
    const url = postgres.connection.url.replace(`:${postgres.port}/`, `:${relay.port}/`);
    await belfry.client.definitions("connections").put("pg", { type: "postgres", url, tls: "off" });
    await postgres.query("create table runs (job text, at float8, by_cron bool)");
    const ids: Record<string, string> = {};
    const jobs = ["pg_moved", "pg_back", "pg_off_unanswered", "pg_on_lost", "pg_slow"];
    await postgres.query("select pg_advisory_lock(20)");
    for (const job of jobs) {
      const command = `${job === "pg_slow" ? "select pg_advisory_xact_lock(20);" : ""}
        insert into runs values ('${job}', extract(epoch from now()), current_setting('application_name') not like 'belfry%')`;
      [[ids[job]]] = (await postgres.query(
        `select cron.schedule('${job}', '* * * * *', $$${command}$$)`,
      )) as string[][];
    }
    const rowsBefore = await postgres.query("select * from cron.job where username = user order by jobid");
    const move = (verb: "cutOver" | "back", ...names: string[]) =>
      belfry.client.migrations[verb]("pg", { sourceIds: names.map((name) => ids[name]) });

    // On a busy machine the switch can come too late for its window, and then has no effect.
    const switchOffUnanswered = async () => {
      const isOn = `select active and schedule = '* * * * *' from cron.job where jobid = ${ids.pg_off_unanswered}`;
      while ((await postgres.query(isOn))[0][0]) {
        relay.cutAt(new RegExp(`alter_job\\(${ids.pg_off_unanswered},`), true);
        await expect(move("cutOver", "pg_off_unanswered")).rejects.toThrow();
      }
    };
    await Promise.all([move("cutOver", "pg_moved", "pg_back", "pg_on_lost"), switchOffUnanswered()]);
    relay.cutAt(new RegExp(`alter_job\\(${ids.pg_on_lost},`), false);
    await Promise.all([move("back", "pg_back"), expect(move("back", "pg_on_lost")).rejects.toThrow()]);

    // A whole minute now begins while two jobs run in neither scheduler.
    const minute = Math.ceil((Date.now() + 3000) / 60_000) * 60;
    await pause(minute * 1000 - Date.now());
    const slow = `select status from cron.job_run_details where jobid = ${ids.pg_slow}`;
    await vi.waitUntil(async () => (await postgres.query(slow)).flat().includes("running"), PATIENTLY);
    const moveSlowJob = async () => {
      await killAt("Waiting for its run", "cut-over pg --job pg_slow");
      await postgres.query("select pg_advisory_unlock(20)");
      await move("cutOver", "pg_slow");
    };
    const [compared] = await Promise.all([
      migrate("compare pg --job pg_back"),
      migrate("cut-over pg --job pg_off_unanswered --yes"),
      move("back", "pg_on_lost"),
      moveSlowJob(),
    ]);
    expect(new Set((await postgres.query(slow)).flat())).toEqual(new Set(["succeeded"]));
    expect(compared.jobs[0].runs).toContainEqual({
      source: expect.any(String),
      belfry: new Date(minute * 1000).toISOString().replace(".000", ""),
    });

    await move("back", ...jobs);
    expect(await postgres.query("select * from cron.job where username = user order by jobid")).toEqual(rowsBefore);
    for (const job of jobs) {
      const runs = await postgres.query(`select at, by_cron from runs where job = '${job}'`);
      const [due, byCron] = [await runInBelfry(job), runs.filter(([, isCron]) => isCron).map(([at]) => Number(at))];
      expect(runs.length - byCron.length, job).toBe(due.length);
      // A run that pg_cron has queued behind a slow one starts in a later minute, so those are only counted.
      const times = job === "pg_slow" ? byCron.map((_, index) => byCron[0] + 60 * index) : byCron;
      const all = [...due, ...times.map((at) => Math.floor(at / 60) * 60)];
      expect(all, job).toContain(minute);
      expectEachOnce(all, 60, job);
      expect(due.includes(minute), job).toBe(job !== "pg_back" && job !== "pg_slow");
    }
  });

  test("the tutorial's commands run as they are printed", async () => {
    const alerts: string[] = [];
    const receiver = createHttpServer(async (request, response) => {
      alerts.push(await text(request));
      response.end();
    }).unref();
    const page = readFileSync("docs/tutorial.md", "utf8");
    // The first block starts Belfry, and the second holds what the reader has to fill in.
    const [starting, , ...blocks] = [...page.matchAll(/^```sh\n(.*?)^```/gms)].map(([, block]) => block);
    expect(starting).toBe("belfry local\n");
    const env = {
      PATH: process.env.PATH,
      ...{ BELFRY_URL: belfry.url, BELFRY_TOKEN: belfry.token },
      ...{
        SERVER: `127.0.0.1:${mariaDb.port}`,
        PASSWORD: "secret",
        ALERT_URL: `http://127.0.0.1:${await listen(receiver)}`,
      },
    };
    const script = `set -eu
      belfry() { "${process.execPath}" "${CLI}" "$@"; }
      mariadb() { command mariadb --no-defaults --socket "${join(mariaDb.folder, "socket")}" -u root "$@"; }
      ${blocks.join("\n")}`;
    const { stdout } = await promisify(execFile)("bash", ["-c", script], { env, cwd: scratch() });
    expect(stdout).toContain("2 to move, 1 to copy as disabled, 0 to stay at the source.");
    expect(stdout).toContain("found 0 differences");
    expect(stdout).toMatch(/store\.heartbeat +HEARTBEAT .* Runs in Belfry/);
    expect(stdout).toMatch(/store\.heartbeat +HEARTBEAT .* Runs at the source/);
    await vi.waitUntil(() => alerts.some((alert) => alert.includes("PURGE_CARTS")), PATIENTLY);
    const beats = await mariaDb.query(
      "select count(*), unix_timestamp(max(at)) - unix_timestamp(min(at)) from store.beats",
    );
    expect(Number(beats[0][0])).toBe(Math.round(Number(beats[0][1]) / 2) + 1);
  });

  test("MariaDB: each run time runs once, wherever the command is killed", async () => {
    const database = await eventDatabase(mariaDb, "killed");
    const steps = [
      { job: "killed0", there: "Imported", back: "Switching it on" },
      { job: "killed1", there: "Switching it off", back: "Waiting for its" },
      { job: "killed2", there: "Checking that", back: "Switching it on" },
    ];
    for (const { job } of steps) await database.create(job);
    await Promise.all(steps.map(({ job, there }) => killAt(there, `cut-over killed --job ${job}`)));
    await pause(2500);
    await migrate("cut-over killed --yes");
    for (const { job } of steps) await waitForRunInBelfry(job);
    await Promise.all(steps.map(({ job, back }) => killAt(back, `back killed --job ${job}`)));
    await pause(2500);
    expect((await migrate("back killed --yes")).items).toMatchObject(steps.map(() => ({ status: "done" })));
    for (const { job } of steps) await database.expectEachRunTimeOnce(job);
  });

  test("MariaDB: each run time runs once if a switch is lost or unanswered, also an event's last", async () => {
    const breakLink = async (name: string, delivers: boolean) => {
      const relay = await relayTo(mariaDb.port);
      const database = await eventDatabase(mariaDb, name, relay.port);
      await database.create(name);
      for (const verb of ["cutOver", "back"] as const) {
        const move = () => belfry.client.migrations[verb](name, { sourceIds: [`${name}.${name}`] });
        relay.cutAt(/ALTER DEFINER/, delivers);
        if (verb === "back") await expect(move()).rejects.toThrow();
        else expect((await migrate(`cut-over ${name} --yes`, 1)).detail).toContain("Run the same command again");
        expect((await belfry.client.migrations.check(name).all())[0].problems).toMatchObject([{ code: "interrupted" }]);
        await pause(4500);
        await move();
        await waitForRunInBelfry(name);
      }
      await database.expectEachRunTimeOnce(name);
    };
    // Their last run times go by while the command is not running. On a busy machine, the server may get to run them.
    const outlastEvents = async () => {
      const database = await eventDatabase(mariaDb, "ending");
      const end = Math.ceil(Date.now() / 1000) + 10;
      const at = (seconds: number) => `from_unixtime(${seconds}, '%Y-%m-%d %T')`;
      await mariaDb.query(`set time_zone = '+05:30';
        create event ending.once on schedule at ${at(end)} do ${database.record("once")};
        create event ending.thrice on schedule every 2 second starts ${at(end - 4)} ends ${at(end)}
          do ${database.record("thrice")};
        set time_zone = default`);
      await killAt("Checking that", "cut-over ending");
      await pause(Math.max(0, (end + 1) * 1000 - Date.now()));
      await migrate("cut-over ending --yes");
      const counts = async () =>
        (await mariaDb.query("select count(*) from ending.runs group by job order by job")).join();
      await vi.waitUntil(async () => (await counts()) === "1,3", PATIENTLY);
      return counts;
    };
    const [counts] = await Promise.all([outlastEvents(), breakLink("lost", false), breakLink("unanswered", true)]);
    expect(await counts()).toBe("1,3");
  });

  test.for(["MariaDB", ...(MYSQL_BIN ? ["MySQL"] : [])])(
    "%s, through an agent: it waits for a run, and the events keep their settings",
    async (product) => {
      const [server, name] = [product === "MySQL" ? mysql : mariaDb, `${product}_agent`.toLowerCase()];
      const database = await eventDatabase(server, name);
      await server.query(
        `create user ${name}_owner; grant all on ${name}.* to ${name}_owner; select get_lock('${name}', 0)`,
      );
      const event = (job: string, rest: string) =>
        `create definer = ${name}_owner event ${name}.${name}_${job} on schedule ${rest};`;
      await server.query(`set @mode = @@sql_mode, sql_mode = 'ANSI_QUOTES'; set names latin1;
        ${event("tick", `every 2 second starts '2020-01-01' do ${database.record(`${name}_tick`)}`)}
        ${event("slow", `every 1 day do insert into "runs" values ('ab', get_lock('${name}', 200), 1)`)}
        ${event("off", `every 1 day disable do select 'a\\\\b'''`)} set sql_mode = @mode; set names utf8mb4`);
      const settings = () =>
        server.query(`select event_name, definer, status, sql_mode, character_set_client, collation_connection, starts
          from information_schema.events where event_schema = '${name}' order by 1`);
      const before = await settings();

      const { child, printed, ended } = start("migrate", "cut-over", name, "--agent", "local", "--yes");
      await vi.waitUntil(
        () => printed.stderr.includes("slow: Waiting for its run") || child.exitCode !== null,
        PATIENTLY,
      );
      // The run shows whose it is, so the other event of that definer does not wait for it.
      await waitForRunInBelfry(`${name}_tick`);
      expect(printed.stderr).not.toContain("slow: Runs in Belfry");
      await server.query(`select release_lock('${name}')`);
      expect((await ended).code, printed.stderr).toBe(0);
      expect((await settings()).map((row) => row[2])).toEqual(["DISABLED", "DISABLED", "DISABLED"]);
      expect((await belfry.client.jobs.get(`${name}_off`)).state).toBe("disabled");
      expect((await belfry.client.definitions("scripts").get(`${name}_off`)).program).toMatchObject({
        agent: "LOCAL",
        statement: expect.stringContaining("'a\\\\b'''"),
      });

      await migrate(`back ${name} --yes`);
      expect(await settings()).toEqual(before);
      await database.expectEachRunTimeOnce(`${name}_tick`);
    },
  );

  test("MariaDB: missing rights are named before anything changes, and later changes are flagged", async () => {
    const database = await eventDatabase(mariaDb, "rights");
    const daily = "every 1 day starts '2037-01-01 03:00'";
    await mariaDb.query("revoke all privileges, grant option from rights; grant select on rights.* to rights");
    await database.create("plain", daily, "select 1");
    await database.create("purger", daily, "delete from runs");
    await database.create("steers", daily, "alter event plain disable");
    await expect(planOf("rights")).rejects.toThrow("GRANT EVENT ON *.* TO `rights`@`%`;");
    await mariaDb.query("grant event on rights.* to rights");
    const { detail } = await migrate("cut-over rights --yes", 1);
    expect(detail.split("\n").slice(1)).toEqual([
      "  GRANT SET USER ON *.* TO `rights`@`%`;",
      "  GRANT PROCESS ON *.* TO `rights`@`%`;",
    ]);
    await mariaDb.query(detail.split("\n").slice(1).join(""));
    expect(await migrate("cut-over rights", 1)).toMatchObject({
      code: "not-confirmed",
      detail: expect.stringContaining("Give --yes"),
    });
    expect(await belfry.client.jobs.list({ label: ["schema=rights"] }).all()).toEqual([]);

    expect((await migrate("cut-over rights --yes")).items).toMatchObject([
      { sourceName: "rights.plain", status: "done", firstRunAt: expect.stringMatching(/^2037-01-01/) },
      {
        sourceName: "rights.purger",
        status: "stays",
        detail: expect.stringContaining("GRANT DELETE ON `rights`.`runs`"),
      },
      { sourceName: "rights.steers", status: "stays", detail: expect.stringContaining("steers an event") },
    ]);
    const statuses = "select status from information_schema.events where event_schema = 'rights' order by event_name";
    expect((await mariaDb.query(statuses)).flat()).toEqual(["DISABLED", "ENABLED", "ENABLED"]);

    await mariaDb.query("alter event rights.plain enable do select 2");
    await database.create("fresh", daily, "select 3");
    const codes = async () => (await planOf("rights")).problems.map(({ code }) => code);
    expect(await codes()).toEqual(["new-at-source", "enabled-in-both", "changed-at-source"]);
    await migrate("cut-over rights --job plain --job fresh --run-on container --yes");
    expect(await codes()).toEqual([]);
    expect((await belfry.client.definitions("scripts").get("plain")).program).toMatchObject({
      statement: "select 2",
      runOn: "container",
    });
  });

  test("pg_cron: missing rights, a job of another user or database, and a blocked scheduler", async () => {
    await postgres.query("create role app login password 'secret'; create table ledger (n int)");
    const url = `postgres://app:secret@127.0.0.1:${postgres.port}/postgres`;
    await belfry.client.definitions("connections").put("app", { type: "postgres", url, tls: "off" });
    await expect(planOf("app")).rejects.toThrow("GRANT USAGE ON SCHEMA cron TO app;");

    await postgres.query(`grant usage on schema cron to app;
      select cron.schedule_in_database('tidy', '0 3 29 2 *', 'delete from ledger', 'postgres', 'app'),
        cron.schedule_in_database('elsewhere', '0 3 29 2 *', 'select 1', 'template1', 'app')`);
    const plan = await planOf("app");
    expect(plan.grants).toEqual([
      "GRANT EXECUTE ON FUNCTION cron.alter_job(bigint, text, text, text, text, boolean) TO app;",
    ]);
    expect(plan.missingRights).toEqual([{ grant: "GRANT DELETE ON public.ledger TO app;", jobs: ["tidy"] }]);
    await postgres.query(plan.grants[0] + plan.missingRights[0].grant);

    await postgres.query("create schema authorization app; alter role app set work_mem = '1MB'");
    const [bySuperuser] = (await belfry.client.migrations.plan("pg", { jobs: ["tidy"] }).next()).value.staying;
    expect(bySuperuser.reasons).toEqual([expect.stringContaining("has a schema of its name and its own work_mem")]);

    // This user cannot see pg_cron's settings, so a run since before the last 29 February may be blocking it.
    const sourceIds = ["tidy", "elsewhere"].map((name) => plan.jobs.find((job) => job.sourceName === name).sourceId);
    await postgres.query(`insert into cron.job_run_details (jobid, username, status, start_time)
      values (0, 'app', 'running', now() - interval '9 years')`);
    const details: string[] = [];
    const onProgress = ({ detail }) => details.push(detail);
    const moving = belfry.client.migrations.cutOver("app", { sourceIds, anyway: true }, { onProgress });
    await vi.waitUntil(() => details.some((detail) => /blocks|Switching/.test(detail)), PATIENTLY);
    expect(details).not.toContain("Switching it off at the source");
    await postgres.query("delete from cron.job_run_details where jobid = 0");
    expect(await moving).toMatchObject([
      { sourceName: "tidy", status: "done" },
      { sourceName: "elsewhere", status: "stays", detail: expect.stringContaining("runs in the database template1") },
    ]);
  });
});
