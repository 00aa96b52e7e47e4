import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { world } from "../support/world.js";
import { startMariaDb } from "./servers.js";

test("events that mysqldump wrote run against their server", async () => {
  const server = await startMariaDb();
  onTestFinished(() => server.stop());
  const creations = [
    "create table ticks (note varchar(40))",
    "create procedure note(text varchar(40)) insert into ticks values (text)",
    "create event plain on schedule every 1 day starts '2020-01-01 13:00:00' do insert into ticks values ('it''s; 50% /* ü */')",
    `create event compound on schedule every '1:30' hour_minute starts '2027-01-06 14:00:00' ends '2037-01-01'
     on completion preserve comment 'two rows' do begin
       declare n int default 0; -- it's counted
       again: while n < 2 do set n := n + 1; call note(concat('row ', n)); end while again;
     end`,
    "create event off on schedule every 1 minute disable do call note('never')",
    "set time_zone = '+05:30'",
    "create event `one off` on schedule at '2037-01-06 20:00:00' do call note('once')",
  ];
  for (const sql of ["set time_zone = '+00:00'", ...creations]) await server.query(sql);
  const flags = [
    "--no-defaults",
    "--socket",
    join(server.folder, "socket"),
    "-u",
    "root",
    "--events",
    "--routines",
    "shop",
  ];
  const files = [{ name: "shop.sql", base64: execFileSync("mysqldump", flags).toString("base64") }];

  const belfry = await world();
  await belfry.put("/connections/shop", { type: "mysql", url: server.connection.url });
  const { jobs, skipped } = await belfry.post("/import", { files, connection: "shop" });
  expect(jobs.map(({ name, enabled }) => [name, enabled])).toEqual([
    ["COMPOUND", true],
    ["OFF", false],
    ["ONE_OFF", true],
    ["PLAIN", true],
  ]);
  expect(jobs[2].next).toEqual(["2037-01-06T14:30:00Z"]);
  expect(skipped).toEqual([]);

  const notes = async () => (await server.query("select note from ticks")).flat();
  for (const [at, rows] of [
    ["13:00", 1],
    ["14:00", 3],
  ] as const) {
    await belfry.moveTo(`2027-01-06T${at}:00Z`);
    await belfry.until(async () => (await notes()).length >= rows);
  }
  expect(await notes()).toEqual(["it's; 50% /* ü */", "row 1", "row 2"]);
  expect((await belfry.task("compound")).scheduledAt).toBe("2027-01-06T15:30:00Z");
  expect((await belfry.post("/import", { files, connection: "shop" })).changes).toEqual([]);
}, 120_000);
