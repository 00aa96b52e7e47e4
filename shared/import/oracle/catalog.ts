import { ImportRefusal, type Place } from "../findings.js";
import type { ImportResult } from "../import-result.js";
import { baseName } from "../names.js";
import type { PackageCall } from "./call.js";
import type { Attributes } from "./fields.js";
import { identifier } from "./session.js";

export type ItemKind =
  | "job"
  | "program"
  | "schedule"
  | "job class"
  | "window"
  | "group"
  | "chain"
  | "file watcher"
  | "destination"
  | "resource"
  | "incompatibility";

/** The other kinds belong to SYS, whoever makes them. */
const OWNED: ItemKind[] = ["job", "program", "schedule", "chain", "file watcher"];

export interface Mail {
  fields: Attributes;
  recipients: string[];
  events: string[];
}

/** One of DBMS_SCHEDULER's objects, as the statements so far have left it. */
export interface CatalogItem {
  kind: ItemKind;
  name: string;
  /** As the statement that made it has it. `name` may have a schema added. */
  givenName: string;
  /** Whose session made it, if the files say. */
  schema?: string;
  /** The schema in its name or else the session's, as the database spells it. */
  owner?: string;
  fields: Attributes;
  enabled: boolean;
  /** A program's arguments, a job's values for them, or a chain's steps. */
  parts: Map<string, Attributes>;
  rules: Attributes[];
  members: string[];
  mails: Mail[];
  /** The units that this job or program needs of each resource or incompatibility. 0 takes a need away. */
  constraints: Map<CatalogItem, number>;
}

/** Upper case, without quotes, and without the schema if that is SYS or the user's own. */
export function objectName(text: string): string {
  const parts = text.split(".").map((part) => part.replaceAll('"', "").trim().toUpperCase());
  return parts.filter((part, index) => index === parts.length - 1 || (part !== "" && part !== "SYS")).join(".");
}

export function namesIn(list: string | undefined): string[] {
  return (list ?? "").split(",").map(objectName).filter(Boolean);
}

/** The schema that a name starts with, as the database spells it. */
function schemaIn(text: string): string | undefined {
  const written = /^\s*("[^"]*"|[^".]*)\s*\./.exec(text)?.[1];
  return (written && identifier(written)) || undefined;
}

/** A call names an object that no statement so far has made. */
export class MissingObject extends ImportRefusal {
  constructor(
    readonly objectName: string,
    reason: string,
  ) {
    super(reason);
  }
}

export class Catalog {
  readonly items = new Set<CatalogItem>();
  defaultZone: string | undefined;
  /** The call that is being applied. */
  call: PackageCall | undefined;
  /** The jobs that these files make and then drop. */
  readonly dropped: { job: CatalogItem; place: Place }[] = [];
  sender: string | undefined;
  /** Under its full name, and under * and its name without the schema. */
  private readonly index = new Map<string, Set<CatalogItem>>();

  constructor(readonly imported: ImportResult) {}

  /** Whose session the current statement is in, if the files say. */
  private get schema(): string | undefined {
    return this.call?.session.schema?.toUpperCase();
  }

  create(kind: ItemKind, fields: Attributes, nameField: string, enabled: boolean): CatalogItem {
    const { schema } = this;
    const text = fields.need(nameField);
    const given = objectName(text);
    const owner = schemaIn(text) ?? this.call?.session.schema;
    // A name gets its schema only where it would replace another schema's object.
    const isTaken = this.under(given, [kind]).some((other) => other.schema && schema && other.schema !== schema);
    const name = isTaken && given === baseName(given) ? `${schema}.${given}` : given;
    const twin = this.under(name, [kind])[0];
    if (twin) {
      const { file, line } = twin.fields.place;
      const detail = `It is made again, and replaces the ${kind} of ${file}:${line}. If both are needed, rename one.`;
      fields.note({ place: fields.place, detail });
      this.remove(twin);
    }
    const doubt = this.call?.session.schemaDoubt;
    if (doubt && !owner && kind === "job") fields.note(doubt);
    this.call?.targets.add(fields);
    const lists = { parts: new Map(), rules: [], members: [], mails: [], constraints: new Map() };
    const item: CatalogItem = { kind, name, givenName: given, schema, owner, fields, enabled, ...lists };
    this.items.add(item);
    for (const key of keysOf(item)) this.index.set(key, (this.index.get(key) ?? new Set<CatalogItem>()).add(item));
    return item;
  }

  /** The files do not say whose session they ran in, so a name without a schema matches one with, if only one does. */
  find(text: string, kinds?: ItemKind[], from?: CatalogItem): CatalogItem | undefined {
    const name = objectName(text);
    const base = baseName(name);
    const meant = [inSchemaOf(from, name), `${from ? from.schema : this.schema}.${name}`].filter((key) => key !== name);
    // Where the files say whose object is meant, another schema's object of that name is not it.
    const owners = (name === base ? (from ? [from.schema, from.owner] : [this.schema]) : [schemaIn(name)]).map(
      (owner) => owner?.toUpperCase(),
    );
    const isMeant = ({ kind, owner }: CatalogItem): boolean =>
      !owner || !OWNED.includes(kind) || owners.includes(undefined) || owners.includes(owner.toUpperCase());
    const exact = [...meant, name].flatMap((key) => this.under(key, kinds)).find(isMeant);
    if (exact) return exact;
    const [only, other] = this.under(name === base ? `*${base}` : base, kinds).filter(isMeant);
    return other ? undefined : only;
  }

  private under(key: string, kinds: ItemKind[] | undefined): CatalogItem[] {
    return [...(this.index.get(key) ?? [])].filter(({ kind }) => kinds?.includes(kind) ?? true);
  }

  /** The object that the current call changes. */
  get(text: string, kinds?: ItemKind[]): CatalogItem {
    const item = this.find(text, kinds);
    const name = objectName(text);
    if (!item) throw new MissingObject(name, `No statement before it makes ${kinds ? `the ${kinds[0]} ` : ""}${name}.`);
    this.call?.targets.add(item.fields);
    return item;
  }

  drop(item: CatalogItem, place: Place): void {
    if (item.kind === "job") this.dropped.push({ job: item, place });
    this.remove(item);
  }

  private remove(item: CatalogItem): void {
    this.items.delete(item);
    for (const key of keysOf(item)) this.index.get(key)?.delete(item);
  }
}

/** The programs and chains in these files that a job or chain runs, directly or as a step. */
export function programsRunBy(catalog: Catalog, user: CatalogItem): CatalogItem[] {
  const found = new Set([user]);
  for (const item of found) {
    const isChainJob = String(item.fields.values.get("job_type")?.value).trim().toUpperCase() === "CHAIN";
    const uses = item.kind === "chain" ? [...item.parts.values()] : item.kind === "job" ? [item.fields] : [];
    for (const { values } of uses) {
      const name = values.get(isChainJob ? "job_action" : "program_name")?.value;
      const program = typeof name === "string" && catalog.find(name, ["program", "chain"], item);
      if (program) found.add(program);
    }
  }
  return [...found].slice(1);
}

function keysOf({ name }: CatalogItem): string[] {
  return [name, `*${baseName(name)}`];
}

/** A name without a schema, as it is meant where an object uses it. */
export function inSchemaOf(user: CatalogItem | undefined, name: string): string {
  return user && name === baseName(name) ? user.name.replace(/[^.]*$/, () => name) : name;
}
