import type * as z from "zod";
import { formatInstant } from "../../calendar/index.js";
import { type Caller, may } from "../../model/access.js";
import { sameJson } from "../../model/change.js";
import { type Definition, type Kind, kindSchemas } from "../../model/definitions/kinds.js";
import { isId } from "../../model/ids.js";
import type { Body, Entry } from "../../model/manifest.js";
import type { Task } from "../../model/task/task.js";
import { rulesFor } from "../definitions/rules.js";

/** What one definition or series adds to an export. */
export interface Exported {
  entry?: Entry;
  note?: string;
}

const UNNAMED = "SERIES_";

/** A manifest refers to series only by name, so a series without a name gets one that is made from its id. */
export function nameInFile({ name, series }: Pick<Task, "name" | "series">): string {
  return name ?? UNNAMED + series.toUpperCase();
}

export function idBehind(name: string): string | undefined {
  const id = name.slice(UNNAMED.length).toLowerCase();
  return name.toUpperCase().startsWith(UNNAMED) && isId(id) ? id : undefined;
}

export function mayExport(caller: Caller, definition: Definition<Kind>): boolean {
  return may(caller, rulesFor(definition.kind).toRead?.(definition) ?? { to: "read" });
}

/** Returns the spec's fields in the schema's order, without those that have their default value. */
export function tidy(schema: z.ZodObject, spec: object): Body {
  const fields = Object.entries(schema.parse(spec)).filter(([key, value]) => {
    const usual = key === "grants" ? [] : (schema.shape[key] as z.ZodType).safeParse(undefined).data;
    return !sameJson(value, usual);
  });
  return JSON.parse(JSON.stringify(Object.fromEntries(fields))) as Body;
}

/** Returns a definition in the form that it has in a manifest. */
export function bodyOf(definition: Definition<Kind>): Body {
  const { kind, spec, createdAt } = definition;
  if ("duration" in spec && spec.schedule.start === undefined) {
    return tidy(kindSchemas.windows, { ...spec, schedule: { ...spec.schedule, start: formatInstant(createdAt) } });
  }
  const body = tidy(kindSchemas[kind], spec);
  if ("sealed" in spec && spec.sealed) return { ...body, program: { type: spec.program.type } };
  return typeof body.task === "string" && isId(body.task) ? { ...body, task: nameInFile({ series: body.task }) } : body;
}
