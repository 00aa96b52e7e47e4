import { expect, test } from "vitest";
import { includesWrite, stamped } from "../../shared/store/stamps.js";

function afterWrites(count: number, stamps: string) {
  return count === 0 ? stamps : afterWrites(count - 1, stamped(stamps));
}

test("a writer recognises its write among the last twelve, and no further back", () => {
  const own = stamped(undefined);
  expect([0, 11, 12].map((count) => includesWrite(afterWrites(count, own), own))).toEqual([true, true, false]);
});

test("a writer does not take another write to the same version for its own", () => {
  const read = afterWrites(3, stamped(undefined));
  expect(includesWrite(stamped(read), stamped(read))).toBe(false);
});

test("an item that does not exist includes no write", () => {
  expect(includesWrite(undefined, stamped(undefined))).toBe(false);
});
