import type { ExportQuery } from "../../shared/model/api/manifests.js";
import type { Manifest } from "../../shared/model/manifest.js";
import type { CallFunction } from "./retry.js";
import type { CallOptions } from "./transport.js";

const PAGE_SIZE = 1000;

/** An export of any size, page by page. Of a job that comes twice, the later is kept. */
export async function fetchExport(
  call: CallFunction,
  { sections, limit = PAGE_SIZE }: Omit<ExportQuery, "cursor"> = {},
  options?: CallOptions,
): Promise<Manifest> {
  const parts: Record<string, Record<string, unknown>> = {};
  const notes = new Set<string>();
  for (let cursor: string | undefined; ; ) {
    const page = await call("exportDefinitions", { ...options, query: { sections, limit, cursor } });
    const { version, notes: more = [], nextCursor, ...rest } = page;
    for (const note of more) notes.add(note);
    // A job that was changed between two pages may have moved from one of these sections to the other.
    for (const name of Object.keys(page.jobs ?? {})) delete parts.series?.[name];
    for (const name of Object.keys(page.series ?? {})) delete parts.jobs?.[name];
    for (const [name, part] of Object.entries(rest)) parts[name] = { ...parts[name], ...part };
    if (!nextCursor) return { version, ...(notes.size > 0 && { notes: [...notes].sort() }), ...parts };
    cursor = nextCursor;
  }
}
