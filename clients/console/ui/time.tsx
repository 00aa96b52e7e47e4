import type { ReactNode } from "react";
import { useZone } from "../session/preferences.js";
import { createStore, useStore } from "../session/store.js";
import { formatDistance, formatSpan, formatTime } from "../text/time.js";

const clock = createStore(Date.now());
setInterval(() => document.hidden || clock.set(Date.now()), 1000);

export function useNow(): number {
  return useStore(clock);
}

export function Time({ at, zone }: { at: string | null | undefined; zone?: string }): ReactNode {
  const shown = useZone();
  if (!at) return <span className="muted">–</span>;
  return (
    <time dateTime={at} title={at}>
      {formatTime(at, zone ?? shown)}
    </time>
  );
}

export function Distance({ at }: { at: string }): ReactNode {
  return (
    <time dateTime={at} title={formatTime(at, useZone())}>
      {formatDistance(at, useNow())}
    </time>
  );
}

/** From a start to its end, or to now while there is none. */
export function TimeSpan({ startedAt, endedAt }: { startedAt: string | null; endedAt: string | null }): ReactNode {
  if (!startedAt) return <span className="muted">–</span>;
  return endedAt ? formatSpan(Date.parse(endedAt) - Date.parse(startedAt)) : <Since at={startedAt} />;
}

function Since({ at }: { at: string }): ReactNode {
  return formatSpan(Math.max(useNow() - Date.parse(at), 1000));
}
