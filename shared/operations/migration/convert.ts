import pMap from "p-map";
import { readCatalog } from "../../import/catalog/read-catalog.js";
import type { ImportSettings } from "../../import/import-result.js";
import type { ImportOutput } from "../../import/index.js";
import { localName } from "../../import/order.js";
import { type Body, holdsJobs, keyOf, type Manifest, type Section } from "../../model/manifest.js";
import type { CatalogJob } from "../../model/migration/catalog.js";
import { qualify } from "../../model/names.js";
import { FAN_OUT, type Request } from "../context.js";
import { bodyOf } from "../manifests/bodies.js";
import { findJob } from "../tasks/find-job.js";

/**
 * Runs the importer on one page of jobs. An export of all that Belfry has would take too long for each page. So the
 * importer's look-ups are noted and loaded, and it runs again until none of them finds anything new.
 */
export async function convertJobs(
  request: Request,
  jobs: CatalogJob[],
  settings: ImportSettings,
  runOn: string | undefined,
): Promise<ImportOutput> {
  const existing: Manifest = { version: 1 };
  const loaded = new Set<string>();
  let wanted: { section: Section; name: string }[] = [];
  const onLookUp = (section: Section, name: string): void => {
    if (!loaded.has(keyOf({ section, name }))) wanted.push({ section, name });
    loaded.add(keyOf({ section, name }));
  };
  onLookUp("connections", settings.connection);
  for (let output: ImportOutput | undefined; ; ) {
    const bodies = await pMap(wanted, ({ section, name }) => load(request, section, name), FAN_OUT);
    if (output && !bodies.some(Boolean)) return output;
    for (const [index, { section, name }] of wanted.entries()) {
      const body = bodies[index];
      if (body) existing[section] = { ...existing[section], [name]: body };
    }
    wanted = [];
    output = readCatalog(jobs, { ...settings, existing, onLookUp }, runOn);
  }
}

/** Of a job, the importer needs only what tells it apart from another of its name. */
async function load({ store, caller }: Request, section: Section, name: string): Promise<Body | undefined> {
  if (holdsJobs(section)) {
    const job = section === "series" ? await findJob(store, name) : undefined;
    return job && { script: localName(job.script, caller.name), labels: job.options.labels };
  }
  const definition = await store.definitions(section).find(section === "scripts" ? qualify(name, caller.name) : name);
  return definition && bodyOf(definition);
}
