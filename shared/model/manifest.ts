import * as z from "zod";
import { KINDS, kindSchemas } from "./definitions/kinds.js";
import { settingsSchema } from "./definitions/settings.js";
import { jobSchema } from "./job/requests.js";
import { submitSchema } from "./task/requests.js";

export const SECTIONS = [...KINDS, "series", "jobs"] as const;
export type Section = (typeof SECTIONS)[number];
export type Body = Record<string, unknown>;

/** A missing definition in one of these sections can be created from its name alone. */
export const BARE_SECTIONS: readonly Section[] = ["queues", "agents", "users"];

export const seriesSchema = submitSchema.omit({ name: true, copyFlowFrom: true });
export type SeriesBody = z.infer<typeof seriesSchema>;

/** Both sections hold jobs. They differ for an entry without a schedule: a series runs once, and a job when asked. */
export function holdsJobs(section: string): section is "series" | "jobs" {
  return section === "series" || section === "jobs";
}

export const sectionSchemas = { ...kindSchemas, series: seriesSchema, jobs: jobSchema };

function sections<Schema extends z.ZodType>(entryOf: (section: Section) => Schema) {
  const maps = SECTIONS.map((section) => [section, z.record(z.string().max(300), entryOf(section)).nullish()]);
  return Object.fromEntries(maps) as Record<Section, z.ZodOptional<z.ZodNullable<z.ZodRecord<z.ZodString, Schema>>>>;
}

const body = z.record(z.string(), z.unknown());
const head = {
  version: z.literal(1),
  notes: z.array(z.string()).optional().describe("For the reader: what an export left out"),
  computed: z
    .record(z.string(), z.record(z.string(), z.string()))
    .optional()
    .describe("By section/NAME and field, the formula behind a value. While it stays the same, so does the value"),
};

/**
 * This schema checks only the manifest's outline. Entries are checked one by one later, so that all their faults are
 * reported together.
 */
export const manifestSchema = z.strictObject({
  ...head,
  settings: body.optional(),
  ...sections(() => body.nullable()),
});

export type Manifest = z.infer<typeof manifestSchema>;

export interface Entry {
  section: Section;
  name: string;
  /** If the body is null, a missing entry is created with its defaults, and an existing one is left as it is. */
  body: Body | null;
  computed?: Record<string, string>;
}

export function keyOf({ section, name }: Pick<Entry, "section" | "name">): string {
  return `${section}/${name}`;
}

export function entriesOf(manifest: Manifest): Entry[] {
  return SECTIONS.flatMap((section) =>
    Object.entries(manifest[section] ?? {}).map(([given, body]) => {
      const entry = { section, name: given.toUpperCase(), body };
      return { ...entry, computed: manifest.computed?.[keyOf(entry)] };
    }),
  );
}

/** Sections and names come in a fixed order, so that equal content gives an equal file. */
export function manifestOf(entries: Entry[], { notes, settings }: Pick<Manifest, "notes" | "settings"> = {}): Manifest {
  const sorted = entries.toSorted((a, b) => (a.name < b.name ? -1 : Number(a.name > b.name)));
  const manifest: Manifest = { version: 1, ...(notes?.length ? { notes } : {}), ...(settings && { settings }) };
  for (const section of SECTIONS) {
    const own = sorted.filter((entry) => entry.section === section);
    if (own.length > 0) manifest[section] = Object.fromEntries(own.map(({ name, body }) => [name, body]));
  }
  const computed = sorted.flatMap(({ computed = {}, ...entry }) =>
    Object.keys(computed).length > 0 ? [[keyOf(entry), computed] as const] : [],
  );
  return computed.length > 0 ? { ...manifest, computed: Object.fromEntries(computed) } : manifest;
}

/** Returns the JSON Schema that text editors use to check and complete a definitions file. */
export function manifestJsonSchema(): z.core.JSONSchema.JSONSchema {
  const sealed = kindSchemas.scripts.extend({
    sealed: z.literal(true),
    program: z.strictObject({ type: z.string() }).describe("As exported: the stored program stays"),
  });
  const entryOf = (section: Section): z.ZodType => {
    if (section === "scripts") return z.union([kindSchemas.scripts, sealed]);
    return BARE_SECTIONS.includes(section) ? sectionSchemas[section].nullable() : sectionSchemas[section];
  };
  const whole = z.strictObject({ ...head, settings: settingsSchema.optional(), ...sections(entryOf) });
  return z.toJSONSchema(whole.meta({ title: "Belfry definitions" }), { io: "input", target: "draft-7" });
}
