import * as z from "zod";
import { nameSchema } from "../names.js";

export const MAX_NAME_LENGTH = 32;
export const MAX_DEFAULT_LENGTH = 100;
export const MAX_TEXT_LENGTH = 4000;
export const MAX_NUMBER_DIGITS = 38;
const MAX_LISTED = 1000;

export const parameterValueSchema = z
  .union([z.string(), z.number(), z.boolean(), z.null()])
  .describe("Text, a number or its decimal string, an ISO 8601 date, true, false or null");

const procedure = z.string().min(1).max(128).describe("An export of the procedures module");
const label = z.string().max(200);
const listable = z.union([z.string(), z.number()]);

function flag(description: string): z.ZodOptional<z.ZodBoolean> {
  return z.boolean().optional().describe(description);
}

// Bounds that have an OSC code are left to checkParameterDefinitions, so that the caller gets that code.
export const parameterSchema = z.strictObject({
  name: z
    .string()
    .describe(`Up to ${MAX_NAME_LENGTH} characters. Matched without regard to case, passed on as spelled`),
  type: z.enum(["string", "number", "date", "boolean"]).default("string"),
  description: z.string().max(500).optional(),
  mandatory: flag("A task must give a value"),
  nullable: flag("The value may be null"),
  visible: flag("False: a task cannot give a value, and gets the default"),
  hidden: flag("String, number: the value is encrypted and never shown"),
  default: z
    .union([z.string(), z.number(), z.boolean()])
    .optional()
    .describe("A SQL expression such as 10, 'EU' or TRUNC(SYSDATE)-1, worked out for each task"),
  length: z.int().optional().describe(`String: the most characters, 1 to ${MAX_TEXT_LENGTH}`),
  case: z.enum(["upper", "lower"]).optional().describe("String: converts the value"),
  trimLeft: flag("String: removes leading white space"),
  trimRight: flag("String: removes trailing white space"),
  digits: z.int().optional().describe(`Number: the most digits, decimals included, 1 to ${MAX_NUMBER_DIGITS}`),
  decimals: z.int().optional().describe(`Number: the most decimals, 0 to ${MAX_NUMBER_DIGITS}`),
  timePart: flag("Date: false allows only whole days"),
  display: z
    .strictObject({ true: label.optional(), false: label.optional(), null: label.optional() })
    .optional()
    .describe("Boolean: what a form shows for each value"),
  values: z
    .array(z.union([listable, z.strictObject({ value: listable, display: label.optional() })]))
    .min(1)
    .max(MAX_LISTED)
    .optional()
    .describe("A fixed list of allowed values"),
  valuesFrom: z
    .union([
      z.strictObject({ procedure }),
      z.strictObject({ connection: nameSchema, query: z.string().min(1).max(MAX_TEXT_LENGTH) }),
    ])
    .optional()
    .describe("Where further allowed values come from"),
  editable: flag("The list only suggests; other values are allowed too"),
  check: z
    .strictObject({ procedure, atStart: z.boolean().default(true).describe("Check again just before the task starts") })
    .optional()
    .describe("A procedure that refuses a value by throwing"),
});

export type Parameter = z.output<typeof parameterSchema>;
export type ParameterValue = z.output<typeof parameterValueSchema>;
export type ParameterValues = Record<string, ParameterValue>;

export interface ParameterContext {
  /** The script's name, for messages. */
  script: string;
  /** The zone to which dates without an offset are local. */
  zone: string;
}

export const listedValueSchema = z.object({ value: parameterValueSchema, display: z.string() });

export type ListedValue = z.infer<typeof listedValueSchema>;
