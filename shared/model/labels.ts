import * as z from "zod";

export const MAX_LABELS = 20;

const KEY = "[A-Za-z0-9_][A-Za-z0-9_./-]{0,62}";
// A comma cannot be part of a value, because API Gateway joins repeated query parameters with commas.
const VALUE = "[^,\\x00-\\x1f\\x7f]{0,200}";

export const labelsSchema = z
  .record(
    z.string().regex(new RegExp(`^${KEY}$`), "A label's key has 1 to 63 letters, digits, _ . / or -"),
    z
      .string()
      .regex(new RegExp(`^${VALUE}$`), "A label's value has at most 200 characters, and no comma or line break"),
  )
  .refine((labels) => Object.keys(labels).length <= MAX_LABELS, `At most ${MAX_LABELS} labels`)
  .describe("Keys and values by which lists and notifications can filter");

export const labelFilterSchema = z
  .array(z.string().regex(new RegExp(`^${KEY}=${VALUE}$`), "Give a label as key=value"))
  .max(MAX_LABELS)
  .describe("Each is key=value, and all must match");

export type Labels = z.infer<typeof labelsSchema>;

export function hasLabels(labels: Labels | undefined, wanted: string[] = []): boolean {
  const own = Object.entries(labels ?? {}).map(([key, value]) => `${key}=${value}`);
  return wanted.every((label) => own.includes(label));
}
