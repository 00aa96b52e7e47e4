import * as z from "zod";
import { manifestSchema, SECTIONS } from "../manifest.js";
import { nameSchema } from "../names.js";

export const MAX_ENTRIES = 1000;
export const SOURCE_FORMATS = ["sql", "crontab", "system-crontab"] as const;

export const exportQuery = z.strictObject({
  sections: z
    .string()
    .transform((text) => text.split(","))
    .pipe(z.array(z.enum([...SECTIONS, "settings"])))
    .optional()
    .describe("Only these, with commas between them"),
  limit: z.coerce.number().int().min(1).max(MAX_ENTRIES).optional().describe("Asks for pages of this many entries"),
  cursor: z.string().max(400).optional(),
});

export const exportReply = manifestSchema.extend({
  nextCursor: z.string().nullable().optional().describe("Only in pages; null in the last"),
});

export const sourceOptionsSchema = z.strictObject({
  zone: z.string().max(64).optional().describe("Of times that name none. Default: UTC"),
  now: z.string().max(64).optional().describe("What SYSDATE shows, and after when the report's dates lie"),
  connection: nameSchema.optional().describe("Where the jobs' SQL runs"),
  agent: nameSchema.optional().describe("Where shell jobs run. Default: LOCAL"),
  runOn: nameSchema
    .optional()
    .describe('Where SQL jobs run: "container", an agent or a group of agents. Default: the runner'),
  encoding: z
    .string()
    .max(64)
    .optional()
    .describe("Of files without a byte-order mark, such as windows-1251. By default told from their bytes"),
  mailFrom: z.string().max(254).optional().describe("The sender of notifications that name none"),
  format: z.enum(SOURCE_FORMATS).optional().describe("By default told from each file's content"),
  maxFailures: z
    .int()
    .min(1)
    .max(1_000_000)
    .optional()
    .describe("Holds a MySQL event after this many failures in a row. Default: never"),
  hold: z.boolean().optional().describe("Brings every job in held"),
});

const fileSchema = z
  .strictObject({
    name: z.string().max(300),
    text: z.string().optional(),
    base64: z.base64().optional().describe("The file's bytes, in any encoding that the command line reads"),
  })
  .refine(({ text, base64 }) => (text === undefined) !== (base64 === undefined), "Give text or base64");

export const importRequest = sourceOptionsSchema
  .extend({
    manifest: manifestSchema.optional(),
    files: z.array(fileSchema).min(1).max(1000).optional().describe("Other schedulers' SQL, or crontabs"),
    dryRun: z.boolean().default(false).describe("Checks and compares, and writes nothing"),
  })
  .refine(({ manifest, files }) => (manifest === undefined) !== (files === undefined), "Give manifest or files")
  .refine(
    (request) => !request.manifest || sourceOptionsSchema.keyof().options.every((key) => request[key] === undefined),
    "A manifest takes no option but dryRun",
  );

const findingSchema = z.object({
  file: z.string(),
  line: z.int(),
  detail: z.string(),
  jobs: z.array(z.string()).optional().describe("The jobs that it concerns, if any are known"),
});

export const reportSchema = z.object({
  summary: z.object({
    asTheyWere: z.int().describe("Jobs that came in with no known difference"),
    needALook: z.int().describe("Jobs that came in with a warning, or without a part"),
    notImported: z.int().describe("Jobs that did not come in"),
    otherSkipped: z.int().describe("Skipped statements that could not be traced to a job"),
  }),
  jobs: z.array(
    z.object({
      name: z.string(),
      enabled: z.boolean(),
      next: z.array(z.iso.datetime()).describe("Up to five dates after the import, also for a job that is not enabled"),
      runsAtImport: z.boolean().describe("It runs as soon as it is imported, ahead of the dates in next"),
      needsALook: z.boolean().describe("A warning or a skipped statement shows a difference for it"),
      timeZone: z.string(),
      description: z.string().describe("The schedule in words"),
      file: z.string(),
      line: z.int(),
    }),
  ),
  warnings: z.array(findingSchema).describe("Imported, with a difference"),
  skipped: z.array(findingSchema).describe("Not imported, which loses a job or changes what one does"),
  ignored: z.array(findingSchema).describe("Not imported, and no job is affected"),
});

const differenceSchema = z.object({
  section: z.enum([...SECTIONS, "settings"]),
  name: z.string(),
  action: z.enum(["create", "change", "replace", "delete", "none"]),
  fields: z.array(z.object({ path: z.string(), before: z.unknown().optional(), after: z.unknown().optional() })),
  note: z.string().optional(),
});

export const importReply = reportSchema.extend({
  changes: z.array(differenceSchema).describe("Entries that differ, or that have a note"),
  unchanged: z.int(),
  complete: z.boolean().describe("False when time ran out; send the same request again"),
});

export type ExportQuery = z.infer<typeof exportQuery>;
export type ExportReply = z.infer<typeof exportReply>;
export type SourceOptions = z.infer<typeof sourceOptionsSchema>;
export type ImportRequest = z.infer<typeof importRequest>;
export type ImportReply = z.infer<typeof importReply>;
export type ImportReport = z.infer<typeof reportSchema>;
export type ReportedJob = ImportReport["jobs"][number];
export type Finding = z.infer<typeof findingSchema>;
export type Difference = z.infer<typeof differenceSchema>;
