import { type Body, type Entry, keyOf, parseKey, type Section } from "../model/manifest.js";
import { ImportRefusal, type Place, UNNAMED_JOB } from "./findings.js";
import { leadToOneServer, type StoredProgram, targetOf } from "./identity.js";
import type { ImportResult } from "./import-result.js";
import { type Source, schemaLabel } from "./labels.js";
import { baseName, fitName, fitSeriesName, MAX_NAME_LENGTHS } from "./names.js";

/** A job that Belfry has, as an export shows it. Earlier releases imported Oracle's event jobs as triggers. */
export interface StoredJob {
  section: "series" | "jobs" | "triggers";
  name: string;
  body: Body;
}

/** The script of this name in Belfry if it runs SQL, or for a chain the first of its steps that does. */
export function storedSqlScript(imported: ImportResult, name: string): Body | undefined {
  const names = new Set([name]);
  for (const each of names) {
    const script = imported.existing("scripts", each);
    const { type, steps = {} } = (script?.program ?? {}) as StoredProgram;
    if (type === "sql") return script;
    for (const step of Object.values(steps)) if (step.script) names.add(step.script.toUpperCase());
  }
  return undefined;
}

function prefer<Each>(all: Each[], isBetter: (each: Each) => boolean): Each[] {
  return all.some(isBetter) ? all.filter(isBetter) : all;
}

/** Finds the job of an earlier import that a statement means. */
export class StoredJobs {
  private readonly byBaseName = new Map<string, StoredJob[]>();

  constructor(
    private readonly imported: ImportResult,
    private readonly source: Source,
  ) {
    for (const section of source === "oracle"
      ? (["series", "jobs", "triggers"] as const)
      : (["series", "jobs"] as const)) {
      for (const [name, body] of Object.entries(imported.settings.existing?.[section] ?? {})) {
        const namesakes = this.byBaseName.get(baseName(name)) ?? [];
        if (body) namesakes.push({ section, name, body });
        this.byBaseName.set(baseName(name), namesakes);
      }
    }
  }

  /** The jobs that this name, in this schema and on the import's connection, can mean. */
  matching(given: string, schema: string | undefined): StoredJob[] {
    const { connection } = this.imported.settings;
    const fitted = (name: string): StoredJob[] => this.byBaseName.get(fitName(name, MAX_NAME_LENGTHS.other)) ?? [];
    const triggers = schema ? fitted(`${schema}.${given}`).filter(({ section }) => section === "triggers") : [];
    const wanted = schema ?? targetOf(this.imported, connection).database;
    const found = [...fitted(given), ...triggers].flatMap((job) => {
      const origin = this.originOf(job);
      const fitsSchema =
        !origin?.schema || !wanted || origin.schema.toUpperCase() === schemaLabel(wanted).toUpperCase();
      return origin && fitsSchema ? [{ job, ...origin }] : [];
    });
    const inSchema = prefer(found, (each) => wanted !== undefined && each.schema !== undefined);
    const inSameCase = prefer(inSchema, (each) => wanted !== undefined && each.schema === wanted);
    const best = prefer(inSameCase, (each) => each.connection === connection);
    return best.map(({ job }) => job);
  }

  hasSchema(schema: string): boolean {
    return [...this.byBaseName.values()].flat().some((job) => this.originOf(job)?.schema === schema);
  }

  /** Refuses a name that can mean several jobs. */
  find(given: string, schema: string | undefined): StoredJob | undefined {
    const found = this.matching(given, schema);
    if (found.length <= 1) return found[0];
    const names = found.slice(0, 5).map(({ name }) => name);
    throw new ImportRefusal(`It can mean any of ${names.join(", ")} in Belfry. Name its schema and its connection.`);
  }

  /** Undefined for a job of another scheduler or server. */
  private originOf({ section, name, body }: StoredJob): { schema?: string; connection?: string } | undefined {
    const { imported, source } = this;
    const task = (section === "triggers" ? body.task : body) as Body;
    const labels = (task.labels ?? {}) as Record<string, string | undefined>;
    const scriptName = String(task.script).toUpperCase();
    const script = storedSqlScript(imported, scriptName);
    const { type } = (imported.existing("scripts", scriptName)?.program ?? {}) as StoredProgram;
    // Earlier releases set no labels, so such a job is told by the kind of its program.
    const mayBeImported = type === "sql" || (source === "oracle" && (type === "shell" || type === "chain"));
    if (labels.source === undefined ? !mayBeImported : labels.source !== source) return undefined;
    const program = (script?.program ?? {}) as StoredProgram;
    // A sealed script shows its connection only in its description.
    const connection = program.connection ?? /^Imported from .* on (\S+)\.$/.exec(String(script?.description))?.[1];
    if (connection && !leadToOneServer(imported, connection, imported.settings.connection)) return undefined;
    const prefix = name.includes(".") ? name.slice(0, name.indexOf(".")) : undefined;
    const database = connection && targetOf(imported, connection).database;
    const schema = labels.schema ?? program.session?.schema ?? database ?? (prefix === connection ? undefined : prefix);
    return { schema, connection };
  }
}

/** Whether the files define a job of this name, or have tried to. */
export function isDefined(imported: ImportResult, name: string): boolean {
  return imported.mentions(`series/${name}`) || imported.mentions(`jobs/${name}`);
}

/** Notes that the files drop this job. It is deleted unless they make it again. */
export function dropStored(imported: ImportResult, { section, name }: StoredJob, place: Place): void {
  imported.dropped.set(keyOf({ section: section === "triggers" ? section : "jobs", name }), place);
}

/** What the import deletes: each job that the files drop and do not make again, with its imported notifications. */
export function deletionsOf(imported: ImportResult): Entry[] {
  const lost = new Set(imported.skipped.flatMap(({ job }) => (job === undefined ? [] : baseName(fitSeriesName(job)))));
  const unread = new Set(imported.skipped.flatMap(({ job, file }) => (job === UNNAMED_JOB ? file : [])));
  const replaced = new Set([...imported.entries.values()].map(({ formerly }) => formerly));
  const deletion = (section: Section, name: string): Entry => ({ section, name, body: null, isDeleted: true });
  return [...imported.dropped].flatMap(([key, place]) => {
    const { section, name } = parseKey(key);
    if (isDefined(imported, name) || replaced.has(key)) return [];
    if (lost.has(baseName(name)) || unread.has(place.file)) {
      const detail = `${name} is dropped here, but stays in Belfry: a statement that may make it again was not imported. Correct that, and import again.`;
      imported.skip(place, detail, name);
      return [];
    }
    const detail = `${name} is dropped here, so it is deleted from Belfry. Its script stays.`;
    imported.warn(place, detail, { section, name }, "general");
    const mails: Entry[] = [];
    const nextMail = (): string => fitName(`${name}_MAIL_${mails.length + 1}`, MAX_NAME_LENGTHS.other);
    while (imported.existing("notifications", nextMail())) mails.push(deletion("notifications", nextMail()));
    return [deletion(section, name), ...mails];
  });
}

/** Has a job of the files take over the history of the job that Belfry has under its former name. */
export function renameStored(imported: ImportResult, stored: StoredJob, name: string, place: Place): void {
  const entry = imported.entries.get(`series/${name}`) ?? imported.entries.get(`jobs/${name}`);
  if (!entry?.body || isDefined(imported, stored.name)) return;
  if (imported.existingJob(name)) dropStored(imported, stored, place);
  else {
    entry.formerly = keyOf({ section: "jobs", name: stored.name });
    entry.body.labels = { ...(stored.body.labels as Body), ...(entry.body.labels as Body) };
  }
}
