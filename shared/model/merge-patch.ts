import * as z from "zod";

export type MergePatch<T> = T extends unknown[]
  ? T
  : T extends object
    ? { [Key in keyof T]?: MergePatch<T[Key]> | null }
    : T;

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** RFC 7396: objects merge, null removes a field, and anything else replaces it. */
export function mergePatch(target: unknown, patch: unknown): unknown {
  if (!isObject(patch)) return patch;
  const merged = new Map(Object.entries(isObject(target) ? target : {}));
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) merged.delete(key);
    else if (value !== undefined) merged.set(key, mergePatch(merged.get(key), value));
  }
  return Object.fromEntries(merged);
}

/** The schema of a merge patch for an object. The merged result must still pass the object's own schema. */
export function patchShapeOf<Shape extends z.ZodRawShape>(
  shape: Shape,
): { [Key in keyof Shape]: z.ZodOptional<z.ZodType<Patched<Shape[Key]>, Patched<Shape[Key]>>> } {
  const fields = Object.entries(shape).map(([key, field]) => [key, z.nullish(patchOf(field))]);
  return Object.fromEntries(fields);
}

type Patched<Field extends z.core.$ZodType> = MergePatch<NonNullable<z.input<Field>>> | null;

function patchOf(field: z.core.$ZodType): z.core.$ZodType {
  if (field instanceof z.ZodOptional || field instanceof z.ZodDefault) return patchOf(field.unwrap());
  if (field instanceof z.ZodRecord) return z.record(field.keyType, z.nullable(field.valueType));
  return field instanceof z.ZodObject ? z.strictObject(patchShapeOf(field.shape)) : field;
}
