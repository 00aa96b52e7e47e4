import { builtInOf, type Definition, type StoredKind } from "../model/definitions/kinds.js";
import { outboxDueAt } from "../model/follow-up.js";
import { onAgenda } from "./agenda.js";
import { DocumentStore } from "./documents.js";
import { PREFIX } from "./schema.js";
import type { Table } from "./table.js";

/** A connection with an inbox is always due on the agenda. So the tick finds it without a read of its own. */
function hasInbox({ spec, deletedAt }: Definition): boolean {
  return deletedAt === undefined && "inbox" in spec && spec.inbox !== undefined;
}

/** The definitions of one kind. They share a partition, so listing them needs no index and never lags. */
export class DefinitionStore<K extends StoredKind> extends DocumentStore<Definition<K>> {
  constructor(
    table: Table,
    private readonly kind: K,
  ) {
    super(table, {
      key: (name) => ({ pk: PREFIX.definition + kind, sk: name }),
      indexes: (definition, name) => onAgenda(hasInbox(definition) ? 0 : outboxDueAt(definition), name),
    });
  }

  /**
   * Returns the definition in force: the stored one, or undefined if it is a tombstone. If nothing is stored, it
   * returns the built-in definition of that name, if there is one.
   */
  live(name: string, stored: Definition<K> | undefined): Definition<K> | undefined {
    if (stored) return stored.deletedAt === undefined ? stored : undefined;
    const builtIn = builtInOf(this.kind);
    return builtIn?.name === name ? builtIn : undefined;
  }

  async find(name: string): Promise<Definition<K> | undefined> {
    return this.live(name, await this.get(name));
  }

  /** Lists the definitions in order of name, including tombstones. */
  async *stored(after = ""): AsyncGenerator<Definition<K>, void> {
    let builtIn = builtInOf(this.kind);
    if (builtIn && builtIn.name <= after) builtIn = undefined;
    for await (const item of this.table.query({ pk: PREFIX.definition + this.kind, from: after, pageSize: 200 })) {
      if (builtIn && builtIn.name <= item.sk) {
        if (builtIn.name < item.sk) yield builtIn;
        builtIn = undefined;
      }
      if (item.sk !== after) yield this.read(item);
    }
    if (builtIn) yield builtIn;
  }

  async *list(after?: string): AsyncGenerator<Definition<K>, void> {
    for await (const definition of this.stored(after)) if (definition.deletedAt === undefined) yield definition;
  }
}
