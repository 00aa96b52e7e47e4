import oracledb from "oracledb";
import { afterEach, expect, test, vi } from "vitest";
import { migration } from "../../clients/cli/doctor/checks/migration.js";
import { BelfryClient } from "../../clients/sdk/index.js";
import { eventually, startAgent } from "../agent/harness.js";
import { belfry as cli, json, served } from "../clients/cli-harness.js";
import { closedPort } from "../programs/sql/run-program.js";
import { TOKEN, type World } from "../support/world.js";

// No server takes part. A stand-in answers the catalog's queries with rows of the documented shape, and never parses SQL.

const URL = `oracle://hr:secret@127.0.0.1:${await closedPort()}/ledger`;
const HOUR = 3600;
const NOON = Date.parse("2027-01-06T12:00:00Z") / 1000;

afterEach(() => void vi.restoreAllMocks());

function schedulerJob(name: string, more = {}) {
  const defaults = {
    owner: "HR",
    action: "pay;",
    rule: "FREQ=HOURLY;BYMINUTE=30;BYSECOND=0",
    enabled: true,
    mayAlter: true,
  };
  return {
    name,
    ...defaults,
    lastStart: NOON - HOUR / 2,
    next: NOON + HOUR / 2,
    isRunning: false,
    history: [],
    ...more,
  };
}

