import { expect, test } from "vitest";
import { startMailServer } from "../programs/notify/mail-server.js";
import { actions, withConnection } from "./database.js";
import { AT_NINE, job, read } from "./read.js";

const ON_ORDER = "event_condition => 'tab.user_data.n = 1', queue_spec => 'orders_q', enabled => true";
const EVENT = "CREATE EVENT shop.tidy ON SCHEDULE EVERY 1 DAY STARTS '2027-02-01' DO CALL work();";

/** Puts a test procedure in place of the script's SQL, and lets tasks start. */
async function runnable(belfry, script: string, procedure = "lines") {
  await belfry.put(`/scripts/${script}`, { program: { type: "procedure", name: procedure } });
  await belfry.put("/queues/default", { open: true });
  return async () => {
    await belfry.post("/events", { source: "ORDERS_Q", type: "order", detail: { n: 1 } });
    await belfry.idle();
  };
}

test.each([
  [EVENT, { source: "mysql", schema: "shop" }],
  [EVENT.replace("shop", "`a,b`"), { source: "mysql", schema: "a_b" }],
  [`begin ${job("hr.a", AT_NINE)} end;`, { source: "oracle", schema: "HR" }],
  ["begin dbms_job.isubmit(730, 'work;', sysdate + 1); end;", { source: "dbms_job" }],
  [
    "connect hr\nexec so_script.create_or_replace('s')\nexec so_task.submit('s')",
    { source: "plsql-scheduler", schema: "HR" },
  ],
  ["0 4 * * * /opt/load", { source: "cron" }],
])("%s gets its labels", (text, labels) => {
  expect(Object.values(read(text, {}, undefined, "jobs").series).map((each) => each.labels)).toEqual([labels]);
});

test("importing again keeps an operator's labels", async () => {
  const { belfry, load } = await withConnection("mysql");
  await load(EVENT);
  await belfry.patch("/jobs/tidy", { labels: { app: "billing" } });
  await load(EVENT.replace("1 DAY", "2 DAY"));
  const { items } = await belfry.get("/jobs?label=source=mysql&label=app=billing");
  expect(items).toMatchObject([{ name: "TIDY", schedule: { every: "2 DAY" } }]);
});

test("an event job listens from its start_date, up to its max_runs", async () => {
  const { belfry, load } = await withConnection("oracle");
  const text = `begin ${job("hr.a", `${ON_ORDER}, start_date => date '2027-01-07', auto_drop => false`)}
    dbms_scheduler.set_attribute('hr.a', 'max_runs', 2); end;`;
  expect((await load(text)).jobs).toMatchObject([{ name: "HR.A", enabled: true, description: "On an event" }]);
  expect(actions(await load(text))).toEqual([]);
  const post = await runnable(belfry, "hr_a");
  await post();
  expect((await belfry.get("/jobs/hr.a")).runs).toBe(0);
  await belfry.advance("1d");
  for (let turn = 0; turn < 3; turn++) await post();
  expect(await belfry.get("/jobs/hr.a")).toMatchObject({ runs: 2, state: "completed" });
});

test("an event job keeps its end_date and max_failures", async () => {
  const { belfry, load } = await withConnection("oracle");
  await load(`begin ${job("a", `${ON_ORDER}, end_date => date '2027-01-07', auto_drop => false`)} ${job("b", ON_ORDER)}
    dbms_scheduler.set_attribute('b', 'max_failures', 2); end;`);
  await runnable(belfry, "b", "no_such_procedure");
  const post = await runnable(belfry, "a");
  await belfry.advance("1d");
  for (let turn = 0; turn < 3; turn++) await post();
  expect(await belfry.get("/jobs/a")).toMatchObject({ runs: 0, state: "completed" });
  expect(await belfry.get("/jobs/b")).toMatchObject({ failures: 2, state: "broken" });
});

test.each([false, true])("an event job replaces an earlier release's trigger (disabled: %s)", async (disabled) => {
  const { belfry, load } = await withConnection("oracle");
  const scripts = { HR_A: { program: { type: "sql", connection: "DB", statement: "begin work; end;" } } };
  const triggers = { HR_A: { pattern: { source: ["ORDERS_Q"] }, task: { script: "HR_A" } } };
  await belfry.post("/import", { manifest: { version: 1, scripts, triggers } });
  await belfry.patch("/triggers/hr_a", { disabled });
  const text = `begin ${job("hr.a", ON_ORDER)} end;`;
  expect((await load(text)).changes.at(-1)).toMatchObject({
    name: "HR.A",
    note: expect.stringContaining("trigger HR_A"),
  });
  expect(actions(await load(text))).toEqual([]);
  expect((await belfry.get("/triggers")).items).toEqual([]);
  await (await runnable(belfry, "hr_a"))();
  expect((await belfry.get("/tasks?status=finished")).items).toHaveLength(disabled ? 0 : 1);
});

test("a job without a schedule runs at once if it is enabled, and otherwise when asked", async () => {
  const { belfry, load } = await withConnection("oracle");
  const { jobs } = await load(`begin ${job("a")} ${job("b", "enabled => true")} end;`);
  expect(jobs).toMatchObject([{ description: "When asked", runsAtImport: false }, { runsAtImport: true }]);
  await runnable(belfry, "b");
  await runnable(belfry, "a");
  for (const runs of [1, 2]) {
    await belfry.post("/jobs/a/run", {});
    await belfry.idle();
    expect((await belfry.get("/jobs/a")).runs).toBe(runs);
  }
  expect((await load("exec dbms_scheduler.disable('a')")).skipped).toEqual([]);
});

test("a notification mails only for the job that it names", async () => {
  const { belfry, load } = await withConnection("oracle");
  await load(`begin dbms_scheduler.create_program('p', 'STORED_PROCEDURE', 'work', 0, true);
    dbms_scheduler.create_job('on_order', program_name => 'p', ${ON_ORDER});
    dbms_scheduler.add_job_email_notification('on_order', 't@example.invalid', sender => 'a@example.invalid', events => 'job_succeeded');
    dbms_scheduler.create_job('unrelated', program_name => 'p', start_date => sysdate + 1, enabled => true, auto_drop => false); end;`);
  const server = await startMailServer();
  await belfry.put("/connections/mail", { type: "smtp", url: server.url });
  await belfry.patch("/notifications/on_order_mail_1", { email: { connection: "mail" } });
  const post = await runnable(belfry, "p");
  await belfry.advance("25h");
  expect((await belfry.get("/jobs/unrelated")).runs).toBe(1);
  expect(server.mails).toHaveLength(0);
  await post();
  expect(server.mails).toHaveLength(1);
});

test.each([
  ["mysql", true, []],
  ["postgres", undefined, [expect.stringContaining("loses its asEvent")]],
])("an event comes in on a group with a %s member", async (type, asEvent, expected) => {
  const { belfry, load } = await withConnection("mysql");
  await belfry.put("/connections/other", { type, url: `${type}://app:tulip@127.0.0.1:2/shop` });
  await belfry.put("/groups/all", { type: "connections", members: ["db", "other"] });
  const { skipped, warnings } = await load(EVENT, { connection: "all" });
  expect(skipped).toEqual([]);
  expect(warnings.map(({ detail }) => detail).filter((detail) => detail.includes("loses"))).toEqual(expected);
  expect((await belfry.get("/scripts/tidy")).program.session.asEvent).toBe(asEvent);
});
