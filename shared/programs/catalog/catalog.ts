import { createHash } from "node:crypto";
import * as z from "zod";
import { BelfryError } from "../../model/errors.js";
import type {
  CatalogAnswer,
  CatalogDetails,
  CatalogJob,
  JobSwitch,
  ServerClock,
  SourceServer,
  SqlBody,
} from "../../model/migration/catalog.js";
import type { NamedAtSource } from "../../model/migration/names.js";
import type { Failure } from "../../model/task/status.js";
import type { Cell } from "../sql/session.js";

export type QueryValues = Record<string, string | number>;

/** A session in which every statement commits by itself. */
export interface CatalogSession {
  /** `:name` in the SQL binds a value. */
  rows(sql: string, values?: QueryValues): Promise<Cell[][]>;
  /** Undefined for an error that is not the database's. */
  failureOf(error: unknown): Failure | undefined;
}

/** A job as it was read just now, and what can be done with it in the same session. */
export interface FoundJob {
  job: CatalogJob;
  details(history: number): Promise<CatalogDetails>;
  switch(change: JobSwitch): Promise<void>;
}

/** The scheduler of one kind of database. */
export interface SchedulerCatalog {
  /** Throws with the GRANT that is needed if the user cannot see the jobs. */
  open(): Promise<Pick<SourceServer, "stopped" | "notes">>;
  now(): Promise<number>;
  clock(): Promise<ServerClock>;
  names(): Promise<NamedAtSource[]>;
  /** Leaves out the jobs that no longer exist. */
  jobs(ids: string[]): Promise<FoundJob[]>;
  /** Needs no right to see the jobs, so it does not come after `open`. */
  rights(bodies: SqlBody[]): Promise<CatalogAnswer<"rights">>;
}

/** Also reads NULL, which is what Oracle makes of an empty text. */
export const text = z
  .string()
  .nullable()
  .transform((cell) => cell ?? "");
export const optionalText = z
  .string()
  .nullable()
  .transform((cell) => cell ?? undefined);
export const flag = z
  .string()
  .nullable()
  .transform((cell) => /^[t1y]/i.test(cell ?? ""));
/** Seconds since 1970, as an instant. */
export const epoch = z
  .string()
  .nullable()
  .transform((cell) => (cell === null ? undefined : Math.floor(Number(cell) * 1000)));

/** Runs a query whose columns are the fields of `shape`, in their order. */
export async function select<Shape extends z.ZodRawShape>(
  session: CatalogSession,
  shape: Shape,
  sql: string,
  values?: QueryValues,
): Promise<z.output<z.ZodObject<Shape>>[]> {
  const [schema, fields] = [z.object(shape), Object.keys(shape)];
  const rows = await session.rows(sql, values);
  return rows.map((cells) => schema.parse(Object.fromEntries(fields.map((field, index) => [field, cells[index]]))));
}

export async function selectOne<Shape extends z.ZodRawShape>(
  ...query: Parameters<typeof select<Shape>>
): Promise<z.output<z.ZodObject<Shape>>> {
  const [row] = await select(...query);
  if (!row) throw new Error("The database gave no row for a query that always has one");
  return row;
}

/** Binds for `in (...)`. */
export function bindList(items: string[], prefix = "v"): { list: string; values: QueryValues } {
  const values = Object.fromEntries(items.map((item, index) => [`${prefix}${index}`, item]));
  return {
    list: Object.keys(values)
      .map((name) => `:${name}`)
      .join(", "),
    values,
  };
}

export function fingerprintOf(...parts: unknown[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("base64url").slice(0, 16);
}

export function missingGrants(user: string, grants: string[]): BelfryError {
  const detail = `The database user ${user} may not read the scheduler's jobs. Run this as an administrator of the database:`;
  return new BelfryError(403, "missing-grant", [detail, ...grants.map((grant) => `  ${grant}`)].join("\n"));
}

export function withoutDetails(obstacle: string): CatalogDetails {
  return { files: [], history: [], obstacles: [obstacle], differences: [] };
}
