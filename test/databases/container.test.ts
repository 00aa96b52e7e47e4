import { afterAll, beforeAll, expect, test } from "vitest";
import { world } from "../support/world.js";
import { type DatabaseServer, startPostgres } from "./servers.js";

let postgres: DatabaseServer;
beforeAll(async () => {
  postgres = await startPostgres();
  await postgres.query(`
    create table gate (v text);
    create table loaded (v text);
    create procedure long_load() language plpgsql as $$ begin
      while not exists (select from gate) loop perform pg_sleep(0.05); end loop;
      insert into loaded values ('done'); end $$`);
});
afterAll(() => postgres?.stop());

const busy = { idle: false };
const sessions = async () =>
  (await postgres.query("select pid from pg_stat_activity where query ilike 'call%long_load%' and state = 'active'"))
    .length;

async function loading() {
  await postgres.query("delete from gate; delete from loaded");
  const belfry = await world();
  const { type, url } = postgres.connection;
  await belfry.put("/connections/db", { type, url });
  await belfry.put("/scripts/load", {
    program: { type: "sql", connection: "DB", procedure: "long_load", runOn: "container" },
  });
  const { id } = await belfry.post("/tasks", { script: "load" });
  await belfry.until(async () => (await sessions()) === 1, busy);
  const task = () => belfry.get(`/tasks/${id}`);
  const ended = () => belfry.until(async () => (await task()).endedAt, busy).then(task);
  return { belfry, task, ended };
}

test("a SQL job in a container finishes, hours after the runner would have been cut off", async () => {
  const { belfry, task, ended } = await loading();
  for (let hour = 0; hour < 3; hour++) {
    belfry.clock.set(belfry.clock.now() + 3_600_000);
    await belfry.cloud.invoke("tick", { "detail-type": "Scheduled Event" });
  }
  expect(await task()).toMatchObject({ status: "running" });
  await postgres.query("insert into gate values ('open')");
  expect(await ended()).toMatchObject({ status: "finished", endedAt: "2027-01-06T15:00:00Z" });
  expect((await postgres.query("select v from loaded")).flat()).toEqual(["done"]);
});

test("a procedure in a container writes output, reports progress and submits a child", async () => {
  await postgres.query(`create procedure public.report() language plpgsql as $$ begin
    call belfry.output('posted'); call belfry.progress(3, 10); perform belfry.submit('note'); end $$`);
  const belfry = await world();
  const { type, url } = postgres.connection;
  await belfry.put("/connections/db", { type, url });
  await belfry.post("/connections/db/install-sql", {});
  await belfry.script("note");
  await belfry.put("/scripts/report", {
    program: { type: "sql", connection: "DB", procedure: "report", runOn: "container" },
  });
  const task = await belfry.post("/tasks", { script: "report" });
  await belfry.until(async () => (await belfry.get(`/tasks/${task.id}`)).endedAt, busy);
  expect(await belfry.task(task)).toMatchObject({ status: "finished", progress: { done: 3, total: 10 } });
  expect(await belfry.output(task)).toContain("posted");
  expect((await belfry.get("/tasks?script=note")).items).toMatchObject([{ parent: task.id }]);
});

test("the session of a container that is killed is ended before the task is unknown", async () => {
  const { belfry, ended } = await loading();
  belfry.cloud.containers.processes()[0].kill("SIGKILL");
  const { status, error } = await ended();
  expect([status, error.message]).toEqual(["unknown", expect.stringMatching(/exit code 137.*has ended/)]);
  expect(await sessions()).toBe(0);
});
