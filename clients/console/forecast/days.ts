import type { ForecastItem } from "../../sdk/index.js";
import { api } from "../session/api.js";
import { grouped } from "../text/grouped.js";
import { addDays, dayOf, instantOf } from "../text/time.js";

const PAGE = 2000;

export interface ForecastScope {
  zone: string;
  script?: string;
  queue?: string;
}

export interface ForecastDay {
  runs: ForecastItem[];
  isCut: boolean;
}

/** A day with more than a page of runs is cut, so that a series of seconds does not hide the rest of the month. */
export async function readDays(
  first: string,
  last: string,
  { zone, ...scope }: ForecastScope,
  signal: AbortSignal,
): Promise<Map<string, ForecastDay>> {
  const days = new Map<string, ForecastDay>();
  const to = instantOf(`${last}T23:59:59`, zone);
  for (let day = first; day <= last; ) {
    const from = new Date(Math.max(Date.parse(instantOf(day, zone)), Date.now())).toISOString();
    if (from > to) break;
    const page = await api.forecast({ ...scope, from, to, skipped: true, limit: PAGE }, { signal }).page();
    const read = [...grouped(page.items, ({ scheduledAt }) => dayOf(scheduledAt, zone))];
    const isCut = page.nextCursor !== null && read.length === 1;
    for (const [key, runs] of read) days.set(key, { runs, isCut });
    const [reached] = read.at(-1) ?? [];
    if (!page.nextCursor || !reached) break;
    day = isCut ? addDays(reached, 1) : reached;
  }
  return days;
}
