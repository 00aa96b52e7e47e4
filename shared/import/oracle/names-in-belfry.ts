import type { Section } from "../../model/manifest.js";
import { baseName, fitName, MAX_NAME_LENGTHS, maxNameLengthIn, tagOf } from "../names.js";
import type { JobSession } from "./body.js";
import { type Catalog, type CatalogItem, type ItemKind, inSchemaOf, objectName, programsRunBy } from "./catalog.js";
import { nameApart } from "./stored-jobs.js";

/** A script that a program or chain becomes. */
interface Script {
  item: CatalogItem;
  name: string;
  session: JobSession;
}

const SECTION_OF: Record<ItemKind, Section> = {
  job: "series",
  program: "scripts",
  chain: "scripts",
  schedule: "calendars",
  "job class": "queues",
  window: "windows",
  group: "groups",
  destination: "connections",
  "file watcher": "triggers",
  resource: "resources",
  incompatibility: "resources",
};

/** Rules name calendars without a schema, and Oracle keeps classes, windows and destinations in SYS. */
function wanted(section: Section, name: string): string {
  return section === "scripts" ? name : baseName(name);
}

function runsSql({ kind, fields }: CatalogItem): boolean {
  return !/^\s*EX/i.test(String(fields.values.get(`${kind}_type`)?.value));
}

/** What Oracle's objects are called in Belfry, whether these files make them or an earlier import did. */
export class Names {
  private readonly given: Map<CatalogItem, string>;
  /** A program's owner, or if the files do not give that, the owner of the first job that runs it. */
  private readonly owners = new Map<CatalogItem, string | undefined>();
  /** For each program and chain, its scripts by their session. */
  private readonly scriptsOf = new Map<CatalogItem, Map<string, Script>>();
  private readonly hasPlainScript = new Set<CatalogItem>();
  private readonly requested: Script[] = [];

  constructor(private readonly catalog: Catalog) {
    const items = [...catalog.items];
    for (const job of items.filter(({ kind }) => kind === "job")) {
      for (const program of programsRunBy(catalog, job)) {
        this.owners.set(program, this.owners.get(program) ?? program.owner ?? job.owner);
      }
    }
    this.given = nameApart(catalog, (item) => this.ownerOf(item));
    for (const item of items) {
      const { kind } = item;
      if (kind === "job" || kind === "file watcher") continue;
      const section = SECTION_OF[kind];
      const name = wanted(section, this.of(item));
      // A destination is not imported. Its jobs need a connection that Belfry has already.
      if (kind === "destination") this.given.set(item, fitName(name, MAX_NAME_LENGTHS.other));
      else this.given.set(item, catalog.imported.claim(section, name, item.fields.place));
    }
  }

  private ownerOf(item: CatalogItem): string | undefined {
    return this.owners.get(item) ?? item.owner;
  }

  /**
   * The script that runs a program or chain in a job's session. The first session of its own schema gets the plain
   * name, and any other gets a copy.
   */
  scriptFor(item: CatalogItem, wantedSession: JobSession): string {
    const owner = this.ownerOf(item);
    const session = runsSql(item) ? { ...wantedSession, schema: wantedSession.schema ?? owner } : { schema: owner };
    const scripts = this.scriptsOf.get(item) ?? new Map<string, Script>();
    this.scriptsOf.set(item, scripts);
    const key = JSON.stringify([session.schema, session.timeZone]);
    const known = scripts.get(key);
    if (known) return known.name;
    const plain = this.of(item);
    const isCopy = session.schema !== owner || this.hasPlainScript.has(item);
    const parts = [
      plain,
      session.schema !== owner && session.schema,
      (session.timeZone ?? session.schema === owner) && tagOf(key),
    ];
    const copy = fitName(parts.filter(Boolean).join("_"), MAX_NAME_LENGTHS.scripts);
    const name = isCopy ? this.catalog.imported.claim("scripts", copy, item.fields.place) : plain;
    if (!isCopy) this.hasPlainScript.add(item);
    scripts.set(key, { item, name, session });
    this.requested.push({ item, name, session });
    return name;
  }

  /** Each script to be made. Making a chain's script asks for those of its steps, which then follow. */
  *scripts(): Generator<Script> {
    const { requested } = this;
    const items = [...this.catalog.items];
    const unused = ["chain", "program"].flatMap((kind) => items.filter((item) => item.kind === kind));
    let done = 0;
    for (const item of unused) {
      while (done < requested.length) yield requested[done++] as Script;
      if (!this.hasPlainScript.has(item)) this.scriptFor(item, {});
    }
    while (done < requested.length) yield requested[done++] as Script;
  }

  of(item: CatalogItem): string {
    return this.given.get(item) ?? item.name;
  }

  referredTo(text: string, kinds: [ItemKind, ...ItemKind[]], from?: CatalogItem): string {
    const item = this.catalog.find(text, kinds, from);
    if (item) return this.of(item);
    const section = SECTION_OF[kinds[0]];
    const longest = maxNameLengthIn(section);
    const name = objectName(text);

    // An earlier import gave a script its schema if another schema's had the plain name.
    const owned = from?.owner && name === baseName(name) ? `${from.owner}.${name}` : inSchemaOf(from, name);
    const spellings = [owned, name, baseName(name)].map((each) => fitName(wanted(section, each), longest));
    if (section === "calendars") spellings.splice(0, 1, fitName(owned, longest));
    return spellings.find((each) => this.catalog.imported.existing(section, each)) ?? spellings[1] ?? name;
  }
}
