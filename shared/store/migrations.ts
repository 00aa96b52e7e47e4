import type { MigrationLink, MigrationSource } from "../model/migration/record.js";
import { DocumentStore } from "./documents.js";
import { PREFIX } from "./schema.js";
import type { Table } from "./table.js";

/** The documents of one partition, in the order of their ids. */
class ListedDocuments<Doc extends object> extends DocumentStore<Doc> {
  constructor(
    table: Table,
    private readonly pk: string,
  ) {
    super(table, { key: (sk) => ({ pk, sk }) });
  }

  async *list(after = ""): AsyncGenerator<Doc, void> {
    for await (const item of this.table.query({ pk: this.pk, from: after, pageSize: 200 }))
      if (item.sk !== after) yield this.read(item);
  }
}

export class MigrationStore {
  /** By the name of their connection. */
  readonly sources: ListedDocuments<MigrationSource>;

  constructor(private readonly table: Table) {
    this.sources = new ListedDocuments(table, PREFIX.migration);
  }

  /** By the jobs' ids at the source. */
  links(source: string): ListedDocuments<MigrationLink> {
    return new ListedDocuments(this.table, PREFIX.migration + source);
  }
}
