import { createRequire } from "node:module";
import { Readable } from "node:stream";
import { sameJson } from "../../shared/model/change.js";
import type { Level, LevelOperation, Transaction } from "./group-commit.js";

// The parts of dynalite behind its HTTP server. It ships no types, and its version is pinned for their sake.

export type Callback<Value = unknown> = (error: DynaliteError | null | undefined, value?: Value) => void;
export type DynaliteError = Error & { statusCode?: number; body?: { __type: string; message?: string } };

type Item = Record<string, unknown>;

interface ItemDb {
  get(key: string, done: Callback): void;
  createValueStream(range: object): AsyncIterable<Item>;
}

interface Index {
  IndexName: string;
  KeySchema: { AttributeName: string }[];
  Projection: { ProjectionType: string; NonKeyAttributes?: string[] };
}

export interface TableRecord {
  TableName: string;
  GlobalSecondaryIndexes?: Index[];
}

interface Values {
  nextv(size: number): Promise<object[]>;
  close(): Promise<void>;
}

export interface DynaliteStore {
  options: object;
  db: Level & {
    open(): Promise<void>;
    close(): Promise<void>;
    get(key: string, done: Callback): void;
    keys(range: object): AsyncIterable<string>;
    values(range: object): Values;
    createValueStream(range: object): Readable;
  };
  getTable(name: string, checkStatus: boolean | Callback<TableRecord>, done?: Callback<TableRecord>): void;
  getItemDb(table: string): ItemDb;
}

/** What dynalite's writing actions use of a store. */
interface WritingStore extends Pick<DynaliteStore, "options" | "getTable"> {
  transaction: Transaction;
  getItemDb(table: string): {
    lock(key: string, locked: (release: (done: Callback) => Callback) => void): void;
    get(key: string, done: Callback): void;
    put(key: string, value: object, done: Callback): void;
    del(key: string, done: Callback): void;
  };
}

const load = createRequire(import.meta.url);

interface IndexActions {
  puts: { index: string; key: string; item: object }[];
  deletes: { index: string; key: string }[];
}

const engine = load("dynalite/db/index.js") as {
  create(options: { path?: string; createTableMs: number }): DynaliteStore;
  getIndexActions(
    indexes: Index[],
    before: Item | undefined,
    after: Item | undefined,
    table: TableRecord,
  ): IndexActions;
  updateIndexes(
    store: WritingStore,
    table: TableRecord,
    before: Item | undefined,
    after: Item | undefined,
    done: Callback,
  ): void;
};

export async function openDynalite(path: string | undefined): Promise<DynaliteStore> {
  const store = engine.create({ path, createTableMs: 0 });
  // dynalite's own stream never closes its iterator, and each one holds memory and keeps LevelDB from compacting.
  store.db.createValueStream = (range) => streamOf(store.db.values(range));
  // dynalite hides LevelDB's batch behind one that drops the option to sync.
  Reflect.deleteProperty(store.db, "batch");
  // Reading one item costs less than handing the read to another thread.
  store.db.get = (key, done) => done(null, store.db.getSync(key));
  await store.db.open();
  return store;
}

const VALUES_PER_READ = 100;

function streamOf(values: Values): Readable {
  const stream: Readable = new Readable({
    objectMode: true,
    read: () =>
      void values.nextv(VALUES_PER_READ).then(
        (page) => {
          for (const value of page) stream.push(value);
          if (page.length === 0) stream.push(null);
        },
        (error) => stream.destroy(error),
      ),
    destroy: (error, done) => void values.close().then(() => done(error), done),
  });
  return stream;
}

export function tableKeyOf({ TableName }: TableRecord): string {
  return `table~${TableName}`;
}

export function indexPrefixOf({ TableName }: TableRecord): string {
  return `index-global~${TableName}~`;
}

/** The index entries that change with an item. dynalite would write them all, changed or not. */
export function indexOperations(
  table: TableRecord,
  before: Item | undefined,
  after: Item | undefined,
): LevelOperation[] {
  const indexes = (table.GlobalSecondaryIndexes ?? []).filter((index) => mayChange(index, before, after));
  const keyOf = ({ index, key }: IndexActions["deletes"][number]): string => `${indexPrefixOf(table)}${index}~${key}`;
  const had = new Map(
    engine.getIndexActions(indexes, undefined, before, table).puts.map((entry) => [keyOf(entry), entry.item]),
  );
  const operations: LevelOperation[] = [];
  for (const entry of engine.getIndexActions(indexes, undefined, after, table).puts) {
    const key = keyOf(entry);
    if (!sameJson(had.get(key), entry.item)) operations.push({ type: "put", key, value: entry.item });
    had.delete(key);
  }
  for (const key of had.keys()) operations.push({ type: "del", key });
  return operations;
}

