import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import * as z from "zod";
import { DataFolder } from "../../infra/local/data-folder.js";
import { Template } from "../../infra/local/template.js";
import { scratch } from "../support/scratch.js";

const template = new Template();
const [{ name: TableName }] = template
  .all("AWS::DynamoDB::Table", z.object({ GlobalSecondaryIndexes: z.array(z.unknown()).optional() }))
  .filter(({ properties }) => properties.GlobalSecondaryIndexes);

const keyOf = (id) => ({ pk: { S: id }, sk: { S: "-" } });
const itemOf = (id, time = "1") => ({ ...keyOf(id), duePk: { S: "Q" }, dueSk: { S: time } });
const kindsOf = (operations) => operations.map(({ type, key }) => `${type} ${key.split("-")[0]}`).sort();
const outcomesOf = async (calls) =>
  (await Promise.allSettled(calls)).map((each) => (each.status === "fulfilled" ? "done" : each.reason.name));
const DISK_FULL = Object.assign(new Error("No space left on device"), { name: "DiskFull" });
const FAILED_CONDITION = "ConditionalCheckFailedException";

async function open(path = scratch()) {
  const folder = new DataFolder(path);
  const database = await folder.open(template);
  onTestFinished(() => database.close());
  const level = database.store.db;
  const store = level.batch.bind(level);
  const batch = vi.spyOn(level, "batch");
  const call = (action, input) => database.call(action, { TableName, ...input });
  return {
    folder,
    database,
    level,
    batch,
    call,
    create: (id) => call("PutItem", { Item: itemOf(id), ConditionExpression: "attribute_not_exists(pk)" }),
    get: async (id) => (await call("GetItem", { Key: keyOf(id) })).Item,
    count: (id) =>
      call("UpdateItem", {
        Key: keyOf(id),
        UpdateExpression: "ADD n :one",
        ExpressionAttributeValues: { ":one": { N: "1" } },
        ReturnValues: "ALL_NEW",
      }),
    async indexed() {
      const query = { KeyConditionExpression: "duePk = :q", ExpressionAttributeValues: { ":q": { S: "Q" } } };
      return (await call("Query", { IndexName: "due", ...query })).Items.map(({ pk }) => pk.S).sort();
    },
    /** Resolves once the next batch is under way, with a function that lets it reach the disk. */
    holdNextBatch: () =>
      new Promise<() => void>((held) =>
        batch.mockImplementationOnce((...given) => new Promise(held).then(() => store(...given))),
      ),
  };
}

test("each kind of write stores the item and its changed index entries in one synced batch", async () => {
  const { call, create, count, batch, level } = await open();
  const syncs = vi.spyOn(level, "_batch");
  await create("A");
  await call("UpdateItem", {
    Key: keyOf("A"),
    UpdateExpression: "SET dueSk = :time",
    ExpressionAttributeValues: { ":time": { S: "2" } },
  });
  await count("A");
  const entries = [{ PutRequest: { Item: itemOf("B") } }, { DeleteRequest: { Key: keyOf("A") } }];
  await call("BatchWriteItem", { RequestItems: { [TableName]: entries } });
  await call("DeleteItem", { Key: keyOf("B") });
  expect(batch.mock.calls.map(([operations]) => kindsOf(operations))).toEqual([
    ["put index", "put item"],
    ["del index", "put index", "put item"],
    ["put item"],
    ["del index", "del item", "put index", "put item"],
    ["del index", "del item"],
  ]);
  expect(syncs.mock.calls.map(([, options]) => options.sync)).toEqual(Array(5).fill(true));
});

test("an index entry follows an attribute that it holds, even when its key stays", async () => {
  const { call } = await open();
  const item = { ...keyOf("A"), statusPk: { S: "S" }, statusSk: { S: "1" } };
  for (const S of ["ONE", "TWO"]) await call("PutItem", { Item: { ...item, queue: { S } } });
  expect((await call("Scan", { IndexName: "status" })).Items).toEqual([{ ...item, queue: { S: "TWO" } }]);
});

test("nobody learns of a write before its sync, not even from a failed condition", async () => {
  const { create, get, indexed, holdNextBatch } = await open();
  const held = holdNextBatch();
  const answered = vi.fn();
  const calls = [create("A"), create("A")];
  const release = await held;
  calls.push(create("A"));
  for (const each of calls) each.then(answered, answered);
  expect(await get("A")).toBeUndefined();
  expect(await indexed()).toEqual([]);
  const early = answered.mock.calls.length;
  release();
  expect(early).toBe(0);
  expect(await outcomesOf(calls)).toEqual(["done", FAILED_CONDITION, FAILED_CONDITION]);
  expect(await indexed()).toEqual(["A"]);
});

