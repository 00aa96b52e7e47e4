import type { QueryOf, ReplyOf } from "../../shared/model/api/endpoints.js";
import type { RouteName } from "../../shared/model/api/routes.js";
import type { Page } from "../../shared/model/api/views.js";
import type { CallFunction } from "./retry.js";
import type { CallInput } from "./transport.js";

export type Query<Name extends RouteName> = Partial<QueryOf<Name>>;
export type ItemOf<Name extends RouteName> = ReplyOf<Name> extends Page<infer Item> ? Item : never;

/** A list that is fetched as it is read. `for await` goes through all pages; a query's `limit` is the page size. */
export class Listing<Item, Reply extends Page<Item> = Page<Item>> implements AsyncIterable<Item> {
  constructor(private readonly read: (cursor?: string) => Promise<Reply>) {}

  /** The first page, or the one that a `nextCursor` points to. A page can be empty and still have a next. */
  page(cursor?: string): Promise<Reply> {
    return this.read(cursor);
  }

  async all(): Promise<Item[]> {
    const items: Item[] = [];
    for await (const item of this) items.push(item);
    return items;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Item> {
    let cursor: string | undefined;
    do {
      const page = await this.read(cursor);
      yield* page.items;
      cursor = page.nextCursor ?? undefined;
    } while (cursor !== undefined);
  }
}

export function listing<Name extends RouteName, Item = ItemOf<Name>>(
  call: CallFunction,
  name: Name,
  input: CallInput<Name> = {},
): Listing<Item> {
  return new Listing(async (cursor) => {
    const paged = cursor === undefined ? input : { ...input, query: { ...input.query, cursor } };
    return (await call(name, paged as CallInput<Name>)) as Page<Item>;
  });
}
