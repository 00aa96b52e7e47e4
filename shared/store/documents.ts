import { setTimeout as pause } from "node:timers/promises";
import { BelfryError } from "../model/errors.js";
import { KeyedMutex } from "./keyed-mutex.js";
import type { Key } from "./schema.js";
import { includesWrite, stamped, unchangedSince } from "./stamps.js";
import { attributeOf, type Item, type Table } from "./table.js";

export interface DocumentLayout<Doc> {
  key(id: string): Key;
  /** The index attributes. They are derived from the document in every write, so they cannot drift from it. */
  indexes?(doc: Doc, id: string): Record<string, string | undefined>;
  encode?(json: string): string;
  decode?(text: string): string;
}

/**
 * Returns the new document, or undefined to leave the item as it is. After a conflict, it is called again with the
 * newer document.
 */
export type Update<Doc> = (current: Doc | undefined) => Doc | undefined | Promise<Doc | undefined>;

/** The result of a conditional write. `stored` is the document as it is now, whoever wrote it. */
export type WriteResult<Doc> = { written: true; stored: Doc } | { written: false; stored: Doc | undefined };

/** `before` is the document that the update replaced. */
export type UpdateResult<Doc> =
  { written: true; stored: Doc; before: Doc | undefined } | { written: false; stored: Doc | undefined };

const MAX_TRIES = 50;
const MAX_DOCUMENT_BYTES = 390_000;

/** JSON documents that are changed by reading one, deciding, and writing it back if nobody else has. */
export class DocumentStore<Doc extends object> {
  /** The stamps that each document had when it was read or written. A copy of a document has none. */
  private readonly stamps = new WeakMap<Doc, string | undefined>();
  /** What this process has replaced a document with. An update starts from there, as the old one would conflict. */
  private readonly replacedBy = new WeakMap<Doc, Doc>();
  private readonly retries = new KeyedMutex();

  constructor(
    protected readonly table: Table,
    private readonly layout: DocumentLayout<Doc>,
  ) {}

  async get(id: string): Promise<Doc | undefined> {
    const item = await this.table.get(this.layout.key(id));
    return item && this.read(item);
  }

  /** Returns the documents that exist, in the order of `ids`. */
  async getMany(ids: string[]): Promise<Doc[]> {
    const docs: (Doc | undefined)[] = await Promise.all([...new Set(ids)].map((id) => this.get(id)));
    return docs.filter((doc) => doc !== undefined);
  }

  /** Writes the document unless the id is taken. */
  async create(id: string, doc: Doc): Promise<{ written: boolean; stored: Doc }> {
    for (;;) {
      const { written, stored } = await this.replace(id, undefined, doc);
      // If the document that was in the way has been removed since, the write is tried again.
      if (stored) return { written, stored };
    }
  }

  /**
   * Reads the document, calls `decide` and writes the result. It tries again if another writer changed the document in
   * between. Pass a document that was already read as `known` to save the first read.
   */
  async update(id: string, decide: Update<Doc>, known?: Doc): Promise<UpdateResult<Doc>> {
    const current = known && this.stamps.has(known) ? this.newestOf(known) : await this.get(id);
    const first = await this.tryUpdate(id, decide, current);
    if (!("conflict" in first)) return first;
    // A retry that has to wait for others would start from a document that they have replaced.
    const mustWait = this.retries.isBusy(id);
    return this.retries.run(id, async () => this.retry(id, decide, mustWait ? await this.get(id) : first.conflict));
  }

  private newestOf(known: Doc): Doc {
    let newest = known;
    for (let next = this.replacedBy.get(newest); next; next = this.replacedBy.get(newest)) newest = next;
    return newest;
  }

  private async retry(id: string, decide: Update<Doc>, found: Doc | undefined): Promise<UpdateResult<Doc>> {
    let current = found;
    for (let tries = 1; tries <= MAX_TRIES; tries++) {
      const result = await this.tryUpdate(id, decide, current);
      if (!("conflict" in result)) return result;
      if (tries > 2) await pause(Math.random() * 4 * tries);
      current = tries > 2 ? await this.get(id) : result.conflict;
    }
    throw new BelfryError(429, "too-busy", "Too many changes to one item at once. Try again.");
  }

  /** `conflict` is what another writer has stored. */
  private async tryUpdate(
    id: string,
    decide: Update<Doc>,
    current: Doc | undefined,
  ): Promise<UpdateResult<Doc> | { conflict: Doc | undefined }> {
    const next = await decide(current);
    if (!next || next === current) return { written: false, stored: current };
    const result = await this.replace(id, current, next);
    return result.written ? { ...result, before: current } : { conflict: result.stored };
  }

  /** Writes `next`, but only if nobody has changed the item since `current` was read. */
  async replace(id: string, current: Doc | undefined, next: Doc): Promise<WriteResult<Doc>> {
    const before = current && this.stamps.get(current);
    const stamps = stamped(before);
    const item = this.itemOf(id, next, stamps);
    if (!(await this.table.put(item, unchangedSince(before)))) {
      const found = await this.table.get(this.layout.key(id));
      if (!includesWrite(found?.stamps, stamps)) return { written: false, stored: found && this.read(found) };
    }
    this.stamps.set(next, stamps);
    if (current) this.replacedBy.set(current, next);
    this.replacedBy.delete(next);
    return { written: true, stored: next };
  }

  /** Removes the item, unless it has changed since `doc` was read. Returns whether it was removed. */
  async remove(id: string, doc: Doc): Promise<boolean> {
    return this.table.delete(this.layout.key(id), unchangedSince(this.stamps.get(doc)));
  }

  protected read(item: Item): Doc {
    const text = attributeOf(item, "doc");
    const doc = JSON.parse(this.layout.decode?.(text) ?? text) as Doc;
    this.stamps.set(doc, item.stamps);
    return doc;
  }

  protected itemOf(id: string, doc: Doc, stamps: string): Item {
    return { ...this.layout.key(id), ...this.layout.indexes?.(doc, id), stamps, doc: this.encode(doc) };
  }

  private encode(doc: Doc): string {
    const json = JSON.stringify(doc);
    const text = this.layout.encode?.(json) ?? json;
    const size = Buffer.byteLength(text);
    if (size <= MAX_DOCUMENT_BYTES) return text;
    throw new BelfryError(413, "too-large", `Storing this takes ${size} bytes; the most is ${MAX_DOCUMENT_BYTES}.`);
  }
}
