import type { Body } from "../../model/manifest.js";
import { nameJobs, type SourceJob, type StoredProgram } from "../identity.js";
import type { ImportResult } from "../import-result.js";
import { baseName, fitName, fitSeriesName, MAX_NAME_LENGTHS } from "../names.js";
import { storedSqlScript } from "../stored-jobs.js";
import { type Catalog, type CatalogItem, programsRunBy } from "./catalog.js";

/** The script that shows where the job of this name in Belfry came from. */
function scriptOfStoredJob(imported: ImportResult, given: string): Body | undefined {
  const trigger = imported.existing("triggers", fitName(given, MAX_NAME_LENGTHS.other))?.task as Body | undefined;
  const script = (imported.existingJob(fitSeriesName(given)) ?? trigger)?.script;
  return storedSqlScript(
    imported,
    typeof script === "string" ? script.toUpperCase() : fitName(given, MAX_NAME_LENGTHS.scripts),
  );
}

/** The SQL that a job, program or chain starts with, as its script would have it. */
function sqlOf(catalog: Catalog, item: CatalogItem): string | undefined {
  for (const { kind, fields } of [item, ...programsRunBy(catalog, item)]) {
    const [type, action] = ["type", "action"].map((field) => fields.values.get(`${kind}_${field}`)?.value);
    if (typeof action !== "string" || /^\s*(EX|CHAIN)/i.test(String(type))) continue;
    return /STORED/i.test(String(type)) ? action.trim().replace(/;$/, "") : action;
  }
  return undefined;
}

/** A schedule gets its owner's name too if Belfry's calendar of its plain name serves another schema's jobs. */
function nameSchedules(catalog: Catalog, names: Map<CatalogItem, string>): void {
  const { imported } = catalog;
  const schemas = new Map<unknown, Set<string>>();
  for (const series of Object.values(imported.settings.existing?.series ?? {})) {
    const calendar = (series?.schedule as Body | undefined)?.calendar;
    const program = calendar && storedSqlScript(imported, String(series?.script).toUpperCase())?.program;
    const schema = (program as StoredProgram | undefined)?.session?.schema;
    if (schema) schemas.set(calendar, (schemas.get(calendar) ?? new Set<string>()).add(schema));
  }
  for (const item of catalog.items) {
    if (item.kind !== "schedule" || !item.owner) continue;
    const [plain, owned] = [baseName(item.name), `${item.owner}_${baseName(item.name)}`];
    const isOfOthers = schemas.get(fitName(plain, MAX_NAME_LENGTHS.other))?.has(item.owner) === false;
    const hasOwnJobs = () => [...catalog.items].some(({ kind, owner }) => kind === "job" && owner === item.owner);
    if (imported.existing("calendars", fitName(owned, MAX_NAME_LENGTHS.other)) || (isOfOthers && hasOwnJobs()))
      names.set(item, owned);
  }
}

/** Names for jobs, programs, chains and schedules that keep them apart from those of other schemas and connections in Belfry. */
export function nameApart(
  catalog: Catalog,
  ownerOf: (item: CatalogItem) => string | undefined,
): Map<CatalogItem, string> {
  const { imported } = catalog;
  const names = new Map<CatalogItem, string>();
  const nameAll = (section: "series" | "scripts", scriptOf: (name: string) => Body | undefined): void => {
    const kinds = section === "series" ? ["job"] : ["program", "chain"];
    const sources = [...catalog.items]
      .filter(({ kind, fields }) => kinds.includes(kind) && !fields.has("destination_name"))
      .map((item): SourceJob & { item: CatalogItem } => ({
        item,
        // Which of two namesakes has the plain name depends on the order of the files, unless Belfry has them.
        name: scriptOf(item.givenName) && !scriptOf(item.name) ? item.givenName : item.name,
        connection: imported.settings.connection,
        schema: ownerOf(item) ?? programsRunBy(catalog, item).map(ownerOf).find(Boolean),
        statement: sqlOf(catalog, item),
        place: item.fields.place,
      }));
    for (const [{ item }, name] of nameJobs(imported, sources, { section, scriptOf })) names.set(item, name);
  };
  nameAll("series", (name) => scriptOfStoredJob(imported, name));
  nameAll("scripts", (name) => storedSqlScript(imported, fitName(name, MAX_NAME_LENGTHS.scripts)));
  nameSchedules(catalog, names);
  return names;
}
