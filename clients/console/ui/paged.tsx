import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Listing } from "../../sdk/index.js";
import { PACE } from "../session/api.js";
import { fill } from "../session/reads.js";
import { Button } from "./button.js";
import { Loaded } from "./states.js";

export const PAGE_SIZE = 50;

interface Props<Item> {
  /** Names the list and its filters. When it changes, the list starts again at its first page. */
  name: unknown[];
  list: (signal: AbortSignal) => Listing<Item>;
  size?: number;
  empty: ReactNode;
  children: (items: Item[], total?: number) => ReactNode;
}

export function Paged<Item>(props: Props<Item>): ReactNode {
  return <Pages key={JSON.stringify(props.name)} {...props} />;
}

function Pages<Item>({ name, list, size = PAGE_SIZE, empty, children }: Props<Item>): ReactNode {
  const [cursors, setCursors] = useState<string[]>([]);
  const query = useQuery({
    queryKey: [...name, cursors.at(-1)],
    queryFn: ({ signal }) => fill(list(signal), size, cursors.at(-1)),
    placeholderData: keepPreviousData,
    // A filter that matches little can make each look read far back.
    refetchInterval: ({ state }) => (state.data?.items.length ? PACE.list : PACE.slow),
  });
  const next = query.isPlaceholderData ? null : query.data?.nextCursor;
  return (
    <>
      <Loaded query={query}>{({ items, total }) => (items.length > 0 ? children(items, total) : empty)}</Loaded>
      {(next || cursors.length > 0) && (
        <footer className="pager">
          <span className="muted">Page {cursors.length + 1}</span>
          <Button small disabled={cursors.length === 0} onClick={() => setCursors(cursors.slice(0, -1))}>
            Previous
          </Button>
          <Button small disabled={!next} onClick={() => next && setCursors([...cursors, next])}>
            Next
          </Button>
        </footer>
      )}
    </>
  );
}
