import type { Body, Section } from "../../model/manifest.js";
import { ImportRefusal } from "../findings.js";
import { baseName, fitSeriesName } from "../names.js";
import { dropStored, StoredJobs } from "../stored-jobs.js";
import type { JobSession } from "./body.js";
import type { Catalog, CatalogItem, ItemKind } from "./catalog.js";
import { listenerOf } from "./events.js";
import type { Attributes } from "./fields.js";
import { convertJob, loggingOf, ORACLE_RETRY } from "./jobs.js";
import type { Names } from "./names-in-belfry.js";
import { convertProgram } from "./programs.js";
import { convertResource } from "./resources.js";
import { ownTiming, timingOf } from "./timing.js";

type Converter = (catalog: Catalog, names: Names, item: CatalogItem) => void;

function add(
  catalog: Catalog,
  names: Names,
  item: CatalogItem,
  section: Section,
  body: Body,
  computed?: Record<string, string>,
): void {
  const { fields } = item;
  const described = { description: fields.comments(), ...body };
  const about = { section, name: names.of(item) };
  // The jobs that use a schedule get its notes.
  if (item.kind !== "schedule") fields.report(`The ${item.kind} ${item.name}`, about);
  catalog.imported.add({ ...about, place: fields.place, body: described, computed });
}

const schedule: Converter = (catalog, names, item) => {
  // Without a rule it is no calendar. Its jobs take over its event, or its one date.
  if (!item.fields.has("repeat_interval")) return item.fields.pass("start_date", "comments");
  const { schedule, computed } = ownTiming(catalog, item.fields);
  const { rule, start, until } = schedule;
  if (!rule) throw new ImportRefusal("A named schedule cannot be a date expression.");
  const formulas = Object.entries(computed).map(([path, formula]) => [path.replace("schedule.", ""), formula]);
  add(catalog, names, item, "calendars", { rule, start, until }, Object.fromEntries(formulas));
};

const window: Converter = (catalog, names, item) => {
  const { fields } = item;
  const { schedule, computed } = timingOf(catalog, names, item);
  const priority = fields.word("window_priority")?.toLowerCase();
  const body = { schedule, duration: fields.duration("duration"), priority, disabled: !item.enabled || undefined };
  add(catalog, names, item, "windows", body, computed);
};

const group: Converter = (catalog, names, item) => {
  const { imported } = catalog;
  const { place } = item.fields;
  const types: Record<string, string> = { WINDOW: "windows", DB_DEST: "connections", EXTERNAL_DEST: "agents" };
  const type = types[item.fields.word("group_type") ?? "WINDOW"];
  const members = item.members.flatMap((member) => {
    const isLocal = member === "LOCAL";
    if (type === "agents")
      return imported.ensure("agents", isLocal ? imported.settings.agent : baseName(member), place);
    if (type !== "windows") return isLocal ? imported.settings.connection : names.referredTo(member, ["destination"]);
    const name = names.referredTo(member, ["window"]);
    if (catalog.find(member, ["window"]) ?? imported.existing("windows", name)) return name;
    imported.skip(
      place,
      `${item.name}: its member ${member} is not in these files, and is left out. Import them together.`,
    );
    return [];
  });
  if (members.length === 0) throw new ImportRefusal("It has no members.");
  if (!item.enabled) throw new ImportRefusal("It is disabled, which a group in Belfry cannot be.");
  add(catalog, names, item, "groups", { type, members });
};

function stepOf(catalog: Catalog, names: Names, chain: CatalogItem, fields: Attributes, session: JobSession): Body {
  const program = fields.text("program_name");
  const schedule = fields.text("event_schedule_name");
  const event = schedule === undefined ? fields : catalog.get(schedule, ["schedule"]).fields;
  const own = program === undefined ? undefined : catalog.find(program, ["program", "chain"], chain);
  const flag = (name: string): true | undefined => fields.flag(name) || undefined;
  const step = {
    script: own ? names.scriptFor(own, session) : program && names.referredTo(program, ["program", "chain"], chain),
    event: program ? undefined : listenerOf(catalog, event, chain).filter,
    timeout: fields.duration("timeout"),
    retry: flag("restart_on_failure") && ORACLE_RETRY,
    ...{ skip: flag("skip"), pause: flag("pause"), pauseBefore: flag("pause_before") },
  };
  return step;
}

