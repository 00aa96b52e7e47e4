import { setTimeout as pause } from "node:timers/promises";
import {
  type AttributeValue,
  BatchGetItemCommand,
  BatchWriteItemCommand,
  DeleteItemCommand,
  type DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  UpdateItemCommand,
} from "@aws-sdk/client-dynamodb";
import { chunks } from "./merge.js";
import { FORMAT, type IndexName, type Key } from "./schema.js";

/**
 * A table item. Every attribute is a string, including the JSON document. Only the format, which `Table` adds, is a
 * number.
 */
export type Item = Key & Record<string, string | undefined>;

export interface Condition {
  when?: string;
  names?: Record<string, string>;
  values?: Record<string, string>;
}

export interface Range {
  index?: IndexName;
  pk: string;
  /** Both ends are included. */
  from?: string;
  to?: string;
  descending?: boolean;
  pageSize?: number;
}

type Wire = Record<string, AttributeValue>;

const MAX_BATCH_ROUNDS = 10;
const MAX_KEY_BYTES = 1024;

/** One DynamoDB table. Reads of items are strongly consistent, and a failed condition is a result, not an error. */
export class Table {
  constructor(
    private readonly client: DynamoDBClient,
    private readonly name: string,
  ) {}

  /**
   * Reads that are made at the same time share one DynamoDB call. A key that DynamoDB would refuse is not sent and
   * returns undefined, so that it cannot make the other reads fail.
   */
  async get(key: Key): Promise<Item | undefined> {
    const isValid = key.sk !== "" && Buffer.byteLength(key.pk + key.sk) <= MAX_KEY_BYTES;
    const item = isValid ? await this.getBatched(key) : undefined;
    return item && fromWire(item);
  }

  private readonly getBatched = batchRequests(async (keys: Key[]) => {
    const textOf = ({ pk, sk }: Partial<Key>): string => `${pk}\n${sk}`;
    const items = await this.read([...new Map(keys.map((key) => [textOf(key), key])).values()]);
    const found = new Map(items.map((item) => [textOf({ pk: item.pk?.S, sk: item.sk?.S }), item]));
    return keys.map((key) => found.get(textOf(key)));
  });

  private async read(keys: Key[]): Promise<Wire[]> {
    const [only] = keys;
    if (only && keys.length === 1) {
      const { Item } = await this.client.send(
        new GetItemCommand({ TableName: this.name, Key: keyOf(only), ConsistentRead: true }),
      );
      return Item ? [Item] : [];
    }
    const items: Wire[] = [];
    await inBatches(keys.map(keyOf), 100, async (Keys) => {
      const command = new BatchGetItemCommand({ RequestItems: { [this.name]: { Keys, ConsistentRead: true } } });
      const { Responses, UnprocessedKeys } = await this.client.send(command);
      items.push(...(Responses?.[this.name] ?? []));
      return UnprocessedKeys?.[this.name]?.Keys ?? [];
    });
    return items;
  }

  async put(item: Item, condition: Condition = {}): Promise<boolean> {
    const Item = { ...toWire(item), format: { N: String(FORMAT) } };
    const command = new PutItemCommand({ TableName: this.name, Item, ...expressions(condition) });
    return (await unlessConditionFails(this.client.send(command))) !== undefined;
  }

  /** Gives the item as it was before, or nothing when the condition failed. */
  async update(key: Key, change: { set?: string[]; remove?: string } & Condition): Promise<Item | undefined> {
    const { ExpressionAttributeNames, ExpressionAttributeValues, ConditionExpression } = expressions(change);
    const set = ["#format = :format", ...(change.set ?? [])].join(", ");
    const command = new UpdateItemCommand({
      TableName: this.name,
      Key: keyOf(key),
      UpdateExpression: `SET ${set}${change.remove ? ` REMOVE ${change.remove}` : ""}`,
      ConditionExpression,
      ExpressionAttributeNames: { ...ExpressionAttributeNames, "#format": "format" },
      ExpressionAttributeValues: { ...ExpressionAttributeValues, ":format": { N: String(FORMAT) } },
      ReturnValues: "ALL_OLD",
    });
    const reply = await unlessConditionFails(this.client.send(command));
    return reply && fromWire(reply.Attributes ?? keyOf(key));
  }

  async delete(key: Key, condition: Condition = {}): Promise<boolean> {
    const command = new DeleteItemCommand({ TableName: this.name, Key: keyOf(key), ...expressions(condition) });
    return (await unlessConditionFails(this.client.send(command))) !== undefined;
  }

