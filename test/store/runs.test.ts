import { expect, test } from "vitest";
import { legId } from "../../shared/store/runs.js";
import { memoryStore, writeTo } from "./memory-store.js";

const FIRST = legId({ taskId: "a", leg: 1 });

test("of several runners that claim one leg at once, all see the same winner", async () => {
  const { runs } = (await memoryStore()).store;
  const records = await Promise.all(["x", "y", "z"].map((claim) => runs.create(FIRST, { claim, aliveAt: 0 })));
  expect(records.map(({ stored }) => stored)).toEqual(Array(3).fill(await runs.get(FIRST)));
  expect(records.filter(({ written }) => written)).toHaveLength(1);
});

test("a runner whose reply is lost still has its claim", async () => {
  const { store, loseReply } = await memoryStore();
  loseReply(writeTo("RUN#"));
  expect(await store.runs.create(FIRST, { claim: "x", aliveAt: 0 })).toMatchObject({ written: true });
});

test("each leg of each task has its own claim", async () => {
  const { runs } = (await memoryStore()).store;
  const ids = [FIRST, legId({ taskId: "a", leg: 2 }), legId({ taskId: "b", leg: 1 })];
  for (const id of ids) await runs.create(id, { claim: id, aliveAt: 0 });
  expect((await runs.getMany(ids)).map(({ claim }) => claim)).toEqual(ids);
});
