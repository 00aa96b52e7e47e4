import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, expect, test } from "vitest";
import { scratch } from "../support/scratch.js";
import { addLogins, inboxSite } from "./inbox-site.js";
import { type DatabaseServer, startPostgres } from "./servers.js";

let server: DatabaseServer;
beforeAll(async () => {
  server = await startPostgres();
  await addLogins(server);
}, 120_000);
afterAll(() => server.stop());

const note = (text: string) => `insert into notes values (${text})`;
const submitJob = async (sql, what: string, next = "now()", interval: string | null = null) =>
  (await sql(`call dbms_job.submit(null, ?, ${next}, ?)`, [what, interval]))[0][0];
const refusals = (sql) => sql("select error from belfry.requests where state <> 'accepted'");

test("a package that ora2pg has converted runs after the two documented edits", async () => {
  const folder = scratch();
  writeFileSync(join(folder, "ora2pg.conf"), "PG_VERSION 15\n");
  const source = fileURLToPath(new URL("fixtures/billing-package.sql", import.meta.url));
  execFileSync("ora2pg", ["-c", "ora2pg.conf", "-t", "PACKAGE", "-i", source, "-o", "out.sql", "-q"], {
    cwd: folder,
    stdio: "pipe",
  });
  const input = readFileSync(join(folder, "out.sql"), "utf8")
    .replace(/^(\s*)(DBMS_(JOB|SCHEDULER)\.)/gm, "$1CALL $2")
    .replace("interval =>", '"interval" =>');

  const { belfry, app, urlOf, read, notes } = await inboxSite(server);
  execFileSync("psql", ["-X", urlOf("app")], { input });
  await app("begin; call billing_queue_invoice(16); rollback");
  await app("call billing_queue_invoice(17); call billing_start_refresh(); call billing_schedule_close('it''s EU')");
  await read();
  expect([await refusals(app), await notes()]).toEqual([[], ["invoice 17 1000001", "it's EU 5", "refresh 0"]]);
  expect(await app('select job, "interval", broken from user_jobs')).toEqual([[1000002, "SYSDATE + 1/24", "N"]]);
  expect(await app("select * from user_scheduler_jobs")).toEqual([]);
  expect(await app("select distinct status from belfry.runs")).toEqual([["finished"]]);
  await belfry.advance("1h");
  expect(await notes()).toHaveLength(4);
});

test("dbms_job changes a job in the caller's transaction, and user_jobs shows that at once", async () => {
  const { belfry, app, keeper, read, notes } = await inboxSite(server);
  await app("set timezone = 'Asia/Tokyo'; begin");
  await app("call dbms_job.remove(?)", [await submitJob(app, note("'removed'"))]);
  const job = await submitJob(app, note("'first body'"), "now()", "TRUNC(SYSDATE) + 1");
  await app(`call dbms_job.broken(${job}, true); commit`);
  const shown = async () => (await app('select what, "interval", broken from user_jobs')).flat();
  const stored = () => belfry.get(`/jobs/JOB_${job}`);
  expect(await shown()).toEqual([note("'first body'"), "TRUNC(SYSDATE) + 1", "Y"]);
  await read();
  expect([await notes(), (await stored()).state]).toEqual([[], "disabled"]);

  // A refresh can copy a new job before it has matched the job to its row.
  await keeper("update belfry.oracle_jobs set job_id = null");
  expect(await shown()).toHaveLength(3);

  await app("call dbms_job.what(?, ?)", [job, note("current_user")]);
  await app(`call dbms_job.run(${job})`);
  await app(`call dbms_job.broken(${job}, false, '2090-01-01 09:00')`);
  await app(`call dbms_job.interval(${job}, 'SYSDATE + 7')`);
  await read();
  expect([await refusals(app), await notes()]).toEqual([[], ["app"]]);
  expect(await stored()).toMatchObject({
    nextRunAt: "2090-01-01T00:00:00Z",
    schedule: { timeZone: "Asia/Tokyo", expression: "SYSDATE + 7" },
  });

  await app(`call dbms_job.change(${job}, null, null, 'every so often')`);
  await read();
  expect([(await refusals(app)).length, await shown()]).toEqual([1, [note("current_user"), "SYSDATE + 7", "N"]]);
  await app(`call dbms_job.next_date(${job}, now() - interval '1 day')`);
  await read();
  expect(await notes()).toEqual(["app", "app"]);

  await app(`call dbms_job.remove(${job})`);
  expect(await shown()).toEqual([]);
  await expect(app(`call dbms_job.run(${job})`)).rejects.toThrow(`has no job ${job}`);
  await read();
  expect((await belfry.get("/jobs")).items).toEqual([]);
});

