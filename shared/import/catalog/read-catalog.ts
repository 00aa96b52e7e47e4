import type { CatalogJob } from "../../model/migration/catalog.js";
import { SourceError, UNNAMED_JOB } from "../findings.js";
import { ImportResult, type ImportSettings } from "../import-result.js";
import { finishImport, finishReading, type ImportOutput, type Readers, readersFor } from "../index.js";
import { MysqlReader } from "../mysql/reader.js";
import { PlsqlReader } from "../oracle/reader.js";
import { SourceScanner } from "../sql/scanner.js";

/**
 * Gives the jobs that were read from a live database to the readers of files. Each job is a file of its own, named as
 * the job is at the source, so a finding's `file` says which job it is about.
 */
export function readCatalog(jobs: CatalogJob[], settings: ImportSettings, runOn: string | undefined): ImportOutput {
  const imported = new ImportResult(settings);
  const readers = readersFor(imported);
  const read = new Set<string>();
  for (const { sourceName, scheduler, details } of jobs) {
    const place = { file: sourceName, line: 1 };
    if (details?.cronRow) readers.cronJobs.add(details.cronRow, place);
    for (const { name, text } of details?.files ?? []) {
      if (read.has(name)) continue;
      read.add(name);
      try {
        readFile(new SourceScanner(name, text), scheduler === "mysql", imported, readers);
      } catch (error) {
        if (!(error instanceof SourceError)) throw error;
        imported.skip(place, error.detail, UNNAMED_JOB);
      }
    }
  }
  finishReading(readers);
  return finishImport(imported, [...read], runOn);
}

/** The dialect is known, so nothing in a body can be taken for a sign of another, or for a client's prompt. */
function readFile(
  scanner: SourceScanner,
  isMysql: boolean,
  imported: ImportResult,
  { events, packages }: Readers,
): void {
  scanner.dialect = isMysql ? "mysql" : "oracle";
  if (!isMysql) packages.startFile(scanner.source);
  const reader = isMysql ? new MysqlReader(scanner, imported, events) : new PlsqlReader(scanner, imported, packages);
  while (scanner.skipBlank()) if (!reader.statement()) throw new SourceError(scanner.place, "This is not understood.");
  if (reader instanceof PlsqlReader) reader.finish();
}
