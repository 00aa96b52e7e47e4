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
  type WriteRequest,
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
/** An item that DynamoDB refuses for its size would fail the others in its batch, so a large one is sent alone. */
const MAX_BATCHED_DOCUMENT_LENGTH = 50_000;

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
    const items = await this.read(lastOfEachKey(keys));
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
    const command = new PutItemCommand({ TableName: this.name, Item: withFormat(item), ...expressions(condition) });
    return (await unlessConditionFails(this.client.send(command))) !== undefined;
  }

  /** Writes an item without a condition. Such writes that are made at the same time share one DynamoDB call. */
  async overwrite(item: Item): Promise<void> {
    await ((item.doc?.length ?? 0) > MAX_BATCHED_DOCUMENT_LENGTH ? this.put(item) : this.putBatched(item));
  }

  private readonly putBatched = batchRequests(async (given: Item[]) => {
    const items = lastOfEachKey(given);
    const [only] = items;
    if (only && items.length === 1) await this.put(only);
    else await this.writeMany(items.map((item) => ({ PutRequest: { Item: withFormat(item) } })));
    return [];
  });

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

  deleteMany(keys: Key[]): Promise<void> {
    return this.writeMany(keys.map((key) => ({ DeleteRequest: { Key: keyOf(key) } })));
  }

  private writeMany(requests: WriteRequest[]): Promise<void> {
    return inBatches(requests, 25, async (batch) => {
      const reply = await this.client.send(new BatchWriteItemCommand({ RequestItems: { [this.name]: batch } }));
      return reply.UnprocessedItems?.[this.name] ?? [];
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

function textOf({ pk, sk }: Partial<Key>): string {
  return `${pk}\n${sk}`;
}

/** DynamoDB refuses a batch that has a key twice. */
function lastOfEachKey<Keyed extends Key>(all: Keyed[]): Keyed[] {
  return [...new Map(all.map((each) => [textOf(each), each])).values()];
}

function withFormat(item: Item): Wire {
  return Object.assign(toWire(item), { format: { N: String(FORMAT) } });
}

function toWire(fields: Record<string, string | undefined>): Wire {
  const wire: Wire = {};
  for (const [name, S] of Object.entries(fields)) if (S !== undefined) wire[name] = { S };
  return wire;
}

function fromWire(wire: Wire): Item {
  const format = wire.format?.N;
  if (Number(format) > FORMAT) {
    throw new Error(`Item ${wire.pk?.S} has format ${format}; this release of Belfry reads up to ${FORMAT}.`);
  }
  const item: Record<string, string | undefined> = {};
  for (const [name, { S }] of Object.entries(wire)) if (name !== "format") item[name] = S;
  return item as Item;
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

/** Sends requests in batches. `send` gives back the requests that DynamoDB left unprocessed. */
async function inBatches<Request>(
  requests: Request[],
  size: number,
  send: (batch: Request[]) => Promise<Request[]>,
): Promise<void> {
  for (let offset = 0; offset < requests.length; offset += size) {
    let batch = requests.slice(offset, offset + size);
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
