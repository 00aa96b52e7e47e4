import { type Command, Option } from "commander";
import type { Listing, Page } from "../sdk/index.js";
import { type Columns, table } from "./layout.js";
import { answer, wantsJson } from "./print.js";
import { count } from "./values.js";

const MAX_PAGE_ITEMS = 1000;

export function addPaging(command: Command): Command {
  return command
    .option("-n, --limit <n>", "the most rows", count, 50)
    .addOption(new Option("--all", "every row").conflicts("limit"))
    .option("--cursor <text>", "go on from the nextCursor of an earlier --json");
}

/** Prints as many rows as the flags ask for. No page is larger than what is missing, so the cursor skips none. */
export async function answerRows<Row>(
  command: Command,
  list: (limit: number) => Listing<Row>,
  columns: Columns<Row>,
  whenEmpty: string,
): Promise<void> {
  const { limit, all, cursor } = command.opts<{ limit: number; all?: boolean; cursor?: string }>();
  const most = all ? Number.POSITIVE_INFINITY : limit;
  let rows: Page<Row> = { items: [], nextCursor: cursor ?? null };
  do {
    const page = await list(Math.min(most - rows.items.length, MAX_PAGE_ITEMS)).page(rows.nextCursor ?? undefined);
    // A page can have more fields, such as the total of a list of jobs.
    rows = { ...page, items: rows.items.concat(page.items) };
  } while (rows.nextCursor !== null && rows.items.length < most);
  answer(command, rows, ({ items }) => table(items, columns, whenEmpty));
  if (rows.nextCursor !== null && !wantsJson(command)) console.error("There is more: use --all or --limit.");
}

/** Prints a whole list, in the shape of the API's lists. */
export function answerList<Row>(command: Command, items: Row[], columns: Columns<Row>, whenEmpty: string): void {
  answer(command, { items, nextCursor: null }, () => table(items, columns, whenEmpty));
}
