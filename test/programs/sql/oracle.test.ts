import oracledb from "oracledb";
import { afterEach, expect, it, vi } from "vitest";
import { recordOf } from "../../../shared/programs/sql/end-session.js";
import { runEndSession, runSql } from "../../../shared/programs/sql/index.js";
import { closedPort, POLLING, startProgram } from "./run-program.js";

// No server takes part: a stand-in connection gives the shapes that the driver documents.
const connection = { name: "ORA", type: "oracle", url: `oracle://u:p@127.0.0.1:${await closedPort()}/ledger` };
const SIGNATURE = [
  [1, 1, "P_DAY", "IN", "DATE", "N"],
  [1, 2, "P_NOTE", "IN", "VARCHAR2", "Y"],
  [1, 3, "P_TOTAL", "OUT", "NUMBER", "N"],
  [1, 4, "P_LIST", "OUT", "REF CURSOR", "N"],
];

const MARKS = { sid: "41", audsid: "9001", instance: "1", uniqueId: "002900070001" };

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

function start(program, parameters, work, printed = [], types = {}, timeZone = "Europe/Amsterdam") {
  const session = {
    execute: async (sql, binds, options) => {
      if (sql.includes("dbms_output.enable")) return { outBinds: MARKS };
      if (sql.includes("get_lines"))
        return { outBinds: { total: Math.min(printed.length, 100), lines: printed.splice(0, 100) } };
      if (sql.includes("name_resolve"))
        return { outBinds: { owner: "ETL", part1: "CLOSE", part2: "RUN", object_id: 7 } };
      return sql.includes("all_arguments") ? { rows: SIGNATURE } : work(sql, binds, options);
    },
    commit: vi.fn(async () => {}),
    rollback: vi.fn(async () => {}),
    break: vi.fn(async () => {}),
    close: async () => {},
  };
  vi.spyOn(oracledb, "getConnection").mockImplementation(async () => session);
  const legSpec = { program: { type: "sql", ...program }, connection, parameters, types, timeZone };
  return { session, ...startProgram(program.type === "end-session" ? runEndSession : runSql, legSpec) };
}
const oracleError = (code, text) => Object.assign(new Error(`${code}: ${text}`), { code });

it("binds a string that is spelled like a date as text", async () => {
  const work = vi.fn(() => ({}));
  await start({ statement: "proc(:code);" }, { code: "2027-01-05" }, work, [], { code: "string" }).done;
  expect(work.mock.calls[0][1]).toEqual({ b0: { dir: oracledb.BIND_IN, val: "2027-01-05" } });
});

it("wraps a DBMS_JOB body in a block, binds its dates as DATE, and shows all of DBMS_OUTPUT", async () => {
  const work = vi.fn(() => ({}));
  const printed = Array.from({ length: 150 }, (_, index) => `line ${index}`);
  const parameters = { date: "2027-01-05", at: "2027-01-04T23:30:00Z" };
  const { done, session } = start({ statement: "proc(1, :date, :at);" }, parameters, work, [...printed], {
    date: "date",
    at: "date",
  });
  expect(await done).toEqual({ status: "finished", lines: printed });
  expect(work.mock.calls).toMatchObject([
    [
      "begin proc(1, :b0, :b1); end;",
      { b0: { type: oracledb.DB_TYPE_DATE, val: new Date(2027, 0, 5) }, b1: { val: new Date(2027, 0, 5, 0, 30) } },
      { autoCommit: false },
    ],
  ]);
  expect(session.commit).toHaveBeenCalledOnce();
});

it("calls a packaged procedure by name, and shows its OUT value and cursor", async () => {
  const cursor = {
    metaData: [{ name: "AT", dbTypeName: "DATE" }],
    getRows: async () => [[new Date(2027, 0, 5, 9)]],
    close: async () => {},
  };
  const work = vi.fn(() => ({ outBinds: { b2: "10.5", b3: cursor } }));
  const { lines } = await start({ procedure: "close.run" }, { p_day: "2027-01-05" }, work).done;
  expect(work.mock.calls[0][0]).toBe(
    'begin "ETL"."CLOSE"."RUN"("P_DAY" => :b0, "P_TOTAL" => :b2, "P_LIST" => :b3); end;',
  );
  expect(lines).toEqual(["P_TOTAL = 10.5", "AT", "2027-01-05 09:00:00", "1 row"]);
});

