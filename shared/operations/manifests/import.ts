import { CONSULTED, noConnection, readSources } from "../../import/index.js";
import { withoutValues } from "../../import/passwords.js";
import type { ImportReply, ImportReport, ImportRequest } from "../../model/api/manifests.js";
import type { Request } from "../context.js";
import { applyManifest } from "./apply.js";
import { exportManifest } from "./export.js";

const EMPTY_REPORT: ImportReport = {
  summary: { asTheyWere: 0, needALook: 0, notImported: 0, otherSkipped: 0 },
  jobs: [],
  warnings: [],
  skipped: [],
  ignored: [],
};

export async function importDefinitions(request: Request, body: ImportRequest): Promise<ImportReply> {
  const { manifest, files = [], dryRun, ...options } = body;
  if (manifest) return { ...EMPTY_REPORT, ...(await applyManifest(request, manifest, dryRun)) };

  const sources = files.map(({ name, text, base64 = "" }) => ({
    name,
    content: text ?? Buffer.from(base64, "base64"),
  }));
  // Until a connection is chosen there is nothing to compare, but the report can be shown.
  const existing = await exportManifest(request, CONSULTED);
  const read = readSources(sources, options, request.clock.now(), existing);
  if (read.lacksConnection && dryRun && !options.connection)
    return { ...read.report, changes: [], unchanged: 0, complete: true };
  if (read.lacksConnection) throw noConnection(options.connection);
  const outcome = await applyManifest(request, read.manifest, dryRun);
  return { ...read.reportAfter(outcome.changes), ...outcome, changes: outcome.changes.map(withoutValues) };
}
