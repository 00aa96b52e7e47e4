import * as z from "zod";
import { sameJson } from "../../shared/model/change.js";
import { chunks } from "../../shared/store/merge.js";
import { withCause } from "../../shared/time/with-cause.js";
import {
  actionNamed,
  type DynaliteError,
  type DynaliteStore,
  engine,
  indexPrefixOf,
  openDynalite,
  promised,
  type TableRecord,
} from "./dynalite.js";
import type { Template } from "./template.js";
import { ServiceError } from "./transport.js";

const tableSchema = z.object({
  KeySchema: z.unknown(),
  AttributeDefinitions: z.unknown(),
  BillingMode: z.string(),
  GlobalSecondaryIndexes: z.array(z.looseObject({ IndexName: z.string() })).optional(),
});

export interface DatabaseOptions {
  /** In memory when left out. */
  path?: string;
  /** Asked once the folder is locked. dynalite writes indexes before their item, so a crash can leave them apart. */
  needsRepair?(): boolean;
}

/** DynamoDB, on dynalite. */
export class Database {
  private constructor(private readonly store: DynaliteStore) {}

  static async open(template: Template, { path, needsRepair }: DatabaseOptions): Promise<Database> {
    const store = await openDynalite(path);
    const repairs = needsRepair?.() ?? false;
    const tables = new Map<string, TableRecord>();
    for (const { name, properties } of template.all("AWS::DynamoDB::Table", tableSchema)) {
      const table = { TableName: name, TableStatus: "ACTIVE", ...properties };
      const before = await promised<TableRecord>((done) => store.tableDb.get(name, done)).catch(() => undefined);
      // A release may add an index. The table is recorded last, so an interrupted rebuild is done again.
      if (repairs || !sameJson(before, table)) await rebuildIndexes(store, table);
      await promised((done) => store.tableDb.put(name, table, done));
      tables.set(name, table);
    }
    // dynalite would read the table's description from disk for every call.
    const fromDisk = store.getTable.bind(store);
    store.getTable = (name, checkStatus, done) => {
      const [table, callback] = [tables.get(name), typeof checkStatus === "function" ? checkStatus : done];
      return table ? callback?.(null, table) : fromDisk(name, checkStatus, done);
    };
    return new Database(store);
  }

  async call(action: string, input: unknown): Promise<unknown> {
    try {
      return await promised((done) => actionNamed(action)(this.store, input, done));
    } catch (error) {
      const { body, statusCode } = error as DynaliteError;
      throw body
        ? withCause(new ServiceError(body.__type.replace(/.*#/, ""), body.message ?? "", statusCode), error)
        : error;
    }
  }

  close(): Promise<void> {
    return this.store.db.close();
  }
}

async function rebuildIndexes(store: DynaliteStore, table: TableRecord): Promise<void> {
  if (!table.GlobalSecondaryIndexes) return;
  await store.db.clear({ gte: indexPrefixOf(table), lt: `${indexPrefixOf(table)}\xFF` });
  for await (const items of chunks(store.getItemDb(table.TableName).createValueStream({}), 500)) {
    await Promise.all(
      items.map((item) => promised((done) => engine.updateIndexes(store, table, undefined, item, done))),
    );
  }
}
