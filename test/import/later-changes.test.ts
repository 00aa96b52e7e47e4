import { describe, expect, test } from "vitest";
import { actions, withConnection } from "./database.js";
import { AT_NINE, job } from "./read.js";

const event = (name: string) =>
  `CREATE EVENT ${name} ON SCHEDULE EVERY 1 DAY STARTS '2027-01-01 09:00:00' DO CALL work();`;
const block = (...calls: string[]) => `begin ${calls.map((call) => `dbms_scheduler.${call};`).join("\n")} end;`;

describe("MySQL", () => {
  async function withEvents(
    text = `SET sql_mode = 'ANSI'; ${event("north.tidy")} ${event("south.tidy")} ${event("shop.sum")}`,
  ) {
    const all = await withConnection("mysql");
    await all.load(text);
    return all;
  }

  test("ALTER EVENT changes only what it names, in the job of its database", async () => {
    const { belfry, load } = await withEvents();
    await belfry.patch("/jobs/south.tidy", { priority: 70 });
    const alter = "ALTER EVENT south.tidy ON SCHEDULE EVERY 2 DAY STARTS '2027-02-01 03:00:00' COMMENT 'new';";
    const diff = await load(alter, { dryRun: true });
    expect(actions(diff)).toEqual(["change series SOUTH.TIDY"]);
    expect(diff.jobs).toMatchObject([{ name: "SOUTH.TIDY", enabled: true, runsAtImport: false }]);
    expect((await belfry.get("/jobs/south.tidy")).nextRunAt).toBe("2027-01-07T09:00:00Z");
    expect((await load(alter)).skipped).toEqual([]);
    expect(await belfry.get("/jobs/south.tidy")).toMatchObject({
      nextRunAt: "2027-02-01T03:00:00Z",
      comment: "new",
      priority: 70,
    });
    expect((await belfry.get("/jobs/north.tidy")).nextRunAt).toBe("2027-01-07T09:00:00Z");
    expect(actions(await load(alter))).toEqual([]);
    expect(actions(await load("ALTER EVENT sum DO CALL other();"))).toEqual(["change scripts SUM"]);
    expect((await belfry.get("/scripts/sum")).program).toMatchObject({
      statement: "CALL other()",
      session: { schema: "shop" },
    });
  });

  test("ENABLE and DISABLE apply whatever an operator did, and other changes leave the state", async () => {
    const { belfry, load } = await withEvents();
    const stateAfter = async (clause: string, more = {}) => {
      await load(`ALTER EVENT shop.sum ${clause};`, more);
      return (await belfry.get("/jobs/sum")).state;
    };
    expect(await stateAfter("COMMENT 'a'", { hold: true })).toBe("enabled");
    await belfry.post("/jobs/sum/disable", {});
    expect(await stateAfter("COMMENT 'b'")).toBe("disabled");
    expect(await stateAfter("ENABLE", { hold: true })).toBe("disabled");
    expect(await stateAfter("ENABLE")).toBe("enabled");
    expect(await stateAfter("DISABLE")).toBe("disabled");
    expect(await stateAfter("ENABLE")).toBe("enabled");
    expect(await stateAfter("ON SCHEDULE EVERY 1 DAY STARTS '2020-01-01' ENDS '2021-01-01'")).toBe("disabled");
    expect((await belfry.get("/scripts/sum")).program.session.sqlMode).toBe("ANSI");
  });

  test.each(["", event("shop.sum")])("RENAME keeps the job, and frees its name (after: %s)", async (before) => {
    const { belfry, load, names } = await withEvents(event("shop.sum"));
    const { id } = await belfry.task("sum");
    await load(`${before} ALTER EVENT shop.sum RENAME TO shop.total;`);
    expect(await names()).toEqual(["TOTAL"]);
    expect(await belfry.task("total")).toMatchObject({ id, script: "TOTAL" });
    expect(actions(await load(event("shop.total")))).toEqual([]);
    await load(event("shop.sum").replace("work", "other"));
    expect(await names()).toEqual(["SUM", "TOTAL"]);
    expect((await belfry.get("/scripts/total")).program.statement).toBe("CALL work()");
  });

  test("a renamed event can take the place of a dropped one, but not of one that stays", async () => {
    const { belfry, load, names } = await withEvents(`${event("a")} ${event("b").replace("work", "other")}`);
    expect((await load("ALTER EVENT b RENAME TO a;")).skipped[0].detail).toContain("already an event A");
    await load("DROP EVENT a; ALTER EVENT b RENAME TO a;");
    expect(await names()).toEqual(["A"]);
    expect((await belfry.get("/scripts/a")).program.statement).toBe("CALL other()");
  });

  test.each(["", event("south.tidy")])("DROP EVENT deletes the job (after: %s)", async (before) => {
    const { load, names } = await withEvents();
    const drop = `${before} DROP EVENT IF EXISTS south.tidy;`;
    expect(actions(await load(drop, { dryRun: true }))).toEqual(["delete jobs SOUTH.TIDY"]);
    expect(await names()).toHaveLength(3);
    expect((await load(drop)).skipped).toEqual([]);
    expect(await names()).toEqual(["NORTH.TIDY", "SUM"]);
    expect(actions(await load(drop))).toEqual([]);
  });

  test("a job stays if it is made again, if that fails, or if it is not the one meant", async () => {
    const { belfry, load } = await withEvents(event("shop.sum"));
    await belfry.put("/connections/far", { type: "mysql", url: "mysql://app:tulip@127.0.0.1:2/shop" });
    expect(actions(await load(`DROP EVENT shop.sum; ${event("shop.sum")}`))).toEqual([]);
    const failed = await load("DROP EVENT shop.sum; CREATE EVENT shop.sum ON SCHEDULE SOON DO CALL work();");
    expect(failed.skipped.map(({ detail }) => detail)).toContainEqual(expect.stringContaining("stays in Belfry"));
    for (const reply of [
      failed,
      await load("DROP EVENT west.sum;"),
      await load("DROP EVENT sum;", { connection: "far" }),
    ]) {
      expect(reply.skipped).not.toEqual([]);
      expect(actions(reply)).toEqual([]);
    }
  });

  test("a name that can mean two jobs, and a new body for a sealed script, are listed with the cause", async () => {
    const { belfry, load } = await withEvents();
    await belfry.patch("/scripts/sum", { sealed: true });
    expect((await load("ALTER EVENT sum DO CALL other();")).skipped[0].detail).toContain("sealed");
    await belfry.put("/connections/db", { type: "mysql", url: "mysql://app:tulip@127.0.0.1:1/" });
    expect((await load("DROP EVENT tidy;")).skipped[0].detail).toContain("NORTH.TIDY, SOUTH.TIDY");
  });
});

