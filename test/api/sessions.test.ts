import { expect, test } from "vitest";
import { world } from "../support/world.js";

async function withConnections() {
  const belfry = await world();
  for (const type of ["mysql", "postgres", "oracle"]) {
    await belfry.put(`/connections/${type}`, { type, url: `${type}://u:p@127.0.0.1:1/db` });
  }
  await belfry.put("/groups/mixed", { members: ["mysql", "postgres"] });
  const save = (connection, session) =>
    belfry.request("PUT", "/scripts/load", { program: { type: "sql", connection, statement: "select 1", session } });
  return { belfry, save };
}

test("a session that cannot be set is refused by name, and nothing is saved", async () => {
  const { belfry, save } = await withConnections();
  for (const [connection, session, named] of [
    ["postgres", { sqlMode: "ANSI" }, "sqlMode"],
    ["oracle", { collation: "utf8mb4_bin" }, "collation"],
    ["postgres", { asEvent: true }, "asEvent"],
    ["oracle", { asEvent: true }, "asEvent"],
    ["mixed", { timeZone: "SYSTEM" }, "POSTGRES"],
    ["mysql", { timeZone: "Europe/Atlantis" }, "Europe/Atlantis"],
    ["mysql", { sqlMode: "ANSI,STRICT_TABLES" }, "STRICT_TABLES"],
    ["mysql", { collation: "utf8mb4_klingon_ci" }, "utf8mb4_klingon_ci"],
    ["mysql", { collation: "latin1_0900_ai_ci" }, "latin1_0900_ai_ci"],
  ]) {
    expect(await save(connection, session)).toMatchObject({
      status: 400,
      body: { detail: expect.stringContaining(named) },
    });
  }
  expect((await belfry.request("GET", "/scripts/load")).status).toBe(404);
});

test("a session is kept as it was given", async () => {
  const { belfry, save } = await withConnections();
  const session = {
    autocommit: true,
    asEvent: true,
    schema: "north",
    timeZone: "+09:00",
    sqlMode: "ANSI",
    collation: "utf8mb4_0900_ai_ci",
  };
  await save("mysql", session);
  expect((await belfry.get("/scripts/load")).program.session).toEqual(session);
});
