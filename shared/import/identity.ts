import { unescape as percentDecoded } from "node:querystring";
import type { Body } from "../model/manifest.js";
import { withLineFeeds } from "./encoding.js";
import type { Place, Subject } from "./findings.js";
import type { ImportResult } from "./import-result.js";
import { fitName, MAX_NAME_LENGTHS, tagOf } from "./names.js";

/** A job in the files whose body runs on a connection, and that gets a script of its own name. */
export interface SourceJob {
  /** What it is called when that name is free, such as CLEANUP, JOB_730 or HR.CLEANUP. */
  name: string;
  connection: string;
  /** What goes into its program's `session.schema`, in the same letter case. */
  schema?: string;
  /** Its body. It helps to recognise a job that an earlier release imported without a session. */
  statement?: string;
  place: Place;
}

/** For a source whose jobs may run a script of another name, and whose scripts need names of their own. */
export interface Lookup {
  /** What is being named. */
  section: "series" | "scripts";
  /** The SQL script in Belfry that shows where the job or script of this name came from. */
  scriptOf: (name: string) => Body | undefined;
}

export interface StoredProgram {
  type?: string;
  connection?: string;
  statement?: string;
  procedure?: string;
  session?: { schema?: string };
  steps?: Record<string, { script?: string }>;
}

/** How well a script in Belfry fits a job in the files. Of several jobs, the one that fits best gets the script. */
const FIT = { none: 0, possible: 1, sameBody: 2, sameSchema: 3, sameSchemaAndConnection: 4 };
const ORIGIN_PREFIX = "Imported from ";
const LOOPBACK = /^(?:localhost|127\.0\.0\.1|\[::1\])$/i;

/** A description for the job's script. A sealed script shows no program, so this is what it is recognised by. */
export function originOf({ name, schema, connection }: SourceJob): string {
  return `${ORIGIN_PREFIX}${name}${schema === undefined ? "" : ` in ${schema}`} on ${connection}.`.slice(0, 1000);
}

/**
 * The names to claim for jobs and their scripts. A job that Belfry has already keeps its name. A new one gets its
 * plain name, or a name with its schema if another job has or wants the plain one.
 */
export function nameJobs<Each extends SourceJob>(
  imported: ImportResult,
  jobs: Each[],
  lookup: Lookup = ownScripts(imported),
): Map<Each, string> {
  const namesakes = new Map<string, Each[]>();
  for (const job of jobs) {
    const group = namesakes.get(job.name) ?? [];
    namesakes.set(job.name, group);
    group.push(job);
  }
  return new Map([...namesakes.values()].flatMap((group) => [...nameNamesakes(imported, group, lookup)]));
}

function ownScripts(imported: ImportResult): Lookup {
  return {
    section: "series",
    scriptOf: (name) => imported.existing("scripts", fitName(name, MAX_NAME_LENGTHS.scripts)),
  };
}

function nameNamesakes<Each extends SourceJob>(
  imported: ImportResult,
  jobs: Each[],
  { section, scriptOf }: Lookup,
): Map<Each, string> {
  const names = new Map<Each, string>();
  const used = new Set<string>();
  const noun = section === "series" ? "job" : "script";
  const about = (name: string): Subject => ({
    section,
    name: section === "series" ? name : fitName(name, MAX_NAME_LENGTHS.scripts),
  });

  const matches = jobs.flatMap((job) =>
    candidatesFor(job).flatMap((name) => {
      const script = scriptOf(name);
      const fit = script ? fitOf(imported, job, script) : FIT.none;
      return fit === FIT.none ? [] : [{ job, name, fit }];
    }),
  );
  for (const { job, name, fit } of matches.sort((a, b) => b.fit - a.fit || b.name.length - a.name.length)) {
    if (names.has(job) || used.has(name)) continue;
    names.set(job, name);
    used.add(name);
    if (fit !== FIT.possible) continue;
    const detail = `${name} replaces the ${noun} of that name in Belfry, which does not show where it came from. If that is another ${noun}, rename this one in the file.`;
    imported.warn(job.place, detail, about(name));
  }

  for (const job of jobs.filter((each) => !names.has(each))) {
    const isShared = jobs.length > 1 || imported.settings.namesakes?.includes(job.name);
    const candidates = candidatesFor(job).slice(isShared && job.schema !== undefined ? 1 : 0);
    const name = candidates.find((each) => !used.has(each) && !scriptOf(each)) ?? candidates.at(-1) ?? job.name;
    names.set(job, name);
    used.add(name);
    if (!scriptOf(job.name) || [...names.values()].includes(job.name)) continue;
    const detail = `${name} comes in beside ${job.name}, which Belfry has for another connection or schema. If they are the same ${noun}, delete ${job.name}.`;
    imported.warn(job.place, detail, about(name));
  }
  return names;
}

