import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { QueueUse } from "../../../shared/model/api/views.js";
import type { Definition, Kind, Listing, Page } from "../../sdk/index.js";
import { api, PACE } from "./api.js";

/** Only some lists count all that match. */
export type CountedPage<Item> = Page<Item> & { total?: number };

/** A narrow filter gives short or empty pages, so this reads on until it has `least` items or the list ends. */
export async function fill<Item>(listing: Listing<Item>, least: number, cursor?: string): Promise<CountedPage<Item>> {
  const items: Item[] = [];
  let nextCursor = cursor ?? null;
  let total: number | undefined;
  do {
    const page: CountedPage<Item> = await listing.page(nextCursor ?? undefined);
    items.push(...page.items);
    ({ nextCursor, total } = page);
  } while (nextCursor !== null && items.length < least);
  return { items, nextCursor, total };
}

export function useDefinitions<K extends Kind>(kind: K, isLive = false): UseQueryResult<Definition<K>[]> {
  return useQuery({
    queryKey: ["definitions", kind],
    queryFn: ({ signal }) => api.definitions(kind).list({ limit: 1000 }, { signal }).all(),
    refetchInterval: isLive && PACE.slow,
  });
}

export function useDefinition<K extends Kind>(kind: K, name: string, isLive = false): UseQueryResult<Definition<K>> {
  return useQuery({
    queryKey: ["definition", kind, name],
    queryFn: ({ signal }) => api.definitions(kind).get(name, { signal }),
    refetchInterval: isLive && PACE.slow,
  });
}

export function useQueueUse(): UseQueryResult<QueueUse[]> {
  return useQuery({
    queryKey: ["queue-use"],
    queryFn: async ({ signal }) => (await api.call("queueUse", { signal })).items,
    refetchInterval: PACE.list,
  });
}

export function useSettings(): UseQueryResult<Awaited<ReturnType<typeof api.settings.get>>> {
  return useQuery({
    queryKey: ["settings"],
    queryFn: ({ signal }) => api.settings.get({ signal }),
    refetchInterval: PACE.slow,
  });
}