function convertChain(catalog: Catalog, names: Names, item: CatalogItem, name: string, session: JobSession): void {
  const { fields } = item;
  const steps = [...item.parts].map(([step, own]) => [step, stepOf(catalog, names, item, own, session)]);
  const rules = item.rules.map((rule) => ({
    name: rule.text("rule_name")?.replaceAll('"', ""),
    when: rule.need("condition"),
    do: rule.need("action"),
  }));
  if (rules.length === 0) throw new ImportRefusal("It has no rules.");
  const evaluateEvery = item.fields.duration("evaluation_interval");
  const program = { type: "chain", steps: Object.fromEntries(steps), rules, evaluateEvery };
  const body = { description: fields.comments(), program, disabled: !item.enabled || undefined };
  const about = { section: "scripts", name } as const;
  for (const [step, own] of item.parts) own.report(`The step ${step} of ${item.name}`, about);
  // The rules are defined one by one, whatever their set is called.
  fields.pass("rule_set_name");
  const mustHold = fields.report(`The chain ${item.name}`, about);
  catalog.imported.add({ ...about, place: fields.place, body, mustHold });
}

/** Programs and chains are missing here, as their scripts depend on the jobs that run them. */
const CONVERTERS: Partial<Record<ItemKind, Converter>> = {
  "job class": (catalog, names, item) =>
    add(catalog, names, item, "queues", {
      logging: loggingOf(item.fields),
      logDays: item.fields.number("log_history"),
    }),
  schedule,
  window,
  group,
  job: convertJob,
  resource: convertResource,
  incompatibility: convertResource,
  destination: ({ imported }, names, item) => {
    const detail = `The destination ${item.name}: its jobs run on the connection ${names.of(item)}. Make that first, as its address and password are not in the SQL.`;
    imported.ignore(item.fields.place, detail);
  },
};

/** In Belfry a file watcher, or a schedule without a rule, is part of each job that uses it. */
function reportPartOfJobs({ imported }: Catalog, { kind, name, fields }: CatalogItem): void {
  const isOnlyPart = kind === "file watcher" || !fields.has("repeat_interval");
  if (isOnlyPart && !fields.wasRead("directory_path", "queue_spec", "end_date")) {
    imported.ignore(
      fields.place,
      `The ${kind} ${name}: no job in these files uses it, and in Belfry it is part of one.`,
    );
    return;
  }
  // The agent reads the folder as its own user.
  fields.pass("comments", "credential_name");
  fields.report(`The ${kind} ${name}`);
}

function reportDropped(catalog: Catalog): void {
  const storedJobs = new StoredJobs(catalog.imported, "oracle");
  for (const { job, place } of catalog.dropped) {
    const [stored, other] = storedJobs.matching(baseName(job.name), job.owner);
    const { file, line } = job.fields.place;
    const detail = `The job ${job.name} is made at ${file}:${line} and dropped here`;
    const isMadeAgain = catalog.find(job.name, ["job"], job) !== undefined;
    if (isMadeAgain) catalog.imported.ignore(place, `${detail}, and then made again.`);
    else if (stored && !other) dropStored(catalog.imported, stored, place);
    else catalog.imported.skip(place, `${detail}. To import it, take this statement out.`, fitSeriesName(job.name));
  }
}

/** Names are resolved only now, as tools write a file for each object, in no useful order. */
export function convertCatalog(catalog: Catalog, names: Names): void {
  const { imported } = catalog;
  const attempt = (item: CatalogItem, work: () => void): void => {
    const job = item.kind === "job" ? fitSeriesName(names.of(item)) : undefined;
    imported.attempt(item.fields.place, `The ${item.kind} ${item.name}`, work, job);
  };
  for (const item of catalog.items) attempt(item, () => CONVERTERS[item.kind]?.(catalog, names, item));
  for (const { item, name, session } of names.scripts()) {
    attempt(item, () => {
      if (item.kind === "chain") convertChain(catalog, names, item, name, session);
      else convertProgram(catalog, item, { name, session, about: { section: "scripts", name } });
    });
  }
  for (const item of catalog.items) {
    if (item.kind === "file watcher" || item.kind === "schedule") reportPartOfJobs(catalog, item);
  }
  reportDropped(catalog);
}