/** Saves working out the keys of an entry that stays as it is, which takes two hashes for each. */
function mayChange({ KeySchema, Projection }: Index, before: Item | undefined, after: Item | undefined): boolean {
  if (Projection.ProjectionType === "ALL" || !before || !after) return true;
  const differs = (name: string): boolean => !sameJson(before[name], after[name]);
  return (
    KeySchema.some(({ AttributeName }) => differs(AttributeName)) || (Projection.NonKeyAttributes ?? []).some(differs)
  );
}

engine.updateIndexes = ({ transaction }, table, before, after, done) => {
  for (const operation of indexOperations(table, before, after)) transaction.write(operation);
  done(null);
};

/** A store that answers at once, from a transaction. It needs no locks, because transactions run one after another. */
function writingStore({ options, getTable }: DynaliteStore, transaction: Transaction): WritingStore {
  const write = (operation: LevelOperation, done: Callback): void => {
    transaction.write(operation);
    done(null);
  };
  return {
    options,
    getTable,
    transaction,
    getItemDb: (table) => ({
      lock: (_key, locked) => locked((done) => done),
      get: (key, done) => done(null, transaction.get(`item-${table}~${key}`)),
      put: (key, value, done) => write({ type: "put", key: `item-${table}~${key}`, value }, done),
      del: (key, done) => write({ type: "del", key: `item-${table}~${key}` }, done),
    }),
  };
}

const validations = load("dynalite/validations/index.js") as {
  checkTypes(input: unknown, types: unknown): object;
  checkValidations(input: unknown, types: unknown, custom: unknown, store: DynaliteStore): void;
};

interface Action {
  types: object;
  custom: unknown;
  run(store: DynaliteStore | WritingStore, input: unknown, done: Callback): void;
}

const actions = new Map<string, Action>();

function actionNamed(name: string): Action {
  const known = actions.get(name);
  if (known) return known;
  const file = `${name.charAt(0).toLowerCase()}${name.slice(1)}.js`;
  const { types, custom } = load(`dynalite/validations/${file}`) as Omit<Action, "run">;
  const action = { types, custom, run: load(`dynalite/actions/${file}`) as Action["run"] };
  actions.set(name, action);
  return action;
}

/** The validation that dynalite's server would put before an action. Gives the input in the form that it takes. */
export function validate(store: DynaliteStore, action: string, input: unknown): unknown {
  const { types, custom } = actionNamed(action);
  const checked = checkTypes(input, types);
  validations.checkValidations(checked, types, custom, store);
  return checked;
}

const ATTRIBUTE_MAPS = ["Item", "Key", "ExpressionAttributeValues"];

/** dynalite builds a schema anew for each attribute. Maps of plain strings and numbers need none of that. */
function checkTypes(input: unknown, types: object): object {
  if (!isRecord(input)) return validations.checkTypes(input, types);
  const rest = { ...input };
  const plain: Item = {};
  for (const name of ATTRIBUTE_MAPS) {
    const copy = name in types && copyIfPlain(input[name]);
    if (!copy) continue;
    plain[name] = copy;
    rest[name] = undefined;
  }
  return Object.assign(validations.checkTypes(rest, types), plain);
}

function copyIfPlain(attributes: unknown): Item | undefined {
  if (!isRecord(attributes)) return undefined;
  const copy: Item = {};
  for (const [name, value] of Object.entries(attributes)) {
    if (!isRecord(value) || Object.keys(value).length !== 1) return undefined;
    if (typeof value.S === "string") copy[name] = { S: value.S };
    else if (typeof value.N === "string") copy[name] = { N: value.N };
    else return undefined;
  }
  return copy;
}

function isRecord(value: unknown): value is Item {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function runRead(store: DynaliteStore, action: string, input: unknown): Promise<unknown> {
  return new Promise((resolve, reject) =>
    actionNamed(action).run(store, input, (error, reply) => (error ? reject(error) : resolve(reply))),
  );
}

export function runWrite(store: DynaliteStore, transaction: Transaction, action: string, input: unknown): unknown {
  let outcome: Parameters<Callback> | undefined;
  actionNamed(action).run(writingStore(store, transaction), input, (...given) => {
    outcome = given;
  });
  if (!outcome) throw new Error(`dynalite did not finish ${action} within its transaction.`);
  const [error, reply] = outcome;
  if (error) throw error;
  return reply;
}
