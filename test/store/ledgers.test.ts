import { describe, expect, test } from "vitest";
import type { Holder } from "../../shared/model/admission.js";
import { memoryStore, writeTo } from "./memory-store.js";

function holder(taskId: string, fields: Partial<Holder> = {}): Holder {
  return { taskId, revision: 1, load: 0, mode: "counted", ...fields };
}

async function ledgerWith(...holders: Holder[]) {
  const memory = await memoryStore();
  const { ledgers } = memory.store;
  const read = () => ledgers.get("Q");
  if (holders.length > 0) await ledgers.take(await read(), holders);
  const stored = async () => (await read()).holders.toSorted((a, b) => a.taskId.localeCompare(b.taskId));
  return { ...memory, ledgers, read, stored };
}

describe("taking slots", () => {
  test("stores each holder's revision, mode, load and series", async () => {
    const holders = [
      holder("a", { revision: 50_000, load: 99, series: "nightly" }),
      holder("b", { mode: "exclusive", load: 7 }),
      holder("c", { mode: "uncounted" }),
    ];
    const { stored } = await ledgerWith(...holders);
    expect(await stored()).toEqual(holders);
  });

  test.each([[[]], [[holder("a")]]])("fails when another tick took one since the read of %j", async (holders) => {
    const { ledgers, read, stored } = await ledgerWith(...holders);
    const ledger = await read();
    expect(await ledgers.take(ledger, [holder("b")])).toBe("taken");
    expect(await ledgers.take(ledger, [holder("c")])).toBe("lost");
    expect(await stored()).toEqual([...holders, holder("b")]);
  });

  test("succeeds when a slot was freed since the read, and reports that there is more room", async () => {
    const { ledgers, read, stored } = await ledgerWith(holder("a"));
    const ledger = await read();
    await ledgers.release("Q", "a", 2);
    expect(await ledgers.take(ledger, [holder("b")])).toBe("taken-after-release");
    expect(await stored()).toEqual([holder("b")]);
  });

  test("succeeds when the reply is lost", async () => {
    const { ledgers, read, loseReply } = await ledgerWith();
    loseReply(writeTo("LEDGER#"));
    expect(await ledgers.take(await read(), [holder("a")])).toBe("taken-after-release");
  });
});

describe("freeing a slot", () => {
  test("removes only that task, and returns the holders as they were", async () => {
    const { ledgers, stored } = await ledgerWith(holder("a"), holder("b"));
    expect((await ledgers.release("Q", "a", 2)).holders).toHaveLength(2);
    expect(await ledgers.release("Q", "a", 2)).toBeUndefined();
    expect(await stored()).toEqual([holder("b")]);
  });

  test.each([
    { granted: 5, freedAt: 4, isFreed: false },
    { granted: 5, freedAt: 5, isFreed: false },
    { granted: 5, freedAt: 6, isFreed: true },
    { granted: 36, freedAt: 35, isFreed: false },
    { granted: 35, freedAt: 36, isFreed: true },
  ])("a late call leaves a newer slot: granted $granted, freed at $freedAt", async ({ granted, freedAt, isFreed }) => {
    const { ledgers, stored } = await ledgerWith(holder("a", { revision: granted }));
    await ledgers.release("Q", "a", freedAt);
    expect(await stored()).toHaveLength(isFreed ? 0 : 1);
  });

  test("can leave an idle entry in its place, but never adds one", async () => {
    const { ledgers, stored } = await ledgerWith(holder("a"));
    const idle = (id: string) => holder(id, { revision: 2, mode: "idle", series: "nightly" });
    await ledgers.release("Q", "a", 3, idle("a"));
    await ledgers.release("Q", "b", 3, idle("b"));
    expect(await stored()).toEqual([idle("a")]);
  });
});

test("more holders than one write can add are taken in parts, and a loss says how many were added", async () => {
  const { store } = await memoryStore();
  const many = (prefix) =>
    Array.from({ length: 600 }, (_, n) => ({ taskId: prefix + n, revision: 1, load: 1, mode: "counted" }));
  const empty = await store.ledgers.get("Q");
  expect(await store.ledgers.takeInParts(empty, many("a"))).toEqual({ result: "taken", count: 600 });
  expect(await store.ledgers.takeInParts(empty, many("b"))).toEqual({ result: "lost", count: 0 });
  expect((await store.ledgers.get("Q")).holders).toHaveLength(600);
});
