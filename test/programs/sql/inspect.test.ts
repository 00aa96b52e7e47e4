import { afterEach, expect, test, vi } from "vitest";
import { DRIVERS } from "../../../shared/programs/sql/connect.js";
import { testDatabase } from "../../../shared/programs/sql/index.js";

afterEach(() => vi.restoreAllMocks());

function testWith(error) {
  const session = { version: () => Promise.reject(error), close: async () => {} };
  vi.spyOn(DRIVERS.postgres, "open").mockResolvedValue(session);
  return testDatabase({ name: "DWH", type: "postgres", url: "postgres://u:hunter22@127.0.0.1:1/d" });
}

test("a bug in Belfry is thrown unchanged", async () => {
  const bug = new TypeError("rows is not iterable");
  await expect(testWith(bug)).rejects.toBe(bug);
});

test.each([
  ["the server", { name: "error", code: "57P01", severity: "FATAL" }, "57P01"],
  ["the network", { code: "ECONNRESET", syscall: "read" }, "sql-failed"],
  ["the driver", {}, "sql-failed"],
])("an error of %s is a 400 without the password", async (_, fields, code) => {
  const error = await testWith(Object.assign(new Error("lost hunter22"), fields)).catch((thrown) => thrown);
  expect(error).toMatchObject({ status: 400, code, detail: expect.stringContaining("lost") });
  expect(error.detail).not.toContain("hunter22");
});
