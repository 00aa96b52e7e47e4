import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { scriptFor } from "../../shared/programs/sql/schema/script.js";
import { inboxSite } from "./inbox-site.js";
import type { DatabaseServer } from "./servers.js";

export const SOON = { timeout: 60_000, interval: 50 };

/** What holds for the inbox on every database. */
export function testInbox(engine: string, server: () => DatabaseServer) {
  test("a commit gives one task and a rollback none, in whatever order the commits come", async (context) => {
    const { belfry, app, logIn, submit, notes, read, tasks } = await inboxSite(server(), context);
    const slow = await logIn("app");
    await slow("begin");
    await submit(slow, "note", { note: "first id, last commit" });
    await app("begin");
    await submit(app, "note", { note: "rolled back" });
    await app("rollback");
    await app("begin");
    await submit(app, "note", { note: "it's ü 🔔" });
    await app("savepoint halfway");
    await submit(app, "note", { note: "rolled back to the savepoint" }, null, "k");
    await app("rollback to savepoint halfway");
    await app("commit");
    await submit(app, "note", { note: "keyed" }, null, "k");
    await submit(app, "etl.note", { note: "keyed again" }, null, "k");
    await submit(app, "note", { note: "later" }, "2090-01-01 00:00:00");
    await read();
    expect(await notes()).toEqual(["it's ü 🔔", "keyed"]);

    await slow("commit");
    await submit(app, "note", { note: "keyed after its run" }, null, "k");
    await read();
    expect(await notes()).toEqual(["first id, last commit", "it's ü 🔔", "keyed"]);
    expect((await tasks()).map(({ owner }) => owner)).toEqual(["ETL", "ETL", "ETL", "ETL"]);
    const statuses = await app(
      "select u.status from belfry.requests r join belfry.runs u on u.task_id = r.task_id where r.body is null order by r.id",
    );
    expect(statuses.flat()).toEqual(["finished", "finished", "finished", "finished", "scheduled", "finished"]);
    expect(await belfry.get("/connections/db/inbox")).toMatchObject({ waiting: 0, error: null, readBy: null });
  });

  test("a request that comes again after a crash makes no second task, also if its role has another user", async (context) => {
    const { belfry, app, keeper, submit, notes, read } = await inboxSite(server(), context, { expectErrors: true });
    await submit(app, "etl.note", { note: "once" });
    belfry.intercept = async (call, send) => {
      const reply = await send(call);
      if (call.action === "Invoke" && call.from === "runner") throw new Error("The reply was lost");
      return reply;
    };
    await belfry.tick();
    expect([await notes(), await keeper("select state from belfry.inbox")]).toEqual([["once"], [["waiting"]]]);

    belfry.intercept = undefined;
    await belfry.patch("/connections/db", { inbox: { roles: { app: { user: "ADMIN" } } } });
    await read();
    expect([await notes(), await keeper("select state from belfry.inbox")]).toEqual([["once"], [["accepted"]]]);
  });

  test("a refused request keeps its reason, is logged, blocks no other and is cleaned away", async (context) => {
    const { belfry, app, keeper, logIn, submit, notes, read } = await inboxSite(server(), context);
    const stranger = await logIn("stranger");
    await belfry.script("hello");
    await submit(stranger, "etl.note", { note: "unmapped" });
    for (const [script, parameters] of [["nothing"], ["note", { nope: 1 }], ["admin.hello"], ["note", [1]], [null]])
      await submit(app, script as string, parameters as object);
    await expect(submit(app, "note", { note: "x".repeat(66_000) })).rejects.toThrow("at most 64 KB");
    await submit(app, "note", { note: "sound" });
    await read();

    expect(await notes()).toEqual(["sound"]);
    expect(await stranger("select state, error from belfry.requests")).toEqual([
      ["refused", "The role stranger is not in inbox.roles of connection DB."],
    ]);
    const codes = (await app("select error_code from belfry.requests order by id")).flat();
    expect(codes).toEqual(["OSC-10008", "OSC-10009", "OSC-10010", "invalid-request", "invalid-request", null]);
    expect((await belfry.get("/log?type=request.refused")).items).toHaveLength(6);
    expect((await belfry.get("/connections/db/inbox")).refused).toHaveLength(6);

    for (const [days, left] of [
      [2, 6],
      [8, 0],
    ]) {
      await keeper(`update belfry.inbox set handled_at = now() - interval '${days}' day`);
      await belfry.tick();
      expect(await keeper("select id from belfry.inbox")).toHaveLength(left);
    }
  });

  test("a role can neither pose as another nor read or change another's requests", async (context) => {
    const { belfry, app, logIn, submit, read, isPostgres, tasks } = await inboxSite(server(), context);
    const stranger = await logIn("stranger");
    await submit(app, "note", { note: "private" });
    for (const sql of [
      "insert into belfry.inbox (requested_by, action, subject) values ('app', 'submit', 'note')",
      "update belfry.inbox set requested_by = 'app'",
      "update belfry.requests set subject = 'x'",
      "select run from belfry.inbox",
      "select * from belfry.run_copies",
      "select * from belfry.installation for update",
    ])
      await expect(stranger(sql), sql).rejects.toThrow(/denied|not updatable/);
    if (isPostgres) {
      for (const sql of [stranger, app]) await sql("update belfry.inbox set body = '{}'; delete from belfry.inbox");
      expect(await stranger("select body from belfry.inbox")).toEqual([]);
    }
    await read();
    for (const view of ["requests", "runs"]) expect(await stranger(`select * from belfry.${view}`)).toEqual([]);

    const [task] = await tasks();
    expect(task.parameters).toEqual({ note: "private" });
    const run = `'${task.id}:1:guess'`;
    await stranger(isPostgres ? `set belfry_task.run = ${run}` : `set @belfry_run = ${run}`);
    await submit(stranger, "note", { note: "as a child" });
    await belfry.tick();
    expect(await stranger("select error_code from belfry.requests")).toEqual([["role-not-mapped"]]);
  });

  test("jobs are run, disabled and enabled in the order of the calls, and show in the views", async (context) => {
    const { belfry, app, notes, read, isPostgres } = await inboxSite(server(), context);
    const call = (text: string) => app(`${isPostgres ? "select" : "call"} belfry.${text}`);
    await belfry.put("/jobs/nightly", {
      script: "etl.note",
      parameters: { note: "own" },
      schedule: { cron: "0 3 1 1 *" },
    });
    for (const text of [
      "disable_job('nightly', null)",
      "enable_job('nightly')",
      "disable_job('nightly', 'Stocktaking')",
    ])
      await call(text);
    await call(`run_job('nightly', '{"note": "by hand"}')`);
    await read();
    expect(await notes()).toEqual(["by hand"]);
    expect((await belfry.get("/jobs/nightly")).disabled).toMatchObject({ by: "ETL", reason: "Stocktaking" });
    expect(await app("select name, state, repeat_interval from belfry.jobs")).toEqual([
      ["NIGHTLY", "disabled", "0 3 1 1 *"],
    ]);
    expect(await app("select job, status from belfry.runs")).toEqual([["NIGHTLY", "finished"]]);
    await belfry.delete("/jobs/nightly");
    await belfry.tick();
    expect(await app("select name from belfry.jobs")).toEqual([]);
  });

  test("output and progress show during a run and outlast its rollback, and committed submits are its children", async (context) => {
    const { belfry, app, keeper, notes, tasks, type, isPostgres, urlOf } = await inboxSite(server(), context, {
      dispatch: "direct",
    });
    const submit = (note: string) =>
      `${isPostgres ? "perform" : "call"} belfry.submit('note', '{"note": "${note}"}', null, '${note}');`;
    const body = `begin
      ${submit("committed")} commit;
      call belfry.output(concat('task ', belfry.task_id(), ' in ', extract(year from belfry.as_of())));
      call belfry.${isPostgres ? "output" : "output_to"}('aside', 'audit');
      call belfry.progress(3, 10);
      ${isPostgres ? "perform pg_advisory_xact_lock(1);" : "do get_lock('go', 60);"}
      call belfry.output('undone'); ${submit("rolled back")} rollback;
      call belfry.output(42);
      insert into missing values (1);
    end`;
    await app(`create procedure work() ${isPostgres ? `language plpgsql as $$ ${body} $$` : body}`);
    // The inbox does not name this connection.
    await belfry.put("/connections/other", { type, url: urlOf("app"), grants: ["ETL"] });
    await belfry.put("/scripts/etl.work", { program: { type: "sql", connection: "other", procedure: "work" } });
    await belfry.put("/jobs/work", { script: "etl.work" });
    await keeper(isPostgres ? "select pg_advisory_lock(1)" : "do get_lock('go', 60)");
    const task = await belfry.post("/jobs/work/run", { asOf: "2020-06-01" });

    await vi.waitFor(async () => {
      belfry.clock.set(belfry.clock.now() + 200);
      belfry.clock.wakeNext();
      expect(await belfry.output(task)).toContain(`task ${task.id} in 2020`);
      expect((await belfry.get(`/tasks/${task.id}`)).progress).toMatchObject({ done: 3, total: 10 });
      expect(await notes()).toEqual(["committed"]);
    }, SOON);
    await keeper(isPostgres ? "select pg_advisory_unlock(1)" : "do release_lock('go')");
    expect((await belfry.task(task)).status).toBe("error");
    expect((await belfry.output(task)).filter((line) => /^(undone|42)$/.test(line))).toEqual(["undone", "42"]);
    expect(await belfry.output(task, "audit")).toEqual(["aside"]);

    // The inbox's reader gets the same row after a crash, and finds the same child.
    await keeper("update belfry.inbox set state = 'waiting'");
    await belfry.tick();
    expect((await tasks()).map(({ parent, asOf }) => [parent, asOf])).toEqual([[task.id, "2020-06-01T00:00:00Z"]]);

    await app("call belfry.output('outside')");
    await app("call belfry.progress(1, 2)");
    expect(await app("select belfry.task_id(), belfry.as_of()")).toEqual([[null, null]]);
  });

  test.runIf(engine !== "PostgreSQL")("a rollback of many lines loses none and repeats none", async (context) => {
    const { belfry, app } = await inboxSite(server(), context);
    await app(`create procedure chatter() begin declare n integer default 0;
      while n < 600 do
        call belfry.output(concat('line ', n)); set n = n + 1; if n % 300 = 0 then rollback; end if;
      end while; end`);
    await belfry.put("/scripts/etl.chatter", { program: { type: "sql", connection: "db_app", procedure: "chatter" } });
    const lines = await belfry.output(await belfry.submit("etl.chatter"));
    expect(lines.slice(1, -1)).toEqual(Array.from({ length: 600 }, (_, n) => `line ${n}`));
  });

  test("a trigger can submit and write output", async (context) => {
    const { belfry, app, keeper, read, notes, isPostgres } = await inboxSite(server(), context);
    const work = `${isPostgres ? "perform" : "call"} belfry.submit('note', concat('{"note": "order ', new.id, '"}'), null, null); call belfry.output('fired');`;
    await app(`create table orders (id ${isPostgres ? "serial" : "integer auto_increment"} primary key)`);
    if (isPostgres)
      await app(`create function fire() returns trigger language plpgsql as $$ begin ${work} return new; end $$`);
    await app(
      `create trigger fire after insert on orders for each row ${isPostgres ? "execute function fire()" : `begin ${work} end`}`,
    );
    await app("insert into orders values (7), (8)");
    await belfry.put("/scripts/etl.order", {
      program: { type: "sql", connection: "db_app", statement: "insert into orders values (9)" },
    });
    expect(await belfry.output(await belfry.submit("etl.order"))).toContain("fired");
    await read();
    expect(await notes()).toEqual(["order 7", "order 8", "order 9"]);
    if (isPostgres) return;
    expect(await keeper("select * from belfry.messages")).toEqual([]);
    await app("insert into orders values (null)");
    await app("call belfry.submit('note', null, null, null)");
    expect(await app("select last_insert_id()")).toEqual([[10]]);
  });

  test.runIf(engine !== "PostgreSQL")(
    "an imported event that disables or drops itself does so to its job",
    async (context) => {
      const { belfry, notes } = await inboxSite(server(), context);
      await belfry.post("/connections/db/uninstall-sql", {});
      const event = (name: string, last: string) =>
        `create event ${name} on schedule every 10 second starts now() + interval 1 minute do begin
        insert into notes values ('${name}'); if (select count(*) from notes where note = '${name}') = 2 then ${last}; end if; end//`;
      const text = `use shop;\ndelimiter //\n${event("a", "alter event a disable")}\n${event("b", "drop event if exists shop.`b`")}`;
      await belfry.post("/import", { files: [{ name: "events.sql", base64: btoa(text) }], connection: "db_app" });
      for (let step = 0; step < 12; step++) await belfry.advance("10s");
      expect(await notes()).toEqual(["a", "a", "b", "b"]);
      expect((await belfry.get("/jobs")).items).toMatchObject([{ name: "A", state: "disabled" }]);
    },
  );

  test("the printed script upgrades in place, and uninstalling leaves nothing", async (context) => {
    const { belfry, app, keeper, submit, read, notes, type, isPostgres, urlOf } = await inboxSite(server(), context);
    await submit(app, "note", { note: "waited" });
    await keeper("update belfry.installation set version = 0");
    await belfry.tick();
    expect((await belfry.get("/connections/db/inbox")).error).toContain("belfry sql install DB");
    await expect(belfry.post("/connections/db/uninstall-sql", {})).rejects.toThrow(
      "1 request that Belfry has not read",
    );

    const input = scriptFor(type, "install");
    const socket = join(server().folder, "socket");
    if (isPostgres) execFileSync("psql", ["-X", "-v", "ON_ERROR_STOP=1", urlOf("keeper")], { input });
    else execFileSync("mariadb", ["--no-defaults", "-S", socket, "-ukeeper", "-pkeeper-word"], { input });
    await read();
    expect(await notes()).toEqual(["waited"]);

    await app("begin");
    await submit(app, "note", { note: "committed during the removal" });
    const removal = belfry.refusal("POST", "/connections/db/uninstall-sql", {});
    const blocked = isPostgres
      ? "select from pg_locks where not granted and relation = 'belfry.inbox'::regclass"
      : "select 1 from information_schema.processlist where state like 'Waiting for table%'";
    await vi.waitUntil(async () => (await keeper(blocked)).length > 0, SOON);
    await app("commit");
    expect((await removal).code).toBe("in-use");

    await keeper("update belfry.installation set version = 99");
    await expect(belfry.post("/connections/db/install-sql", {})).rejects.toThrow("newer");
    await belfry.post("/connections/db/uninstall-sql", { force: true });
    const schemas =
      "select * from information_schema.schemata where schema_name in ('belfry', 'dbms_job', 'dbms_scheduler')";
    expect(await keeper(schemas)).toEqual([]);
  });
}
