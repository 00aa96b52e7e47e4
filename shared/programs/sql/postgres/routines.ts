import type { Client } from "pg";
import * as z from "zod";
import type { ParameterValue } from "../../../model/parameters/index.js";
import { type Argument, nameParts, type Routine, type ValueKind } from "../routine.js";

export const REFCURSOR = 1790;
const KINDS: [ValueKind, number[]][] = [
  ["boolean", [16]],
  ["number", [20, 21, 23, 700, 701, 1700]],
  ["date", [1082, 1114, 1184]],
];
const MODES = { i: "in", o: "out", b: "inout", v: "variadic" } as const;

// With -1, format_type gives "bpchar" and not "character", a cast to which would keep one letter.
const ROUTINES = `
  select json_build_object(
    'sql', format('%I.%I', n.nspname, p.proname), 'name', p.proname, 'defaults', p.pronargdefaults,
    'returns', case when p.prokind = 'f' then format_type(p.prorettype, -1) end,
    'arguments', array(
      select json_build_object(
        'name', coalesce(p.proargnames[a.place], ''), 'mode', coalesce(p.proargmodes[a.place], 'i'),
        'type', case when t.typtype = 'p' then '' else format_type(t.oid, -1) end,
        'oid', coalesce(nullif(t.typbasetype, 0), t.oid)::int8)
      from unnest(coalesce(p.proallargtypes, p.proargtypes::oid[])) with ordinality a(type, place)
      join pg_type t on t.oid = a.type
      where coalesce(p.proargmodes[a.place], 'i') <> 't' order by a.place)) as routine
  from pg_proc p join pg_namespace n on n.oid = p.pronamespace
  where p.proname = $1 and p.prokind in ('f', 'p') and coalesce(n.nspname = $2, pg_function_is_visible(p.oid))
  order by p.oid`;

const routineSchema = z.object({
  sql: z.string(),
  name: z.string(),
  defaults: z.int(),
  returns: z.string().nullable(),
  arguments: z.array(
    z.object({ name: z.string(), mode: z.enum(["i", "o", "b", "v"]), type: z.string(), oid: z.int() }),
  ),
});

export function kindOf(oid: number): ValueKind {
  return KINDS.find(([, oids]) => oids.includes(oid))?.[0] ?? "string";
}

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export async function readRoutines(client: Client, name: string): Promise<Routine[]> {
  const [own, schema = null] = nameParts(name, 2)
    .map((part) => (part.quoted ? part.text : part.text.replace(/[A-Z]/g, (letter) => letter.toLowerCase())))
    .reverse();
  const { rows } = await client.query<{ routine: string }>(ROUTINES, [own, schema]);
  return rows.map((row) => {
    const { sql, name, defaults, returns, arguments: all } = routineSchema.parse(JSON.parse(row.routine));
    const inputs = all.filter(({ mode }) => mode !== "o");
    const optional = inputs.slice(inputs.length - defaults);
    const describe = (argument: (typeof all)[number]): Argument => ({
      name: argument.name,
      mode: MODES[argument.mode],
      type: argument.type,
      kind: argument.oid === REFCURSOR ? "cursor" : kindOf(argument.oid),
      hasDefault: optional.includes(argument),
    });
    return {
      sql,
      name,
      returns: returns ? { type: returns, kind: "string" } : undefined,
      arguments: all.map(describe),
    };
  });
}

/** Arguments go by position until one is left to its default, and by name from there. */
export function callOf(routine: Routine, values: (ParameterValue | undefined)[]): { sql: string; bound: Argument[] } {
  const bound: Argument[] = [];
  const list: string[] = [];
  let byName = false;
  for (const [index, argument] of routine.arguments.entries()) {
    const { name, mode, type } = argument;
    if (mode === "out" && routine.returns) continue;
    if (values[index] === undefined) {
      byName = true;
      continue;
    }
    const label = byName ? `${quoted(name)} => ` : "";
    list.push(`${mode === "variadic" ? "variadic " : ""}${label}$${bound.push(argument)}${type && `::${type}`}`);
  }
  return { sql: `${routine.returns ? "select * from" : "call"} ${routine.sql}(${list.join(", ")})`, bound };
}
