import { expect, test } from "vitest";
import { collect } from "../../shared/store/merge.js";
import { NOW, scheduledTask } from "../model/tasks.js";
import { memoryStore, TABLES, writeTo } from "./memory-store.js";

test("every read of an item asks for its latest version", async () => {
  const { store, calls } = await memoryStore();
  await store.tasks.get("a");
  await store.tasks.getMany(["a", "b"]);
  await collect(store.definitions("queues").list());
  const requests = calls.map(({ input }) => input.RequestItems?.[TABLES.state] ?? input);
  expect(requests.map(({ ConsistentRead }) => ConsistentRead)).toEqual([true, true, true]);
});

test("keys that DynamoDB leaves unprocessed are asked for again", async () => {
  const { store, intercept } = await memoryStore();
  await Promise.all(["A", "B"].map((id) => store.guards.create(id, {})));
  const Keys = ["A", "B"].map((id) => ({ pk: { S: `GUARD#${id}` }, sk: { S: "-" } }));
  intercept(
    ({ action }) => action === "BatchGetItem",
    async () => ({ Responses: {}, UnprocessedKeys: { [TABLES.state]: { Keys } } }),
  );
  expect(await store.guards.getMany(["A", "B"])).toHaveLength(2);
});

test("an empty page is not the end of a query", async () => {
  const { store, intercept } = await memoryStore();
  await store.tasks.create("a", scheduledTask("a", { scheduledAt: NOW }));
  await store.tasks.create("b", scheduledTask("b", { scheduledAt: NOW + 1 }));
  intercept(
    ({ action }) => action === "Query",
    async (send) => ({ ...(await send()), Items: [] }),
  );
  expect(await collect(store.tasks.list({ statuses: ["scheduled"] }, { pageSize: 1 }))).toMatchObject([{ id: "b" }]);
});

test("a write that fails is an error, and is not taken for a failed condition", async () => {
  const { store, fail } = await memoryStore();
  fail(writeTo("LEDGER#"));
  await expect(store.ledgers.release("Q", "a", 1)).rejects.toThrow("The call failed");
});