/** From the plainest to one that no other connection or schema can have. */
function candidatesFor({ name, schema, connection }: SourceJob): string[] {
  const dot = name.indexOf(".");
  const [owner, base] = dot < 0 ? [schema?.toUpperCase(), name] : [name.slice(0, dot), name.slice(dot + 1)];
  const prefixes = owner === undefined ? [connection] : [owner, `${connection}_${owner}`];
  const unique = `${owner ?? connection}_${tagOf(connection, schema)}`;
  return [...new Set([name, ...[...prefixes, unique].map((prefix) => `${prefix}.${base}`)])];
}

function fitOf(imported: ImportResult, job: SourceJob, script: Body): number {
  const program = (script.program ?? {}) as StoredProgram;
  const origin = String(script.description).startsWith(ORIGIN_PREFIX) ? String(script.description) : undefined;
  if (program.connection === undefined) {
    if (!script.sealed || (program.type !== "sql" && program.type !== "procedure")) return FIT.none;
    if (origin === undefined) return FIT.possible;
    return origin === originOf(job) ? FIT.sameSchemaAndConnection : FIT.none;
  }
  // The scripts of NORTH.CLEANUP and of NORTH_CLEANUP would have one name.
  if (origin !== undefined && !origin.startsWith(`${ORIGIN_PREFIX}${job.name} `)) return FIT.none;

  const [stored, wanted] = [targetOf(imported, program.connection), targetOf(imported, job.connection)];
  // A dry run may name no connection yet.
  const isSameConnection = program.connection === job.connection || !imported.existing("connections", job.connection);
  const knowsServers = stored.server !== undefined && wanted.server !== undefined;
  const isSameServer = isSameConnection || (knowsServers && stored.server === wanted.server);
  const schema = job.schema ?? wanted.database;
  const storedSchema = program.session?.schema ?? stored.database;
  if (isSameServer && schema === storedSchema && (isSameConnection || schema !== undefined))
    return isSameConnection ? FIT.sameSchemaAndConnection : FIT.sameSchema;

  const isSameBody = hasSameBody(job.statement, program.statement ?? program.procedure);
  if (program.session) {
    const lacksSchema = job.schema === undefined || program.session.schema === undefined;
    if (!isSameConnection || !lacksSchema) return FIT.none;
  } else if (!isSameConnection) {
    // An earlier release needed a connection for each database, and one connection may now serve them all.
    const mayBeSameServer = isSameServer || !knowsServers;
    const mayBeSameSchema = job.schema !== undefined && (storedSchema ?? schema) === schema;
    return mayBeSameServer && mayBeSameSchema && isSameBody ? FIT.sameBody : FIT.none;
  }
  if (isSameBody) return FIT.sameBody;
  return schema === undefined || storedSchema === undefined ? FIT.possible : FIT.none;
}

/** An earlier release cut some bodies short at a semicolon, and changed their line ends. */
function hasSameBody(statement: string | undefined, stored: string | undefined): boolean {
  if (statement === undefined || stored === undefined) return false;
  return `${withLineFeeds(statement)};`.startsWith(`${withLineFeeds(stored)};`);
}

/** Whether two connections lead to one server. A dry run may name no connection yet, and that matches any. */
export function leadToOneServer(imported: ImportResult, stored: string, wanted: string): boolean {
  if (stored === wanted || !(imported.existing("connections", wanted) ?? imported.existing("groups", wanted)))
    return true;
  const { server } = targetOf(imported, stored);
  return server !== undefined && server === targetOf(imported, wanted).server;
}

/** Where a connection leads, as far as its URL shows. Only on MySQL is the URL's database a schema. */
export function targetOf(imported: ImportResult, name: string): { server?: string; database?: string } {
  const { type, url } = imported.existing("connections", name) ?? {};
  if (typeof url !== "string" || !URL.canParse(url)) return {};
  const { hostname, port, pathname } = new URL(url);
  const host = LOOPBACK.test(hostname) ? "localhost" : hostname.toLowerCase();
  if (type !== "mysql") return { server: `${type} ${host}:${port}${pathname}` };
  return { server: `${type} ${host}:${port || 3306}`, database: percentDecoded(pathname.slice(1)) || undefined };
}
