import type { Body } from "../../model/manifest.js";
import type { ImportResult } from "../import-result.js";
import type { Attributes } from "../oracle/fields.js";

export interface SoParameter extends Body {
  name: string;
  type?: string;
  values?: unknown[];
  default?: string;
}

const own = (names: string): string => names.replace(/\S+/g, "parameter_$&");
const CHECK = "mandatory check_procedure check_runtime";
const LIST = "values_db_view values_db_column values_db_display value_list_editable";

export const PARAMETER_SIGNATURES = {
  varchar2: [own(`name description length ${CHECK} hidden visible nullable default case trim_left trim_right`), LIST],
  number: [own(`name description digits decimals ${CHECK} hidden visible nullable default`), LIST],
  date: [own(`name description ${CHECK} visible nullable default time_part`), LIST],
  boolean: [
    own(`name description ${CHECK} visible nullable default`),
    "display_value_true display_value_false display_value_null",
  ],
};

export function parameterOf(imported: ImportResult, fields: Attributes, type: string): SoParameter {
  const on = (name: string): true | undefined => fields.flag(`p_parameter_${name}`) || undefined;
  const off = (name: string): false | undefined => (fields.flag(`p_parameter_${name}`) === false ? false : undefined);
  const number = (name: string): number | undefined => fields.number(`p_parameter_${name}`);
  const labels = ["true", "false", "null"].map((value) => [value, fields.text(`p_display_value_${value}`)]);
  const view = fields.text("p_values_db_view");
  const columns = view && [fields.need("p_values_db_column"), fields.text("p_values_db_display")].filter(Boolean);
  return {
    name: fields.need("p_parameter_name"),
    type: type === "varchar2" ? "string" : type,
    description: fields.text("p_parameter_description"),
    ...{ mandatory: on("mandatory"), nullable: on("nullable"), hidden: on("hidden"), visible: off("visible") },
    default: fields.text("p_parameter_default"),
    ...{ length: number("length"), digits: number("digits"), decimals: number("decimals") },
    case: ({ U: "upper", L: "lower" } as Record<string, string>)[fields.word("p_parameter_case") ?? ""],
    ...{ trimLeft: on("trim_left"), trimRight: on("trim_right"), timePart: off("time_part") },
    display: labels.some(([, label]) => label) ? Object.fromEntries(labels) : undefined,
    valuesFrom: columns && {
      connection: imported.settings.connection,
      query: `select ${columns.join(", ")} from ${view}`,
    },
    editable: fields.flag("p_value_list_editable"),
  };
}
