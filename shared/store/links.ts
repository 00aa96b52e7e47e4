import { PREFIX } from "./schema.js";
import type { Table } from "./table.js";

/**
 * Records which tasks depend on a definition. Unlike an index, links can be read as soon as they are written. A link
 * that is out of date does no harm.
 */
export class LinkStore {
  constructor(private readonly table: Table) {}

  async add(definition: string, id: string): Promise<void> {
    await this.table.put({ pk: PREFIX.link + definition, sk: id });
  }

  async remove(definition: string, id: string): Promise<void> {
    await this.table.delete({ pk: PREFIX.link + definition, sk: id });
  }

  async *linkedTo(definition: string): AsyncGenerator<string, void> {
    for await (const { sk } of this.table.query({ pk: PREFIX.link + definition, pageSize: 200 })) yield sk;
  }
}
