import { type Labels, labelsSchema, MAX_LABELS } from "../model/labels.js";

/** The value of an imported job's label `source`. */
export type Source = "mysql" | "pg_cron" | "oracle" | "dbms_job" | "plsql-scheduler" | "cron";

/** A label's value cannot hold all that a schema's name can. */
export function schemaLabel(schema: string): string {
  return schema.replace(/[,\p{Cc}]/gu, "_").slice(0, 200);
}

/** `stored` is what the job has in Belfry. Those labels stay, even if they leave no room for the importer's. */
export function labelsFor(source: Source, schema: string | undefined, stored: unknown): Labels {
  const all = { ...labelsSchema.safeParse(stored).data, source, ...(schema && { schema: schemaLabel(schema) }) };
  return Object.fromEntries(Object.entries(all).slice(0, MAX_LABELS));
}
