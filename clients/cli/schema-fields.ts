import * as z from "zod";
import type { FieldOption } from "./fields.js";
import { json, list, number, numbers } from "./values.js";

type Schema = z.core.JSONSchema.JSONSchema;

/** A flag for each field of a schema: `--min-priority` for `minPriority`, `--email-to` for `email.to`. */
export function fieldsOfSchema(schema: z.ZodType, path: string[] = []): FieldOption[] {
  return fieldsIn(z.toJSONSchema(schema, { io: "input", unrepresentable: "any" }), path);
}

function fieldsIn(schema: Schema, path: string[]): FieldOption[] {
  const members = membersOf(schema);
  if (members.size === 0) return [fieldFor(schema, path)];
  return [...members].flatMap(([name, member]) => fieldsIn(member, [...path, name]));
}

/** Of a union, the members of all its branches. */
function membersOf(schema: Schema): Map<string, Schema> {
  const members = new Map<string, Schema>();
  for (const branch of schema.oneOf ?? [schema]) {
    for (const [name, member] of Object.entries(branch.properties ?? {})) {
      if (typeof member === "boolean") continue;
      const earlier = members.get(name);
      const choices = member.const === undefined ? undefined : [...(earlier?.enum ?? []), member.const];
      members.set(name, choices ? { type: member.type, enum: choices } : (earlier ?? member));
    }
  }
  return members;
}

function fieldFor(schema: Schema, path: string[]): FieldOption {
  const flag = `--${path.join("-").replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  const items = schema.type === "array" && typeof schema.items === "object" ? (schema.items as Schema) : undefined;
  const notes = [schema.description, (items ?? schema).enum?.join(", ")].filter(Boolean).join(": ");
  const at = path.join(".");
  if (schema.type === "boolean") return [flag, at, notes];
  if (schema.type === "string") return [`${flag} <text>`, at, notes];
  if (isNumeric(schema)) return [`${flag} <n>`, at, notes, number];
  if (items?.type === "string") return [`${flag} <a,b>`, at, notes, list];
  if (items && isNumeric(items)) return [`${flag} <1,2>`, at, notes, numbers];
  return [`${flag} <json>`, at, notes, json];
}

function isNumeric({ type }: Schema): boolean {
  return type === "integer" || type === "number";
}
