import * as z from "zod";
import type { Database } from "../../infra/local/dynamodb.js";
import type { Template } from "../../infra/local/template.js";
import type { AwsCall, Send } from "../../infra/local/transport.js";
import { sum } from "../harness/report.js";

export const WRITE_UNIT = 1024;
const READ_UNIT = 4096;
/** What DynamoDB stores beside each item and each index entry. */
const OVERHEAD = 100;

const itemSchema = z.record(z.string(), z.object({ S: z.string().optional(), N: z.string().optional() }));
const items = z.array(itemSchema);
export type Item = z.infer<typeof itemSchema>;

const indexSchema = z.object({
  IndexName: z.string(),
  KeySchema: z.array(z.object({ AttributeName: z.string() })),
  Projection: z.object({
    ProjectionType: z.enum(["KEYS_ONLY", "INCLUDE"]),
    NonKeyAttributes: z.array(z.string()).default([]),
  }),
});
type Index = z.infer<typeof indexSchema>;

const writeSchema = z.object({ TableName: z.string(), Key: itemSchema.optional(), Item: itemSchema.optional() });
const requestSchema = z.union([
  z.object({ DeleteRequest: z.object({ Key: itemSchema }) }).transform(({ DeleteRequest }) => DeleteRequest.Key),
  z.object({ PutRequest: z.object({ Item: itemSchema }) }).transform(({ PutRequest }) => PutRequest.Item),
]);
const batchWriteSchema = z.object({ RequestItems: z.record(z.string(), z.array(requestSchema)) });
const batchGetSchema = z.object({ RequestItems: z.record(z.string(), z.object({ Keys: items })) });
const readSchema = z.object({
  Item: itemSchema.optional(),
  Items: items.optional(),
  Responses: z.record(z.string(), items).default({}),
});

export interface Write {
  /** The table's own partitions have none. */
  index?: string;
  partition: string;
  units: number;
  /** How much more is stored afterwards. */
  bytes: number;
  item?: Item;
}

export function sizeOf(item: Item | undefined): number {
  const sizeOfNumber = (digits: string): number => 1 + Math.ceil(digits.length / 2);
  return sum(
    Object.entries(item ?? {}).map(
      ([name, { S = "", N }]) => Buffer.byteLength(name) + (N === undefined ? Buffer.byteLength(S) : sizeOfNumber(N)),
    ),
  );
}

/** Applies DynamoDB's billing rules to each call. dynalite's own figures leave out indexes and failed conditions. */
export class Capacity {
  private readonly indexes: Map<string, Index[]>;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    template: Template,
    private readonly database: Database,
    private readonly bill: { read(units: number): void; write(write: Write): void },
  ) {
    const schema = z.object({ GlobalSecondaryIndexes: z.array(indexSchema).default([]) });
    const tables = template.all("AWS::DynamoDB::Table", schema);
    this.indexes = new Map(tables.map(({ name, properties }) => [name, properties.GlobalSecondaryIndexes]));
  }

  /** Calls take turns, so that each write is seen with the item just before it and just after. */
  measure(call: AwsCall, send: Send): Promise<unknown> {
    const reply = this.turn.then(() =>
      /Get|Query|Scan/.test(call.action) ? this.read(call, send) : this.write(call, send),
    );
    this.turn = reply.catch(() => {});
    return reply;
  }

  private async read(call: AwsCall, send: Send): Promise<unknown> {
    const reply = await send(call);
    const { Item, Items = Item ? [Item] : [], Responses } = readSchema.parse(reply);
    const unitsOf = (bytes: number): number => Math.max(1, Math.ceil(bytes / READ_UNIT));
    if (call.action === "BatchGetItem") {
      const asked = Object.values(batchGetSchema.parse(call.input).RequestItems).flatMap(({ Keys }) => Keys);
      const found = Object.values(Responses).flat();
      this.bill.read(sum(asked.map((_, n) => unitsOf(sizeOf(found[n])))));
    } else {
      this.bill.read(unitsOf(sum(Items.map(sizeOf))) * (call.input.ConsistentRead ? 1 : 0.5));
    }
    return reply;
  }

  private async write(call: AwsCall, send: Send): Promise<unknown> {
    const targets = targetsOf(call);
    const stored = (): Promise<(Item | undefined)[]> =>
      Promise.all(
        targets.map(async ({ TableName, given: { pk, sk } }) => {
          return readSchema.parse(await this.database.call("GetItem", { TableName, Key: { pk, sk } })).Item;
        }),
      );
    const before = await stored();
    try {
      return await send(call);
    } finally {
      const after = await stored();
      for (const [n, { TableName, given }] of targets.entries()) {
        const [old, item] = [before[n], after[n]];
        const units = writeUnits(old, item, given);
        this.bill.write({ partition: given.pk?.S ?? "", units, bytes: kept(item) - kept(old), item });
        for (const index of this.indexes.get(TableName) ?? [])
          for (const write of indexWrites(index, old, item)) this.bill.write(write);
      }
    }
  }
}

function targetsOf({ action, input }: AwsCall): { TableName: string; given: Item }[] {
  if (action === "BatchWriteItem") {
    const tables = Object.entries(batchWriteSchema.parse(input).RequestItems);
    return tables.flatMap(([TableName, requests]) => requests.map((given) => ({ TableName, given })));
  }
  const { TableName, Key, Item } = writeSchema.parse(input);
  return [{ TableName, given: { ...Key, ...Item } }];
}

/** A write is billed on the larger of the item's two states, also when its condition fails. */
function writeUnits(...states: (Item | undefined)[]): number {
  return Math.ceil(Math.max(...states.map(sizeOf)) / WRITE_UNIT);
}

function kept(item: Item | undefined): number {
  return item ? sizeOf(item) + OVERHEAD : 0;
}

/** An entry that moves is a delete and a put. One that stays as it is costs nothing. */
function indexWrites({ IndexName, KeySchema, Projection }: Index, before?: Item, after?: Item): Write[] {
  const keys = KeySchema.map(({ AttributeName }) => AttributeName);
  const held = new Set(["pk", "sk", ...keys, ...Projection.NonKeyAttributes]);
  const [old, entry] = [before, after].map((item) =>
    item && keys.every((key) => key in item)
      ? Object.fromEntries(Object.entries(item).filter(([name]) => held.has(name)))
      : undefined,
  );
  const agreeOn = (names: string[]): boolean => names.every((name) => old?.[name]?.S === entry?.[name]?.S);
  const write = (item: Item | undefined, bytes: number): Write[] =>
    item ? [{ index: IndexName, partition: item[keys[0] ?? ""]?.S ?? "", units: writeUnits(item), bytes }] : [];
  if (agreeOn([...held])) return [];
  return agreeOn(keys)
    ? write(entry, kept(entry) - kept(old))
    : [...write(old, -kept(old)), ...write(entry, kept(entry))];
}