describe("Oracle", () => {
  async function withJobs() {
    const all = await withConnection("oracle");
    await all.load(
      `begin ${job("hr.a", `${AT_NINE}, enabled => true`)} ${job("oe.a", `${AT_NINE}, enabled => true`)} end;`,
    );
    return all;
  }

  test.each([
    ["disable('hr.a')", { state: "disabled" }],
    [
      "set_attribute('hr.a', 'repeat_interval', 'FREQ=DAILY;BYHOUR=4;BYMINUTE=0;BYSECOND=0')",
      { nextRunAt: "2027-01-07T04:00:00Z" },
    ],
    ["set_attribute('hr.a', 'start_date', timestamp '2027-03-01 00:00:00')", { nextRunAt: "2027-03-01T09:00:00Z" }],
    [
      "set_attribute('hr.a', 'start_date', timestamp '2027-03-01 00:00:00 Asia/Tokyo')",
      { nextRunAt: "2027-03-01T00:00:00Z" },
    ],
    ["set_attribute('hr.a', 'end_date', date '2028-01-01')", { schedule: { until: "2028-01-01T00:00:00" } }],
    ["set_attribute('hr.a', 'max_runs', 4)", { schedule: { maxRuns: 4 } }],
    ["set_attribute('hr.a', 'max_failures', 3)", { maxFailures: 3 }],
    ["set_attribute('hr.a', 'job_priority', 1)", { priority: 90 }],
    ["set_attribute('hr.a', 'restartable', true)", { retry: { attempts: 6 } }],
    ["set_attribute('hr.a', 'job_class', 'night')", { queue: "NIGHT" }],
  ])("%s changes the job of that schema", async (call, expected) => {
    const { belfry, load } = await withJobs();
    const diff = await load(block(call), { dryRun: true });
    expect(actions(diff).filter((each) => !each.includes("queues"))).toEqual(["change series HR.A"]);
    expect(await belfry.get("/jobs/hr.a")).not.toMatchObject(expected);
    expect((await load(block(call))).skipped).toEqual([]);
    expect(await belfry.get("/jobs/hr.a")).toMatchObject(expected);
    expect(actions(await load(block(call)))).toEqual([]);
  });

  test("calls apply in order and in the session's schema, and one that cannot is listed", async () => {
    const { belfry, load } = await withJobs();
    const calls = block(
      "disable('a')",
      "set_attribute('a', 'job_action', 'begin other; end;')",
      "set_attribute('a', 'credential_name', 'c')",
      "enable('a')",
    );
    const reply = await load(`alter session set current_schema = oe;\n${calls}`);
    expect(actions(reply)).toEqual(["change scripts OE_A"]);
    expect(reply.skipped).toMatchObject([
      { line: 4, jobs: ["OE.A"], detail: expect.stringContaining("credential_name") },
    ]);
    expect((await belfry.get("/scripts/oe_a")).program.statement).toBe("begin other; end;");
    expect((await load(block("disable('a')"))).skipped[0].detail).toContain("HR.A, OE.A");
  });

  test("a call under a condition that needs the database is listed", async () => {
    const { load } = await withJobs();
    const reply = await load(`declare n number; begin
      select count(*) into n from user_scheduler_jobs where job_name = 'A';
      if n > 0 then dbms_scheduler.drop_job('hr.a'); end if; end;`);
    expect(reply.skipped).toMatchObject([{ detail: expect.stringContaining("without its condition") }]);
  });

  test("DROP_JOB deletes the job and its notifications, unless the job is made again", async () => {
    const { load, names } = await withJobs();
    const create = job("hr.a", `${AT_NINE}, enabled => true`);
    await load(`begin ${create} dbms_scheduler.add_job_email_notification('hr.a', 't@example.invalid'); end;`);
    expect(actions(await load(`begin dbms_scheduler.drop_job('hr.a'); ${create} end;`))).toEqual([]);
    expect(actions(await load(block("drop_job('hr.a')")))).toEqual([
      "delete jobs HR.A",
      "delete notifications HR_A_MAIL_1",
    ]);
    expect(await names()).toEqual(["OE.A"]);
  });

  test("arguments are set and reset, and a hidden value stays", async () => {
    const { belfry, load } = await withConnection("oracle");
    await load(
      block(
        "create_program('p', 'STORED_PROCEDURE', 'work', 2, true)",
        "define_program_argument('p', 1, 'n', 'NUMBER')",
        "define_program_argument('p', 2, 'password', 'VARCHAR2')",
        `create_job('a', program_name => 'p', ${AT_NINE})`,
        "set_job_argument_value('a', 2, 'tulip')",
      ),
    );
    await load(block("set_job_argument_value('a', 1, '7')"));
    expect((await belfry.get("/jobs/a")).parameters).toMatchObject({ n: 7, password: expect.any(String) });
    await load(block("reset_job_argument_value('a', 'n')"));
    expect(Object.keys((await belfry.get("/jobs/a")).parameters)).toEqual(["password"]);
    expect((await load(block("set_job_argument_value('a', 3, 'x')"))).skipped[0].detail).toContain("no argument 3");
    expect((await load(block("set_attribute('a', 'job_action', 'x')"))).skipped[0].detail).toContain("other jobs");
  });

  test("DBMS_JOB's calls reach a job by its number", async () => {
    const { belfry, load, names } = await withConnection("oracle");
    await load("begin dbms_job.isubmit(730, 'work;', date '2027-02-01', 'SYSDATE + 1'); end;");
    await load(
      "begin dbms_job.change(730, 'other;', date '2027-03-01', 'SYSDATE + 7'); dbms_job.broken(730, true); end;",
    );
    expect(await belfry.get("/jobs/job_730")).toMatchObject({
      state: "disabled",
      schedule: { start: "2027-03-01T00:00:00", expression: "SYSDATE + 7" },
    });
    expect((await belfry.get("/scripts/job_730")).program.statement).toBe("other;");
    expect((await load("begin dbms_job.broken(731, true); end;")).skipped).toHaveLength(1);
    await load("begin dbms_job.remove(730); end;");
    expect(await names()).toEqual([]);
  });
});