test("a job that has run and gone is not made again by a request that is delivered twice", async () => {
  const { app, keeper, read, notes } = await inboxSite(server);
  await submitJob(app, `begin if job > 0 then ${note("job")}; commit; end if; end;`);
  const [[body]] = await keeper("select body from belfry.inbox");
  await read();
  await keeper("update belfry.inbox set state = 'waiting', body = ?", [body]);
  await read();
  expect([await refusals(app), await notes()]).toEqual([[], ["1000000"]]);
});

test("dbms_scheduler makes, changes and drops jobs, and each role has its own names", async () => {
  const { belfry, app, logIn, read, notes } = await inboxSite(server);
  const web = await logIn("web");
  const create = `call dbms_scheduler.create_job('nightly', 'PLSQL_BLOCK', 'begin ${note("current_user")}; end;',
    start_date => '2090-01-01', repeat_interval => 'FREQ=DAILY;BYHOUR=3', enabled => true)`;
  for (const sql of [app, web]) await sql(create);
  await expect(app(create)).rejects.toThrow("has a job NIGHTLY already");
  await expect(app("call dbms_scheduler.set_attribute('nightly', 'colour', 'red')")).rejects.toThrow(
    "attribute colour",
  );
  await app(`call dbms_scheduler.set_attribute('nightly', 'max_run_duration', interval '1 hour');
    call dbms_scheduler.set_attribute('nightly', 'job_priority', 1); call dbms_scheduler.disable('app.nightly')`);
  await web("call dbms_scheduler.run_job('nightly', false)");
  await read();
  expect([await refusals(app), await notes()]).toEqual([[], ["web"]]);
  expect(await belfry.get("/jobs/nightly")).toMatchObject({ state: "disabled", priority: 90, maxDuration: "3600s" });
  const columns = "select job_name, enabled, state, belfry_name from user_scheduler_jobs";
  expect([await app(columns), await web(columns)]).toEqual([
    [["NIGHTLY", "FALSE", "DISABLED", "NIGHTLY"]],
    [["NIGHTLY", "TRUE", "SCHEDULED", "DB_WEB.NIGHTLY"]],
  ]);
  await app("call dbms_scheduler.drop_job('nightly')");
  await read();
  expect((await belfry.get("/jobs")).items.map(({ name }) => name)).toEqual(["DB_WEB.NIGHTLY"]);
});

test("a body runs only on its role's connection, also where two roles act as one user", async () => {
  const { belfry, app, logIn, submit, read, notes } = await inboxSite(server);
  const [web, stranger] = [await logIn("web"), await logIn("stranger")];
  await belfry.patch("/connections/db", { inbox: { roles: { stranger: { user: "ETL" } } } });
  await submitJob(web, `reset role; ${note("session_user")}`);
  await submitJob(stranger, note("'no connection'"));
  const job = await submitJob(app, note("'apps'"), "'2090-01-01'");
  await read();
  const { script } = await belfry.get(`/jobs/JOB_${job}`);
  const what = note("'stolen'");
  await submit(web, script, { what });
  await web("select belfry.run_job(?, ?)", [`JOB_${job}`, JSON.stringify({ what })]);
  await expect(web(`call dbms_job.what(${job}, 'select 1')`)).rejects.toThrow("has no job");
  await belfry.delete("/connections/db_app/grants/etl");
  await submitJob(app, note("'no grant'"));
  await read();

  expect(await notes()).toEqual(["web"]);
  expect((await refusals(web)).join()).toMatch(/only for dbms_job.*another database role/);
  expect((await refusals(stranger)).join()).toContain("has no connection");
  expect((await refusals(app)).join()).toContain("no grant for connection DB_APP");
  expect(await web("select * from user_jobs")).toEqual([]);
});

test("an imported body reads job and can remove itself, and PL/SQL Scheduler's checks run", async () => {
  const { belfry, app, notes } = await inboxSite(server);
  await app(`create procedure post(n numeric) language sql as $$ ${note("n")} $$;
    create procedure vet(wet boolean) language plpgsql as $$ begin if wet then raise 'too wet'; end if; end $$;
    create procedure pack(wet boolean) language plpgsql as $$ begin ${note("'packed'")}; commit; end $$`);
  const text = `begin
    dbms_job.isubmit(730, 'post(job); dbms_job.remove(job);', sysdate + 1/24, 'SYSDATE + 1/24');
    so_script.parameter_boolean('wet');
    so_script.create_or_replace('pack', p_plsql_script_procedure => 'pack', p_plsql_check_procedure => 'vet');
  end;`;
  await belfry.post("/import", { files: [{ name: "jobs.sql", base64: btoa(text) }], connection: "db_app" });
  await belfry.advance("1h");
  expect([await notes(), (await belfry.get("/jobs")).items]).toEqual([["730"], []]);
  expect((await belfry.submit("pack", { parameters: { wet: true } })).error.message).toContain("too wet");
  await belfry.submit("pack", { parameters: { wet: false } });
  expect(await notes()).toEqual(["730", "packed"]);
});
