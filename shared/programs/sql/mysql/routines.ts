import * as z from "zod";
import { type Argument, nameParts, type Routine, type ValueKind } from "../routine.js";
import type { MysqlClient } from "./client.js";

const ROUTINES = `
  select r.routine_schema, r.routine_name, r.routine_type, p.parameter_name, p.parameter_mode, p.dtd_identifier
  from information_schema.routines r left join information_schema.parameters p
    on p.specific_schema = r.routine_schema and p.specific_name = r.specific_name and p.routine_type = r.routine_type
    and p.ordinal_position > 0
  where r.routine_name = ? and r.routine_schema = coalesce(?, database()) and r.routine_type in ('PROCEDURE', 'FUNCTION')
  order by r.routine_type desc, p.ordinal_position`;

const text = z.string().nullable();
const rowsSchema = z.array(z.tuple([z.string(), z.string(), z.string(), text, text, text]));

export function quoted(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

/** MySQL has no overloads, but a procedure and a function can share a name. The procedure is meant. */
export async function readRoutines(client: MysqlClient, wanted: string): Promise<Routine[]> {
  const [own, database] = nameParts(wanted, 2).reverse();
  const rows = rowsSchema.parse(await client.rows(ROUTINES, [own?.text, database?.text ?? null]));
  if (!rows[0]) return [];
  const [schema, name, routineType] = rows[0];
  const describe = ([inSchema, , ofType, name, mode, type]: (typeof rows)[number]): Argument[] => {
    if (inSchema !== schema || ofType !== routineType || name === null || type === null) return [];
    const direction = mode === "OUT" ? "out" : mode === "INOUT" ? "inout" : "in";
    return [{ name, mode: direction, type, kind: kindOf(type), hasDefault: false }];
  };
  const returns = routineType === "FUNCTION" ? ({ type: "", kind: "string" } as const) : undefined;
  return [{ sql: `${quoted(schema)}.${quoted(name)}`, name, returns, arguments: rows.flatMap(describe) }];
}

function kindOf(type: string): ValueKind {
  if (type.startsWith("tinyint(1)")) return "boolean";
  if (/^((tiny|small|medium|big)?int|decimal|float|double|year)\b/.test(type)) return "number";
  return /^(date|datetime|timestamp)\b/.test(type) ? "date" : "string";
}
