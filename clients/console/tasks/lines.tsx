import { useQueries } from "@tanstack/react-query";
import { useVirtualizer } from "@tanstack/react-virtual";
import { memo, type ReactNode, useLayoutEffect, useRef, useState } from "react";
import type { OutputLine } from "../../sdk/index.js";
import { api, messageOf, PACE, queries } from "../session/api.js";
import { useZone } from "../session/preferences.js";
import { fill } from "../session/reads.js";
import { wallTime } from "../text/time.js";
import { withoutEscapes } from "../text/words.js";
import { Button } from "../ui/button.js";
import { Notice } from "../ui/layout.js";

const ROW_PX = 20;
const MIN_ROWS = 10;
const BLOCK = 500;
/** Browsers cap an element's height, so longer output is scrolled through one part at a time. */
const PART = 500_000;

interface Source {
  taskId: string;
  destination: string;
  total: number;
}

/** Reads only the blocks in sight, and of a growing block only its new lines. Others leave memory after a while. */
function useBlocks({ taskId, destination, total }: Source, indexes: number[]): [Map<number, OutputLine[]>, unknown] {
  const blocks = [...new Set(indexes.map((index) => Math.floor(index / BLOCK)))];
  const results = useQueries({
    queries: blocks.map((block) => {
      const queryKey = ["lines", taskId, destination, block];
      const size = Math.min(total - block * BLOCK, BLOCK);
      const known = (): OutputLine[] => queries.getQueryData(queryKey) ?? [];
      return {
        queryKey,
        async queryFn({ signal }: { signal: AbortSignal }): Promise<OutputLine[]> {
          const had = known();
          if (had.length >= size) return had;
          const query = { destination, cursor: String(block * BLOCK + had.length), limit: BLOCK - had.length };
          const { items } = await fill(api.tasks.output(taskId, query, { signal }), size - had.length);
          return [...had, ...items].slice(0, BLOCK);
        },
        staleTime: Infinity,
        gcTime: PACE.slow,
        structuralSharing: false,
        refetchInterval: () => known().length < size && (queries.getQueryState(queryKey)?.error ? PACE.list : 100),
      };
    }),
  });
  return [
    new Map(blocks.map((block, at) => [block, results[at]?.data ?? []])),
    results.find(({ error }) => error)?.error,
  ];
}

export function Lines({ found, ...source }: Source & { found?: { line: number } }): ReactNode {
  const { total } = source;
  const box = useRef<HTMLElement>(null);
  const zone = useZone();
  /** The part in view; none while the view follows the last line. */
  const [pinned, setPinned] = useState<number>();
  const lastPart = Math.floor(Math.max(total - 1, 0) / PART);
  const part = pinned ?? lastPart;
  const count = Math.min(total - part * PART, PART);
  const rows = useVirtualizer({ count, getScrollElement: () => box.current, estimateSize: () => ROW_PX, overscan: 15 });
  const indexes = rows.getVirtualItems().map(({ index }) => part * PART + index);
  const [blocks, error] = useBlocks(source, indexes);

  useLayoutEffect(() => {
    if (pinned === undefined) box.current?.scrollTo({ top: count * ROW_PX });
  }, [pinned, count]);

  const shownMatch = useRef(found);
  useLayoutEffect(() => {
    if (!found || shownMatch.current === found) return;
    const itsPart = Math.floor((found.line - 1) / PART);
    if (pinned !== itsPart) return setPinned(itsPart);
    shownMatch.current = found;
    box.current?.scrollTo({ top: ((found.line - 1) % PART) * ROW_PX - box.current.clientHeight / 2 });
  }, [found, pinned]);

  function scrolled({ scrollTop, scrollHeight, clientHeight }: HTMLElement): void {
    const isAtEnd = part === lastPart && scrollHeight - scrollTop - clientHeight < 1.5 * ROW_PX;
    setPinned(isAtEnd ? undefined : part);
  }

  return (
    <div className="output">
      {Boolean(error) && <Notice tone="red">{messageOf(error)} The console keeps trying.</Notice>}

      <section
        ref={box}
        className="lines"
        style={{ maxHeight: Math.max(count + 2, MIN_ROWS) * ROW_PX }}
        // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
        tabIndex={0}
        aria-label="Output"
        onScroll={({ currentTarget }) => scrolled(currentTarget)}
      >
        <div style={{ height: count * ROW_PX, paddingTop: ((indexes[0] ?? 0) % PART) * ROW_PX }}>
          {indexes.map((index) => (
            <Line
              key={index}
              number={index + 1}
              digits={String(total).length}
              line={blocks.get(Math.floor(index / BLOCK))?.[index % BLOCK]}
              isFound={found?.line === index + 1}
              zone={zone}
            />
          ))}
        </div>
      </section>
      <div className="row">
        {part > 0 && (
          <Button small onClick={() => setPinned(part - 1)}>
            Earlier lines
          </Button>
        )}
        {part < lastPart && (
          <Button small onClick={() => setPinned(part + 1)}>
            Later lines
          </Button>
        )}
        {pinned !== undefined && (
          <Button small onClick={() => setPinned(undefined)}>
            Go to the end
          </Button>
        )}
      </div>
    </div>
  );
}

const Line = memo(function Line(props: {
  number: number;
  digits: number;
  line?: OutputLine;
  isFound: boolean;
  zone: string;
}): ReactNode {
  const { number, digits, line, isFound, zone } = props;
  return (
    <div className={isFound ? "line found" : "line"}>
      <span className="gutter">
        {String(number).padStart(digits)} <time dateTime={line?.at}>{line && wallTime(line.at, zone).slice(11)}</time>
      </span>
      {line ? <span>{withoutEscapes(line.text)}</span> : <i />}
    </div>
  );
});