test("writes that arrive during a sync share the next one, in order, even on one item", async () => {
  const { create, count, get, batch, holdNextBatch } = await open();
  const held = holdNextBatch();
  const [creates, counts] = [[create("FIRST")], []];
  const release = await held;
  for (let n = 0; n < 20; n++, await nextTurn()) {
    creates.push(create(`T${n}`));
    counts.push(count("LEDGER"));
  }
  release();
  await Promise.all(creates);
  expect((await Promise.all(counts)).map(({ Attributes }) => Number(Attributes.n.N))).toEqual(
    counts.map((_, n) => n + 1),
  );
  expect((await get("LEDGER")).n.N).toBe("20");
  expect(batch).toHaveBeenCalledTimes(2);
});

test("a failed batch fails its writes and the conditions that read them, and nothing else", async () => {
  const { create, indexed, get, batch, level } = await open();
  await create("OLD");
  const compact = vi.spyOn(level, "compactRange");
  let later: Promise<unknown>;
  batch.mockImplementationOnce(async () => {
    later = create("A");
    throw DISK_FULL;
  });
  const outcomes = await outcomesOf([create("A"), create("A"), create("B"), create("OLD")]);
  expect(outcomes).toEqual(["DiskFull", "DiskFull", "DiskFull", FAILED_CONDITION]);
  await later;
  expect(await get("B")).toBeUndefined();
  expect(await indexed()).toEqual(["A", "OLD"]);
  await create("C");
  expect(compact, "a new log is begun once").toHaveBeenCalledTimes(1);
});

test("a write that is refused leaves the rest of its group alone", async () => {
  const { call, create, indexed } = await open();
  const calls = [
    create("A"),
    call("PutItem", { Item: { ...itemOf("B"), dueSk: { N: "1" } } }),
    call("PutItem", { TableName: "missing", Item: itemOf("C") }),
    create("D"),
  ];
  expect(await outcomesOf(calls)).toEqual(["done", "ValidationException", "ResourceNotFoundException", "done"]);
  expect(await indexed()).toEqual(["A", "D"]);
});

test.each([
  [{ S: 1 }, "SerializationException"],
  [[], "SerializationException"],
  [{ S: "1", N: "1" }, "ValidationException"],
  [{ N: "one" }, "ValidationException"],
  [{ L: [{ BOOL: true }] }, "done"],
])("an item with the attribute %j gives %s", async (value, outcome) => {
  const { call } = await open();
  expect(await outcomesOf([call("PutItem", { Item: { ...keyOf("A"), value } })])).toEqual([outcome]);
});

test("a rebuild of the indexes that fails partway is done again at the next start", async () => {
  const { create, database, folder, level, batch } = await open();
  await Promise.all(Array.from({ length: 1100 }, (_, n) => create(`T${n}`)));
  batch.mockImplementationOnce(Object.getPrototypeOf(level).batch).mockRejectedValueOnce(DISK_FULL);
  await expect(database.rebuildIndexes(level.getSync(`table~${TableName}`))).rejects.toBe(DISK_FULL);
  await database.close();
  expect(await (await open(folder.path)).indexed()).toHaveLength(1100);
});

test("closing finishes the writes that wait, and refuses later ones", async () => {
  const { create, database, folder } = await open();
  const [before, closed, after] = [create("A"), database.close(), create("B")];
  expect(await outcomesOf([before, closed, after])).toEqual(["done", "done", "Error"]);
  expect(await (await open(folder.path)).indexed()).toEqual(["A"]);
});

/** Leaves LOST without its index entry and GONE with nothing else, and does not mark the folder as stopped. */
async function leaveIndexesWrong({ create, batch, level, database, folder }) {
  await create("LOST");
  await create("GONE");
  const [[lost], [gone]] = batch.mock.calls;
  const halves = [lost.find(({ key }) => key.startsWith("index")), gone.find(({ key }) => key.startsWith("item"))];
  await level.batch(halves.map(({ key }) => ({ type: "del", key })));
  folder.announce("http://127.0.0.1:1");
  await database.close();
  return folder.path;
}

test.each([JSON.stringify({ url: "http://127.0.0.1:1", pid: 1 }), ""])(
  "the indexes are repaired when an earlier release left the server file %j",
  async (text) => {
    const path = await leaveIndexesWrong(await open());
    writeFileSync(join(path, "server.json"), text);
    const { indexed, folder, database } = await open(path);
    expect(await indexed()).toEqual(["LOST"]);
    // Had this start been killed during the repair, the next one would have found this file.
    expect(JSON.parse(readFileSync(join(folder.path, "server.json"), "utf8"))).toEqual({ pid: process.pid });
    await database.close();
  },
);

test("once repaired, a folder is not repaired again after a kill", async () => {
  const path = scratch();
  writeFileSync(join(path, "server.json"), JSON.stringify({ pid: 1 }));
  await leaveIndexesWrong(await open(path));
  for (let start = 0; start < 2; start++) {
    const { indexed, database } = await open(path);
    expect(await indexed()).toEqual(["GONE"]);
    await database.close();
  }
});
