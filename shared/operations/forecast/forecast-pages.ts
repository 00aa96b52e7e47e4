import * as z from "zod";
import type { Instant } from "../../calendar/index.js";
import { may } from "../../model/access.js";
import type { ForecastQuery } from "../../model/api/queries.js";
import type { ForecastItem, Page } from "../../model/api/views.js";
import { MINUTE } from "../../model/clock.js";
import type { ForecastEntry } from "../../model/forecast.js";
import { derivedId, randomId } from "../../model/ids.js";
import type { Request } from "../context.js";
import type { Lookups } from "../lookups.js";
import { cursorAt, fillPage, positionIn } from "../paging.js";

// To go on from a cursor, a forecast has to read all earlier tasks again, because any of them may recur. Doing that for
// each page would be quadratic. So a request that has read many tasks stores the runs of several pages.

const KEPT_MS = 5 * MINUTE;
const MIN_TASKS_READ = 200;
const RUNS_PER_TASK_READ = 8;
const MAX_STORED_RUNS = 200_000;

/** A place in the runs that were stored. */
export interface Bookmark {
  token: string;
  expiresAt: Instant;
  index: number;
}

const bookmarkSchema = z
  .tuple([z.string(), z.coerce.number(), z.coerce.number().int().min(0)])
  .transform(([token, expiresAt, index]): Bookmark => ({ token, expiresAt, index }));

/** A cursor always holds the position too, so that it still works when the stored runs have expired. */
export function readCursor(cursor: string | undefined): { after: string; bookmark?: Bookmark } {
  const [after = "", ...rest] = (positionIn(cursor) ?? "").split("/");
  return { after, bookmark: bookmarkSchema.safeParse(rest).data };
}

/** Another user, or another query, gets another id from the same cursor, and so finds nothing stored. */
function idOf({ caller }: Request, query: ForecastQuery, { token, expiresAt }: Bookmark): string {
  const { from, to, script, queue, series, label, skipped } = query;
  return derivedId(caller.name, token, expiresAt, JSON.stringify([from, to, script, queue, series, label, skipped]));
}

/** Returns how many runs to store, in whole pages, or 0 if reading the tasks again for the next page is as cheap. */
export function runsToStore(tasksRead: number, limit: number): number {
  const pages = Math.floor(Math.min(tasksRead * RUNS_PER_TASK_READ, MAX_STORED_RUNS) / limit);
  return tasksRead >= MIN_TASKS_READ && pages > 1 ? pages * limit : 0;
}

/** Stores up to `count` runs. It stops early once half of the request's remaining time is used. */
export async function storeRuns(
  request: Request,
  query: ForecastQuery,
  runs: AsyncIterable<ForecastEntry>,
  count: number,
): Promise<Bookmark> {
  const { store, clock, deadline } = request;
  const stopAt = (clock.now() + deadline) / 2;
  async function* entries(): AsyncGenerator<ForecastEntry, void> {
    let [previous, taken]: [ForecastEntry | undefined, number] = [undefined, 0];
    for await (const run of runs) {
      if (previous) {
        yield previous;
        if (++taken === count || clock.now() > stopAt) return;
      }
      previous = run;
    }
    if (previous) yield { ...previous, isLast: true };
  }
  const bookmark = { token: randomId(), expiresAt: clock.now() + KEPT_MS, index: 0 };
  await store.forecastRuns.write(idOf(request, query, bookmark), entries(), bookmark.expiresAt);
  return bookmark;
}

/** Returns the page that begins at the bookmark, or undefined if it is not stored. */
export async function storedPage(
  request: Request,
  lookups: Lookups,
  query: ForecastQuery,
  bookmark: Bookmark,
): Promise<Page<ForecastItem> | undefined> {
  const { store, caller, clock } = request;
  const { token, expiresAt, index } = bookmark;
  if (clock.now() >= expiresAt) return undefined;
  const read: ForecastEntry[] = [];
  async function* entries(): AsyncGenerator<ForecastEntry & { next: number }, void> {
    for await (const entry of store.forecastRuns.read(idOf(request, query, bookmark), index)) {
      yield { ...entry, next: index + read.push(entry) };
    }
  }
  // The caller may have lost a privilege since the runs were stored.
  const ifVisible = async ({ item, owner }: ForecastEntry): Promise<ForecastItem | undefined> => {
    const script = await lookups.script(`${item.scriptOwner}.${item.script}`);
    return may(caller, { to: "see-task", script, taskOwner: owner }) ? item : undefined;
  };
  const page = await fillPage(
    entries(),
    query.limit,
    ({ position, next }) => [position, token, expiresAt, next].join("/"),
    (chunk) => Promise.all(chunk.map(ifVisible)),
  );
  const last = read.at(-1);
  if (!last) return undefined;
  return page.nextCursor !== null || last.isLast ? page : { ...page, nextCursor: cursorAt(last.position) };
}