it("rolls back after an error, and shows what was printed before it", async () => {
  const { done, session } = start({ statement: "proc;" }, {}, () => Promise.reject(oracleError("ORA-20001", "late")), [
    "so far",
  ]);
  expect(await done).toEqual({
    status: "error",
    error: { code: "ORA-20001", message: "ORA-20001: late" },
    lines: ["so far"],
  });
  expect([session.rollback.mock.calls.length, session.commit.mock.calls.length]).toEqual([1, 0]);
});

it("breaks the call on an abort", async () => {
  const work = vi.fn(
    () =>
      new Promise((_, reject) =>
        session.break.mockImplementation(async () => reject(oracleError("ORA-01013", "cancelled"))),
      ),
  );
  const { done, session, abort } = start({ statement: "proc;" }, {}, work);
  await vi.waitUntil(() => work.mock.calls.length, POLLING);
  abort();
  expect(await done).toMatchObject({ status: "error", error: { code: "ORA-01013" } });
});

it("refuses to run under a variable that would change the session", async () => {
  vi.stubEnv("ORA_EDITION", "OLD");
  expect((await start({ statement: "proc;" }, {}, () => ({})).done).error.message).toContain("Unset ORA_EDITION");
});

it("sets the session's zone and schema before the work, and commits each statement with autocommit", async () => {
  const work = vi.fn((sql) => (sql.includes("all_users") ? { rows: [["HR"]] } : {}));
  const program = { statement: "delete from t", session: { schema: "hr", timeZone: "+9", autocommit: true } };
  const { done, session } = start(program, {}, work);
  expect((await done).status).toBe("finished");
  expect(work.mock.calls.map(([sql]) => sql).filter((sql) => !sql.includes("all_users"))).toEqual([
    "alter session set time_zone = '+09:00'",
    'alter session set current_schema = "HR"',
    "delete from t",
  ]);
  expect([work.mock.lastCall[2].autoCommit, session.commit.mock.calls]).toEqual([true, []]);
});

it("ends in error, and goes no further, when a unit compiles with errors", async () => {
  const work = vi.fn(() => ({ warning: oracleError("NJS-700", "creation succeeded with compilation errors") }));
  const { done } = start({ statement: "create procedure p is begin oops end;\n/\nbegin p; end;" }, {}, work);
  expect([await done, work.mock.calls.length]).toMatchObject([{ status: "error", error: { code: "NJS-700" } }, 1]);
});

it("binds a time that the process's own clock skips", async () => {
  vi.stubEnv("TZ", "Europe/Amsterdam");
  const work = vi.fn(() => ({}));
  await start({ statement: "proc(:at);" }, { at: "2027-03-28T02:30:00Z" }, work, [], { at: "date" }, "UTC").done;
  const { val } = work.mock.calls[0][1].b0;
  // These are what the driver reads to write a DATE.
  expect([new Date(2027, 2, 28, 2, 30).getHours(), val.getDate(), val.getHours(), val.getMinutes()]).toEqual([
    3, 28, 2, 30,
  ]);
});

const { sid, ...marks } = MARKS;
const endSession = { type: "end-session", session: recordOf(connection, { number: sid, marks }) };

it("kills a session that was left behind by its audit number, in the way of RDS if it must", async () => {
  let isListed = true;
  const work = vi.fn((sql, binds) => {
    if (sql.includes("gv$session")) return { rows: isListed && binds.audsid === "9001" ? [[7, 1]] : [] };
    if (sql.startsWith("alter system")) throw oracleError("ORA-01031", "insufficient privileges");
    isListed = !sql.includes("rdsadmin_util.kill(41, 7,");
    return {};
  });
  expect([(await start(endSession, {}, work).done).status, isListed]).toEqual(["finished", false]);
});

it("waits for a session that it may not see, and kills nothing", async () => {
  const answers = ["alive", "alive", "gone"];
  const work = vi.fn((sql) => {
    if (sql.includes("gv$session")) throw oracleError("ORA-00942", "table or view does not exist");
    return { outBinds: { answer: answers.shift() } };
  });
  expect([(await start(endSession, {}, work).done).status, answers]).toEqual(["finished", []]);
  expect(work.mock.calls.join()).not.toContain("kill");
});
