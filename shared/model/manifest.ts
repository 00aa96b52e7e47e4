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

/** Takes the body of an entry in either section. */
export const jobEntrySchema = jobSchema.extend({ movedTo: submitSchema.shape.movedTo });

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
const jobKey = z.string().regex(/^(?:series|jobs)\/.{1,300}$/, "Give series/NAME or jobs/NAME");
const head = {
  version: z.literal(1),
  notes: z.array(z.string()).optional().describe("For the reader: what an export left out"),
  computed: z
    .record(z.string(), z.record(z.string(), z.string()))
    .optional()
    .describe("By section/NAME and field, the formula behind a value. While it stays the same, so does the value"),
  amended: z
    .array(jobKey)
    .optional()
    .describe("Entries that only change a job which exists. Their hold always applies, and without one it stays"),
  formerly: z
    .record(jobKey, z.string().regex(/^(?:jobs|triggers)\/.{1,300}$/, "Give jobs/NAME or triggers/NAME"))
    .optional()
    .describe("By section/NAME, the job that is renamed to it, or the trigger that it replaces"),
  deleted: z
    .array(
      z
        .string()
        .regex(/^(?:jobs|triggers|notifications)\/.{1,300}$/, "Give jobs/NAME, triggers/NAME or notifications/NAME"),
    )
    .optional()
    .describe("What is deleted if it exists, each as section/NAME"),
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
  /** It changes a job that exists, and its `hold` applies whatever earlier files said. */
  isAmendment?: boolean;
  /** The key of the job that is renamed to this one, or of the trigger that this job replaces. */
  formerly?: string;
  /** It is deleted if it exists. Its body is null. */
  isDeleted?: boolean;
}

export function keyOf({ section, name }: Pick<Entry, "section" | "name">): string {
  return `${section}/${name}`;
}

export function parseKey(key: string): Pick<Entry, "section" | "name"> {
  const slash = key.indexOf("/");
  return { section: key.slice(0, slash) as Section, name: key.slice(slash + 1).toUpperCase() };
}

export function entriesOf(manifest: Manifest): Entry[] {
  const normal = (key: string): string => keyOf(parseKey(key));
  const amended = new Set(manifest.amended?.map(normal));
  const formerly = new Map(Object.entries(manifest.formerly ?? {}).map(([key, was]) => [normal(key), normal(was)]));
  const defined = SECTIONS.flatMap((section) =>
    Object.entries(manifest[section] ?? {}).map(([given, body]): Entry => {
      const name = given.toUpperCase();
      const key = keyOf({ section, name });
      const computed = manifest.computed?.[key];
      return { section, name, body, computed, isAmendment: amended.has(key), formerly: formerly.get(key) };
    }),
  );
  return [...defined, ...(manifest.deleted ?? []).map((key) => ({ ...parseKey(key), body: null, isDeleted: true }))];
}

/** Sections and names come in a fixed order, so that equal content gives an equal file. */
export function manifestOf(entries: Entry[], { notes, settings }: Pick<Manifest, "notes" | "settings"> = {}): Manifest {
  const sorted = entries.toSorted((a, b) => (a.name < b.name ? -1 : Number(a.name > b.name)));
  const manifest: Manifest = { version: 1, ...(notes?.length ? { notes } : {}), ...(settings && { settings }) };
  for (const section of SECTIONS) {
    const own = sorted.filter((entry) => entry.section === section && !entry.isDeleted);
    if (own.length > 0) manifest[section] = Object.fromEntries(own.map(({ name, body }) => [name, body]));
  }
  const computed = sorted.flatMap(({ computed = {}, ...entry }) =>
    Object.keys(computed).length > 0 ? [[keyOf(entry), computed] as const] : [],
  );
  const formerly = sorted.flatMap((entry) => (entry.formerly ? [[keyOf(entry), entry.formerly] as const] : []));
  const amended = sorted.filter((entry) => entry.isAmendment).map(keyOf);
  const deleted = sorted.filter((entry) => entry.isDeleted).map(keyOf);
  return {
    ...manifest,
    ...(computed.length > 0 && { computed: Object.fromEntries(computed) }),
    ...(amended.length > 0 && { amended }),
    ...(formerly.length > 0 && { formerly: Object.fromEntries(formerly) }),
    ...(deleted.length > 0 && { deleted }),
  };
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