  async deleteMany(keys: Key[]): Promise<void> {
    await inBatches(keys.map(keyOf), 25, async (batch) => {
      const requests = batch.map((Key) => ({ DeleteRequest: { Key } }));
      const reply = await this.client.send(new BatchWriteItemCommand({ RequestItems: { [this.name]: requests } }));
      return (reply.UnprocessedItems?.[this.name] ?? []).flatMap(({ DeleteRequest }) =>
        DeleteRequest?.Key ? [DeleteRequest.Key] : [],
      );
    });
  }

  async deleteRange(range: Range): Promise<void> {
    for await (const items of chunks(this.query({ ...range, pageSize: 25 }), 25)) await this.deleteMany(items);
  }

  /** Reads a page only when the one before it is used up. A short or empty page is not the end. */
  async *query({ index, pk, from, to, descending, pageSize }: Range): AsyncGenerator<Item, void> {
    if (from !== undefined && to !== undefined && from > to) return;
    const bounds = from && to ? "BETWEEN :from AND :to" : from ? ">= :from" : to && "<= :to";
    let cursor: Wire | undefined;
    do {
      const page = await this.client.send(
        new QueryCommand({
          TableName: this.name,
          IndexName: index,
          ConsistentRead: index === undefined,
          KeyConditionExpression: `${index ? `${index}Pk` : "pk"} = :pk${bounds ? ` AND ${index ? `${index}Sk` : "sk"} ${bounds}` : ""}`,
          ExpressionAttributeValues: toWire({ ":pk": pk, ":from": from || undefined, ":to": to || undefined }),
          ScanIndexForward: !descending,
          Limit: pageSize,
          ExclusiveStartKey: cursor,
        }),
      );
      yield* (page.Items ?? []).map(fromWire);
      cursor = page.LastEvaluatedKey;
    } while (cursor);
  }

  async first(range: Range): Promise<Item | undefined> {
    for await (const item of this.query({ ...range, pageSize: 1 })) return item;
    return undefined;
  }
}

/** An attribute that the item must have, such as the key of the index in which it was found. */
export function attributeOf(item: Item, name: string): string {
  const value = item[name];
  if (value === undefined) throw new Error(`Item ${item.pk} ${item.sk} has no attribute ${name}.`);
  return value;
}

function keyOf({ pk, sk }: Key): Wire {
  return toWire({ pk, sk });
}

function toWire(fields: Record<string, string | undefined>): Wire {
  return Object.fromEntries(Object.entries(fields).flatMap(([name, S]) => (S === undefined ? [] : [[name, { S }]])));
}

function fromWire({ format, ...wire }: Wire): Item {
  if (Number(format?.N) > FORMAT) {
    throw new Error(`Item ${wire.pk?.S} has format ${format?.N}; this release of Belfry reads up to ${FORMAT}.`);
  }
  return Object.fromEntries(Object.entries(wire).map(([name, { S }]) => [name, S])) as Item;
}

function expressions({ when, names, values }: Condition): {
  ConditionExpression: string | undefined;
  ExpressionAttributeNames: Record<string, string> | undefined;
  ExpressionAttributeValues: Wire | undefined;
} {
  return {
    ConditionExpression: when,
    ExpressionAttributeNames: names,
    ExpressionAttributeValues: values && toWire(values),
  };
}

async function unlessConditionFails<Reply>(call: Promise<Reply>): Promise<Reply | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof Error && error.name === "ConditionalCheckFailedException") return undefined;
    throw error;
  }
}

/** Sends keys in batches. `send` gives back the keys that DynamoDB left unprocessed. */
async function inBatches(keys: Wire[], size: number, send: (batch: Wire[]) => Promise<Wire[]>): Promise<void> {
  for (let offset = 0; offset < keys.length; offset += size) {
    let batch = keys.slice(offset, offset + size);
    for (let roundsWithoutProgress = 0; ; ) {
      const left = await send(batch);
      if (left.length === 0) break;
      if (left.length === batch.length && ++roundsWithoutProgress === MAX_BATCH_ROUNDS) {
        throw new Error(`DynamoDB left ${left.length} keys unprocessed.`);
      }
      batch = left;
      await pause(Math.random() * 5 * 2 ** roundsWithoutProgress);
    }
  }
}

/**
 * Collects the requests that are made in one turn of the event loop, and answers them with one call. That call starts
 * after all of them were made, so a consistent read stays consistent.
 */
export function batchRequests<Request, Answer>(
  answerAll: (requests: Request[]) => Promise<Answer[]>,
): (request: Request) => Promise<Answer | undefined> {
  let open: { requests: Request[]; answers: Promise<Answer[]> } | undefined;
  return async (request) => {
    if (!open) {
      const requests: Request[] = [];
      const turn = new Promise((resolve) => setImmediate(resolve));
      const answers = turn.then(() => {
        open = undefined;
        return answerAll(requests);
      });
      open = { requests, answers };
    }
    const { requests, answers } = open;
    const index = requests.push(request) - 1;
    return (await answers)[index];
  };
}
