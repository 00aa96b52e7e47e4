import { execFile, execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { scratch } from "../support/scratch.js";
import { inboxSite } from "./inbox-site.js";
import type { DatabaseServer } from "./servers.js";

const note = (text: string) => `insert into notes values (${text})`;
const submitJob = async (sql, what: string, next = "now()", interval: string | null = null) =>
  (await sql(`call dbms_job.submit(null, ?, ${next}, ?)`, [what, interval]))[0][0];
const refusals = (sql) => sql("select error from belfry.requests where state <> 'accepted'");

/** dbms_job and dbms_scheduler, which only PostgreSQL has. */
export function testOraclePackages(server: () => DatabaseServer) {
  test("a package that ora2pg has converted runs after the two documented edits", async (context) => {
    const folder = scratch();
    writeFileSync(join(folder, "ora2pg.conf"), "PG_VERSION 15\n");
    const source = fileURLToPath(new URL("fixtures/billing-package.sql", import.meta.url));
    await promisify(execFile)("ora2pg", ["-c", "ora2pg.conf", "-t", "PACKAGE", "-i", source, "-o", "out.sql", "-q"], {
      cwd: folder,
    });
    const input = readFileSync(join(folder, "out.sql"), "utf8")
      .replace(/^(\s*)(DBMS_(JOB|SCHEDULER)\.)/gm, "$1CALL $2")
      .replace("interval =>", '"interval" =>');

    const { belfry, app, urlOf, read, notes } = await inboxSite(server(), context);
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

  test("dbms_job changes a job in the caller's transaction, and user_jobs shows that at once", async (context) => {
    const { belfry, app, keeper, read, notes } = await inboxSite(server(), context);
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

  test("a failed job without an interval obeys dbms_job while it waits for its next try", async (context) => {
    const { belfry, app, keeper, read, notes } = await inboxSite(server(), context);
    const jobs = [];
    for (const name of ["removed", "fixed", "broken", "moved", "run"])
      jobs.push(await submitJob(app, `insert into late values ('${name}')`));
    const [removed, fixed, broken, moved, run] = jobs;
    // This one is removed while its first try runs, and then fails.
    await keeper("select pg_advisory_lock(1)");
    const slow = await submitJob(app, "select pg_advisory_xact_lock(1); insert into late values ('slow')");
    const tick = () => belfry.cloud.invoke("tick", { "detail-type": "Scheduled Event" });
    await belfry.moveTo(Date.now());
    await tick();
    const blocked =
      "select from pg_locks join pg_database d on d.oid = database where not granted and datname = current_database()";
    await belfry.until(async () => (await keeper(blocked)).length > 0, { idle: false });
    await app(`call dbms_job.remove(${slow})`);
    await tick();
    await keeper("select pg_advisory_unlock(1)");
    await read();
    expect(await app("select distinct failures, next_date is not null from user_jobs")).toEqual([[1, true]]);
    expect(await app("select distinct error_code from belfry.runs where status = 'scheduled'")).toEqual([["42P01"]]);

    await app(`create view late as select * from notes; call dbms_job.remove(${removed});
    call dbms_job.what(${fixed}, $$${note("'new body'")}$$); call dbms_job.broken(${broken}, true);
    call dbms_job.next_date(${moved}, '2090-01-01'); call dbms_job.run(${run})`);
    await read();
    expect(await notes()).toEqual(["run"]);
    await belfry.advance("2m");
    expect([await refusals(app), await notes()]).toEqual([[], ["new body", "run"]]);
    expect(await app("select job, broken from user_jobs where job <> ? order by 1", [fixed])).toEqual([
      [broken, "Y"],
      [moved, "N"],
    ]);
    await app(`call dbms_job.broken(${broken}, false)`);
    await read();
    expect(await notes()).toEqual(["broken", "new body", "run"]);
  });

  test("a job for one run has just one, also with dbms_job.run, until it is enabled again", async (context) => {
    const { app, read, notes } = await inboxSite(server(), context);
    await app(
      "create procedure post(a boolean, b float8) language sql as $$ insert into notes values (concat(a, b)) $$",
    );
    for (const next of ["now()", "'2090-01-01'"])
      await app(`call dbms_job.run(${await submitJob(app, note("'once'"), next)})`);
    await app("call dbms_job.submit(null, 'null;', now(), 'null', false, instance => 0, force => false)");
    await app(`call dbms_scheduler.create_job('kept', 'STORED_PROCEDURE', 'post', 2, auto_drop => false);
    call dbms_scheduler.set_job_argument_value('kept', 1, true); call dbms_scheduler.set_job_argument_value('kept', 2, 1.5::float8);
    call dbms_scheduler.set_attribute_null('kept', 'job_priority'); call dbms_scheduler.enable('kept')`);
    await read();
    expect([await notes(), await app("select job from user_jobs")]).toEqual([["once", "once", "t1.5"], []]);
    await app("call dbms_scheduler.enable('kept')");
    await read();
    expect([await refusals(app), await notes()]).toEqual([[], ["once", "once", "t1.5", "t1.5"]]);
  });

  test("a job that has run and gone is not made again by a request that is delivered twice", async (context) => {
    const { app, keeper, read, notes } = await inboxSite(server(), context);
    await submitJob(app, `begin if job > 0 then ${note("job")}; commit; end if; end;`);
    const [[body]] = await keeper("select body from belfry.inbox");
    await read();
    await keeper("update belfry.inbox set state = 'waiting', body = ?", [body]);
    await read();
    expect([await refusals(app), await notes()]).toEqual([[], ["1000000"]]);
  });

  test("dbms_scheduler makes, changes and drops jobs, and each role has its own names", async (context) => {
    const { belfry, app, logIn, read, notes } = await inboxSite(server(), context);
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

  test("a body runs only on its role's connection, also where two roles act as one user", async (context) => {
    const { belfry, app, logIn, submit, read, notes } = await inboxSite(server(), context);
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

  test("an imported body reads job and can remove itself, and PL/SQL Scheduler's checks run", async (context) => {
    const { belfry, app, notes } = await inboxSite(server(), context);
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
}
