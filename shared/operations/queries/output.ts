import { formatInstant } from "../../calendar/index.js";
import type { OutputQuery, PageQuery } from "../../model/api/queries.js";
import type { Destination, OutputLine, Page } from "../../model/api/views.js";
import { notFoundAt } from "../../model/errors.js";
import { hasEnded } from "../../model/task/task.js";
import type { Request } from "../context.js";
import { fillPage, positionIn } from "../paging.js";
import { findLastStarted, readableTask } from "../tasks/find.js";

const MAX_PAGE_BYTES = 2_000_000;

/** While the task is open, each page with lines has a cursor, from which a reader can follow what comes later. */
export async function readOutput(request: Request, reference: string, query: OutputQuery): Promise<Page<OutputLine>> {
  const { output } = request.store;
  const { destination, limit } = query;
  const task = await readableTask(request, reference, undefined, findLastStarted);
  if (!(await output.hasDestination(task.id, destination))) {
    throw notFoundAt("OSC-10071", "destination", `Task ${task.id} has no destination "${destination}".`);
  }
  const items: OutputLine[] = [];
  let [bytes, hasMore] = [0, !hasEnded(task)];
  for await (const { line, at, text } of output.lines(task.id, destination, Number(query.cursor ?? 0))) {
    if (items.length === limit || bytes > MAX_PAGE_BYTES) {
      hasMore = true;
      break;
    }
    items.push({ line, at: formatInstant(at), text });
    bytes += Buffer.byteLength(JSON.stringify(text));
  }
  const last = items.at(-1);
  return { items, nextCursor: hasMore && last ? String(last.line) : null };
}

export async function listDestinations(
  request: Request,
  reference: string,
  query: PageQuery,
): Promise<Page<Destination>> {
  const { output } = request.store;
  const { id } = await readableTask(request, reference, undefined, findLastStarted);
  return fillPage(output.destinations(id, positionIn(query.cursor)), query.limit, String, (names) =>
    Promise.all(names.map(async (name) => ({ name, ...(await output.extent(id, name)) }))),
  );
}
