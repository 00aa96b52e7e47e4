import { describe, expect, onTestFinished, test, vi } from "vitest";
import { FORMAT } from "../../shared/store/schema.js";
import { memoryStore, TABLES, writeTo } from "./memory-store.js";

const add = (name: string) => (doc?: { names?: string[] }) => ({ names: [...(doc?.names ?? []), name] });

async function documents() {
  const memory = await memoryStore();
  return { ...memory, docs: memory.store.guards };
}

describe("creating a document", () => {
  test("leaves one that exists as it is, and returns that one", async () => {
    const { docs } = await documents();
    await docs.create("A", { names: ["first"] });
    expect(await docs.create("A", { names: ["second"] })).toEqual({ written: false, stored: { names: ["first"] } });
    expect(await docs.get("A")).toEqual({ names: ["first"] });
  });

  test("stores it when the one in its way is removed during the write", async () => {
    const { docs, intercept } = await documents();
    const { stored: old } = await docs.create("A", { names: ["old"] });
    intercept(writeTo("GUARD#"), (send) => send().finally(() => docs.remove("A", old)));
    await docs.create("A", { names: ["new"] });
    expect(await docs.get("A")).toEqual({ names: ["new"] });
  });

  test("fails with a clear error when it is too large, and stores nothing", async () => {
    const { docs } = await documents();
    await expect(docs.create("A", { names: ["é".repeat(196_000)] })).rejects.toMatchObject({ code: "too-large" });
    expect(await docs.get("A")).toBeUndefined();
  });
});

describe("updating a document", () => {
  test("decides again when another writer came first, so both changes are kept", async () => {
    const { docs } = await documents();
    const { stored: read } = await docs.create("A", { names: [] });
    await docs.update("A", add("other"));
    expect(await docs.update("A", add("own"), read)).toEqual({
      written: true,
      before: { names: ["other"] },
      stored: { names: ["other", "own"] },
    });
  });

  test("loses none of many changes that are made at once", async () => {
    const { docs } = await documents();
    const names = [..."abcdefgh"];
    await Promise.all(names.map((name) => docs.update("A", add(name))));
    expect((await docs.get("A")).names.toSorted()).toEqual(names);
  });

  test("applies the change once when the reply is lost, also if another writer follows", async () => {
    const { docs, loseReply } = await documents();
    loseReply(writeTo("GUARD#"), () => docs.update("A", add("other")));
    expect((await docs.update("A", add("own"))).written).toBe(true);
    expect(await docs.get("A")).toEqual({ names: ["own", "other"] });
  });

  test("starts from the stored document when it is handed a copy", async () => {
    const { docs } = await documents();
    await docs.create("A", { names: ["stored"] });
    expect(await docs.update("A", () => undefined, { names: ["copy"] })).toEqual({
      written: false,
      stored: { names: ["stored"] },
    });
  });

  test("fails, and is not acknowledged, when it loses to other writers every time", async () => {
    const { docs } = await documents();
    const random = vi.spyOn(Math, "random").mockReturnValue(0);
    onTestFinished(() => random.mockRestore());
    const alwaysTooLate = async (current) => {
      await docs.replace("A", current, { names: ["other"] });
      return { names: ["own"] };
    };
    await expect(docs.update("A", alwaysTooLate)).rejects.toMatchObject({ code: "too-busy" });
  });

  test("writes nothing when the decision is to leave it", async () => {
    const { docs, calls } = await documents();
    await docs.create("A", { names: [] });
    await docs.update("A", () => undefined);
    await docs.update("A", (doc) => doc);
    expect(calls.filter(writeTo("GUARD#"))).toHaveLength(1);
  });
});

test("a document that has changed since it was read is not removed", async () => {
  const { docs } = await documents();
  const { stored: old } = await docs.create("A", { names: [] });
  const { stored: current } = await docs.update("A", add("other"));
  await docs.remove("A", old);
  expect(await docs.get("A")).toEqual(current);
  await docs.remove("A", current);
  expect(await docs.get("A")).toBeUndefined();
});

test("reading several documents returns each that exists once, in the order asked for", async () => {
  const { docs } = await documents();
  await Promise.all(["A", "B"].map((id) => docs.create(id, { names: [id] })));
  expect(await docs.getMany(["B", "missing", "A", "B"])).toEqual([{ names: ["B"] }, { names: ["A"] }]);
});

describe("the format version", () => {
  test("is on every item that is written", async () => {
    const { docs, store, database } = await documents();
    await docs.create("A", {});
    await store.ledgers.take(await store.ledgers.get("Q"), [{ taskId: "a", revision: 1, load: 0, mode: "counted" }]);
    const { Items } = await database.call("Scan", { TableName: TABLES.state });
    expect(Items.map(({ format }) => format?.N)).toEqual([String(FORMAT), String(FORMAT)]);
  });

  test("keeps this release from reading an item of a later one", async () => {
    const { docs, database } = await documents();
    const Item = { pk: { S: "GUARD#A" }, sk: { S: "-" }, doc: { S: "{}" }, format: { N: String(FORMAT + 1) } };
    await database.call("PutItem", { TableName: TABLES.state, Item });
    await expect(docs.get("A")).rejects.toThrow(`has format ${FORMAT + 1}`);
  });
});