function standIn(world: World, jobs: ReturnType<typeof schedulerJob>[], old = []) {
  const server = { switches: [] as string[], switchesThatFail: 0 };
  const now = () => world.clock.now() / 1000;
  const named = ([owner, name]) => jobs.find((job) => job.name === name && job.owner === owner);
  const error = (code: string) => Object.assign(new Error(`${code}: refused`), { code });
  const ddlOf = ({
    name,
    action,
    rule,
    enabled,
  }) => `BEGIN dbms_scheduler.create_job('"${name}"', job_type=>'PLSQL_BLOCK',
    job_action=>'${action}', start_date=>TO_TIMESTAMP_TZ('12-APR-2022 04.17.09.503118000 PM EUROPE/DUBLIN','DD-MON-RRRR HH.MI.SSXFF AM TZR','NLS_DATE_LANGUAGE=english'),
    repeat_interval=>'${rule}', job_class=>'"DEFAULT_JOB_CLASS"', enabled=>FALSE, auto_drop=>FALSE);
    ${enabled ? `dbms_scheduler.enable('"${name}"');` : ""} COMMIT; END;`;
  const flag = (value: boolean) => (value ? "Y" : null);

  function change(sql: string) {
    if (server.switchesThatFail-- > 0) throw new Error("The connection was lost");
    if (now() > Number(/now_ <= ([\d.]+)/.exec(sql)[1])) return;
    const [call, verb, subject, isBroken] =
      /dbms_\w+\.(disable|enable|broken)\((?:'"HR"\.")?(\w+)(?:, (true))?.*?\);/.exec(sql);
    server.switches.push(call);
    const job = [...jobs, ...old].find(({ name }) => name === subject);
    job.enabled = verb === "enable" || (verb === "broken" && !isBroken);
  }

  function rowsFor(sql: string, values: unknown[]): unknown[][] {
    if (sql.includes("SCHEDULER_DISABLED")) return [["HR", "Y", null]];
    if (sql.includes("DEFAULT_TIMEZONE")) return [["Europe/Dublin", "+00:00"]];
    if (sql.includes("'FF3'")) return [[now()]];
    if (sql === "select user from dual") return [["HR"]];
    if (/dba_jobs|all_scheduler_rsc/.test(sql)) throw error("ORA-00942");
    if (sql.includes("get_ddl")) return [[ddlOf(named([values[1], values[0]]))]];
    if (sql.includes("job_run_details")) return named(values as string[]).history;
    if (sql.includes("running_jobs"))
      return jobs.filter((job) => job.isRunning).map(({ owner, name }) => [owner, name]);
    if (sql.startsWith("select j.owner, j.job_name from")) return jobs.map(({ owner, name }) => [owner, name]);
    if (sql.includes("j.last_start_date")) {
      return jobs
        .filter(({ owner, name }) => values.includes(`${owner}.${name}`))
        .map((job) => [
          ...[job.owner, job.name, String(job.enabled).toUpperCase(), job.enabled ? "SCHEDULED" : "DISABLED"],
          ...[job.lastStart, job.next, flag(job.mayAlter), "PLSQL_BLOCK", job.action, null, job.rule, "|"],
        ]);
    }
    if (sql.startsWith("select job from")) return old.map(({ name }) => [name]);
    if (!sql.includes("priv_user")) return [];
    return old
      .filter(({ name }) => values.includes(name))
      .map(({ name, enabled, isRunning, lastStart, next }) => [
        ...[name, "HR", "HR", enabled ? "N" : "Y", flag(isRunning), lastStart, enabled ? next : null],
        ...[
          enabled ? new Date(next * 1000).toISOString().slice(0, 19) : "4000-01-01T00:00:00",
          "SYSDATE + 1/24",
          "tidy;",
          null,
        ],
      ]);
  }

  const execute = async (sql: string, binds = {}) => {
    if (sql.includes("dbms_output.enable"))
      return { outBinds: { sid: "1", audsid: "1", instance: "1", uniqueId: "1" } };
    if (sql.includes("get_lines")) return { outBinds: { total: 0, lines: [] } };
    if (sql.includes("from all_users where username in")) return { rows: [["HR"]] };
    if (sql.includes("declare now_")) change(sql);
    if (!/^\s*select/.test(sql)) return {};
    const rows = rowsFor(
      sql,
      Object.values(binds).map(({ val }) => val),
    );
    const metaData = (rows[0] ?? []).map((_, index) => ({ name: `C${index}`, dbTypeName: "VARCHAR2" }));
    return { resultSet: { metaData, getRows: async (count: number) => rows.splice(0, count), close: async () => {} } };
  };
  const nothing = async () => {};
  const session = { execute, commit: nothing, rollback: nothing, close: nothing, oracleServerVersionString: "19.0" };
  vi.spyOn(oracledb, "getConnection").mockImplementation(async () => session as never);
  return server;
}

async function oracleWith(jobs: ReturnType<typeof schedulerJob>[], old = [], options = {}) {
  const world = await served(options);
  await world.put("/connections/ora", { type: "oracle", url: URL });
  const step = async (verb: string, id: string, more = {}) =>
    (await world.post(`/migrations/ora/${verb}`, { sourceIds: [id], ...more })).items[0];
  return {
    world,
    step,
    server: standIn(world, jobs, old),
    /** Takes a step each second until the job has this status. */
    async stepUntil(status: string, verb: string, id: string) {
      for (let tries = 0; tries < 30; tries++, await world.advance("1s")) {
        const item = await step(verb, id);
        if (item.status === status) return item;
      }
      throw new Error(`${id} never became ${status}`);
    },
    ran: async (job: string) =>
      (await world.series({ series: job }))
        .filter(({ status }) => status === "finished")
        .map(({ asOf }) => asOf.slice(11, 19)),
  };
}

test("the plan sets Oracle's next run beside Belfry's, and keeps what would differ at the source", async () => {
  const long = [[NOON - HOUR / 2, NOON - HOUR / 6, NOON - HOUR / 2, "Y"]];
  const { world, server } = await oracleWith(
    [
      schedulerJob("PAY"),
      schedulerJob("ODD", { next: NOON + HOUR }),
      schedulerJob("LONG_ONE", { history: long }),
      schedulerJob("CALLS", { action: "dbms_job.run(7);" }),
      schedulerJob("REFRESH", { action: "dbms_refresh.refresh(1);" }),
      schedulerJob("THEIRS", { owner: "OE", mayAlter: false }),
    ],
    [{ name: "730", enabled: true, lastStart: NOON - 60, next: NOON + HOUR - 60 }],
  );
  const plan = await json("migrate plan ora");
  expect(plan.source.zone).toBe("Europe/Dublin");
  expect(plan.jobs.filter(({ action }) => action === "move")).toMatchObject([
    { name: "JOB_730", sourceName: "job 730", sourceNext: "2027-01-06T12:59:00Z", belfryNext: "2027-01-06T12:59:00Z" },
    { name: "PAY", sourceName: "HR.PAY", sourceNext: "2027-01-06T12:30:00Z", nextDiffers: false },
  ]);
  expect(Object.fromEntries(plan.staying.map(({ sourceName, reasons }) => [sourceName, reasons.join()]))).toEqual({
    "HR.CALLS": expect.stringContaining("calls the old scheduler"),
    "HR.LONG_ONE": expect.stringContaining('runOn: "container"'),
    "HR.ODD": expect.stringContaining("differ on its next run time"),
    "HR.REFRESH": expect.stringContaining("materialized view"),
    "OE.THEIRS": expect.stringContaining('GRANT EXECUTE ON "OE"."PAY" TO "HR";'),
  });
  expect((await cli("migrate plan ora --job odd")).stdout).toContain(
    "13:00:00 UTC, in Belfry 2027-01-06 12:30:00 UTC  DIFFERENT",
  );

  const refused = await cli("migrate cut-over ora --job pay --job theirs --run-on nobody --zone Asia/Tokyo");
  expect(refused.stderr).toContain("does not follow Asia/Tokyo");
  expect((await cli("migrate plan ora --job none")).stderr).toContain("There is no job none at ORA.");
  const step = await world.post("/migrations/ora/cut-over", { sourceIds: ["HR.ODD", "HR.GONE"] });
  expect(step.items.map(({ status }) => status)).toEqual(["stays", "stays"]);
  expect([server.switches, (await world.get("/jobs")).items]).toEqual([[], []]);
});

test("compare exits with 1 when the history has a run time that Belfry lacks, or lacks one", async () => {
  const run = (hoursAgo: number) => [1, 5, 0].map((seconds) => NOON - hoursAgo * HOUR + seconds).concat("Y" as never);
  await oracleWith([
    schedulerJob("SAME", { history: [0.5, 1.5, 2.5].map(run) }),
    schedulerJob("OTHER", { history: [0.5, 1, 2.5].map(run) }),
  ]);
  expect(await cli("migrate compare ora --job same")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("3 runs the same"),
  });
  const { code, stdout } = await cli("migrate compare ora --job other --json");
  expect(code).toBe(1);
  expect(JSON.parse(stdout).jobs[0].runs.slice(1, 3)).toEqual([
    { source: null, belfry: "2027-01-06T10:30:00Z" },
    { source: "2027-01-06T11:00:01Z", belfry: null },
  ]);
});

test("a cut-over that is left for hours makes up each run, and so does a move back whose switch was lost", async () => {
  const job = schedulerJob("PAY", { isRunning: true, history: [[NOON - 2 * HOUR, NOON - 2 * HOUR + 40, null, "Y"]] });
  const { world, server, step, stepUntil, ran } = await oracleWith([job]);
  await stepUntil("waiting", "cut-over", "HR.PAY");
  expect(server.switches).toEqual([`dbms_scheduler.disable('"HR"."PAY"', force => true);`]);
  expect(await world.get("/jobs/pay")).toMatchObject({ state: "disabled", usualDurationMs: 40_000 });
  await world.moveTo("2027-01-06T15:00:00Z");
  job.isRunning = false;
  expect(await stepUntil("done", "cut-over", "HR.PAY")).toMatchObject({ firstRunAt: "2027-01-06T12:30:00Z" });
  await eventually(world, async () => (await ran("pay")).length === 3);

  server.switchesThatFail = 1;
  await expect(step("back", "HR.PAY")).rejects.toThrow();
  await world.moveTo("2027-01-06T17:00:00Z");
  expect(await stepUntil("done", "back", "HR.PAY")).toMatchObject({ firstRunAt: "2027-01-06T17:30:00Z" });
  await world.moveTo("2027-01-06T19:00:00Z");
  expect(await ran("pay")).toEqual(["12:30:00", "13:30:00", "14:30:00", "15:30:00", "16:30:00"]);
  expect([job.enabled, (await world.get("/jobs/pay")).state]).toEqual([true, "disabled"]);
});

test("a request that is overtaken by a second one does not undo its handover", async () => {
  const { world, step, stepUntil } = await oracleWith([schedulerJob("PAY")]);
  const [reached, overtaken] = [Promise.withResolvers(), Promise.withResolvers()];
  world.intercept = async (call, send) => {
    const reply = await send(call);
    if (call.action !== "Invoke" || !Buffer.from(call.input.Payload).includes('"history"')) return reply;
    world.intercept = undefined;
    reached.resolve(true);
    return overtaken.promise.then(() => reply);
  };
  const slow = step("cut-over", "HR.PAY");
  await reached.promise;
  for (const detail of ["Imported", "Switching it off at the source"])
    expect(await step("cut-over", "HR.PAY")).toMatchObject({ detail });
  overtaken.resolve(true);
  await slow;
  expect(await stepUntil("done", "cut-over", "HR.PAY")).toMatchObject({ detail: "Runs in Belfry" });
});

test("DBMS_JOB is broken only between runs, and each side starts at the other's next date", async () => {
  const job = { name: "730", enabled: true, isRunning: true, lastStart: NOON - HOUR, next: NOON - 1 };
  const { world, server, stepUntil, ran } = await oracleWith([], [job]);
  await stepUntil("waiting", "cut-over", "730");
  expect(server.switches).toEqual([]);
  Object.assign(job, { isRunning: false, lastStart: NOON + 3, next: NOON + HOUR + 3 });
  await stepUntil("done", "cut-over", "730");
  await world.moveTo("2027-01-06T13:10:00Z");
  await eventually(world, async () => (await ran("job_730")).length === 1);
  expect(await ran("job_730")).toEqual(["13:00:03"]);
  await stepUntil("done", "back", "730");
  expect(server.switches).toEqual([
    "dbms_job.broken(730, true);",
    "dbms_job.broken(730, false, to_date('2027-01-06 14:00:03', 'YYYY-MM-DD HH24:MI:SS'));",
  ]);
});

test("a crash at any write of a cut-over or of a move back loses no run, and doubles none", async () => {
  const names = Array.from({ length: 14 }, (_, index) => `J${index}`);
  const jobs = names.map((name) => schedulerJob(name));
  const { world, step, stepUntil, ran } = await oracleWith(jobs, [], { expectErrors: true });
  const crashAt = async (verb: string, name: string, write: number) => {
    let writes = 0;
    const crashed = Promise.withResolvers();
    world.intercept = async (call, send) => {
      const reply = await send(call);
      const isOfMove = call.action === "PutItem" && /^(JOB|MIGRATION|TASK)#/.test(call.input.Item.pk.S);
      if (!isOfMove || writes++ < write) return reply;
      crashed.resolve(true);
      return new Promise(() => {});
    };
    while (!(await Promise.race([crashed.promise, step(verb, `HR.${name}`).then(({ status }) => status === "done")])))
      if (verb === "back" || writes > 0) world.clock.set(world.clock.now() + 1000);
    world.intercept = undefined;
    await world.restart();
  };
  /** The source runs the jobs that are enabled there at half past the hour. */
  const bySource = new Map(names.map((name) => [name, [] as string[]]));
  const passHalfPast = async (hour: number) => {
    await world.moveTo(`2027-01-06T${hour}:30:00Z`);
    for (const job of jobs) {
      job.next = world.clock.now() / 1000 + HOUR;
      if (job.enabled) [job.lastStart] = [world.clock.now() / 1000, bySource.get(job.name).push(`${hour}:30:00`)];
    }
    await world.advance("5m");
  };

  for (const [hour, verb] of [
    [12, "cut-over"],
    [13, "back"],
  ] as const) {
    for (const [write, name] of names.entries()) await crashAt(verb, name, write);
    await passHalfPast(hour);
    for (const name of names) await stepUntil("done", verb, `HR.${name}`);
  }
  await passHalfPast(14);
  for (const name of names)
    expect([...bySource.get(name), ...(await ran(name))].sort(), name).toEqual(["12:30:00", "13:30:00", "14:30:00"]);
});

test("back refuses a job that was changed in Belfry, and the doctor flags one that is enabled in both places", async () => {
  const job = schedulerJob("PAY");
  const { world, step, stepUntil } = await oracleWith([job]);
  await stepUntil("done", "cut-over", "HR.PAY");
  const client = new BelfryClient({ url: "http://localhost", token: TOKEN });
  const diagnose = () => migration.run({ client, signal: new AbortController().signal } as never);
  expect(await diagnose()).toMatchObject([{ subject: "ORA", status: "ok" }]);

  await world.patch("/jobs/pay", { schedule: { rule: "FREQ=DAILY" } });
  expect(await step("back", "HR.PAY")).toMatchObject({
    status: "stays",
    detail: expect.stringContaining("schedule has been changed"),
  });
  job.enabled = true;
  expect(await diagnose()).toMatchObject([{ status: "failed", detail: expect.stringContaining("so it runs twice") }]);
  await stepUntil("done", "back", "HR.PAY");
  expect((await world.get("/jobs/pay")).state).toBe("disabled");
});

test("an agent answers in pages that fit into an item, and namesakes on different pages keep their schemas", async () => {
  const action = (index: number) =>
    `null; -- ${Array.from({ length: 2000 }, () => crypto.randomUUID()).join("")} ${index}`;
  const jobs = Array.from({ length: 5 }, (_, index) =>
    schedulerJob("BIG", { owner: `S${index}`, action: action(index) }),
  );
  const { world } = await oracleWith(jobs);
  await world.put("/agents/idle", {});
  expect((await cli("migrate plan ora --agent idle")).stderr).toContain("The agent IDLE is not asking for work");

  const { agent, network } = await startAgent(world);
  const timer = setInterval(() => agent.wake(), 20);
  const plan = await json("migrate plan ora --agent far").finally(() => clearInterval(timer));
  expect(plan.jobs.map(({ name }) => name)).toEqual(["S0.BIG", "S1.BIG", "S2.BIG", "S3.BIG", "S4.BIG"]);
  expect(network.calls.filter(({ route, bytes }) => route === "answer" && bytes > 100_000)).toHaveLength(2);
  expect((await world.items("output")).filter(({ sk }) => sk.S.startsWith("QUESTION#"))).toEqual([]);
});
