import { setImmediate as nextTurn } from "node:timers/promises";
import * as z from "zod";
import { sameJson } from "../../shared/model/change.js";
import { chunks } from "../../shared/store/merge.js";
import { withCause } from "../../shared/time/with-cause.js";
import {
  type DynaliteError,
  type DynaliteStore,
  indexOperations,
  indexPrefixOf,
  openDynalite,
  runRead,
  runWrite,
  type TableRecord,
  tableKeyOf,
  validate,
} from "./dynalite.js";
import { GroupCommit, type LevelOperation } from "./group-commit.js";
import type { Template } from "./template.js";
import { ServiceError } from "./transport.js";

const indexSchema = z.looseObject({
  IndexName: z.string(),
  KeySchema: z.array(z.looseObject({ AttributeName: z.string() })),
  Projection: z.looseObject({ ProjectionType: z.string(), NonKeyAttributes: z.array(z.string()).optional() }),
});

const tableSchema = z.object({
  KeySchema: z.unknown(),
  AttributeDefinitions: z.unknown(),
  BillingMode: z.string(),
  GlobalSecondaryIndexes: z.array(indexSchema).optional(),
});

const WRITES = new Set(["PutItem", "UpdateItem", "DeleteItem", "BatchWriteItem"]);
const REBUILD_BATCH_SIZE = 2000;

export interface DatabaseOptions {
  /** In memory when left out. */
  path?: string;
  /** Whether the indexes may differ from the items. Asked once the folder is locked. */
  needsRepair?(): boolean;
}

/** DynamoDB, on dynalite. A write is stored together with its index entries, and is answered once it is on disk. */
export class Database {
  private readonly commits: GroupCommit;

  private constructor(private readonly store: DynaliteStore) {
    this.commits = new GroupCommit(store.db);
  }

  static async open(template: Template, { path, needsRepair }: DatabaseOptions): Promise<Database> {
    const store = await openDynalite(path);
    const database = new Database(store);
    const repairs = needsRepair?.() ?? false;
    const tables = new Map<string, TableRecord>();
    for (const { name, properties } of template.all("AWS::DynamoDB::Table", tableSchema)) {
      const table = { TableName: name, TableStatus: "ACTIVE", ...properties };
      // A release may add an index.
      if (repairs || !sameJson(store.db.getSync(tableKeyOf(table)), table)) await database.rebuildIndexes(table);
      tables.set(name, table);
    }
    // dynalite would read the table's description from disk for every call.
    const fromDisk = store.getTable.bind(store);
    store.getTable = (name, checkStatus, done) => {
      const [table, callback] = [tables.get(name), typeof checkStatus === "function" ? checkStatus : done];
      return table ? callback?.(null, table) : fromDisk(name, checkStatus, done);
    };
    return database;
  }

  async call(action: string, input: unknown): Promise<unknown> {
    const { store, commits } = this;
    try {
      const valid = validate(store, action, input);
      if (WRITES.has(action)) return await commits.run((transaction) => runWrite(store, transaction, action, valid));
      // Items are read synchronously, so a loop of reads would otherwise keep everything else waiting.
      await nextTurn();
      return await runRead(store, action, valid);
    } catch (error) {
      const { body, statusCode } = error as DynaliteError;
      throw body
        ? withCause(new ServiceError(body.__type.replace(/.*#/, ""), body.message ?? "", statusCode), error)
        : error;
    }
  }

  async close(): Promise<void> {
    await this.commits.close();
    await this.store.db.close();
  }

  /** The table's record is removed first and written last, so an interrupted rebuild is done again. */
  private async rebuildIndexes(table: TableRecord): Promise<void> {
    for await (const operations of chunks(rebuildOperations(this.store, table), REBUILD_BATCH_SIZE)) {
      await this.commits.run((transaction) => {
        for (const operation of operations) transaction.write(operation);
      });
    }
  }
}

async function* rebuildOperations(store: DynaliteStore, table: TableRecord): AsyncGenerator<LevelOperation, void> {
  yield { type: "del", key: tableKeyOf(table) };
  if (table.GlobalSecondaryIndexes) {
    const prefix = indexPrefixOf(table);
    for await (const key of store.db.keys({ gte: prefix, lt: `${prefix}\xFF` })) yield { type: "del", key };
    for await (const item of store.getItemDb(table.TableName).createValueStream({})) {
      yield* indexOperations(table, undefined, item);
    }
  }
  yield { type: "put", key: tableKeyOf(table), value: table };
}
