import { Decimal } from "decimal.js";
import type { TypedParameter } from "mysql2";
import { invalid } from "../../../model/errors.js";
import type { ParameterValue } from "../../../model/parameters/index.js";
import { type Bind, render, type Statement } from "../statements.js";

const MAX_DECIMALS = 30;
/** A procedure keeps the database, the sql_mode and the character set that it was made with. */
const SHAPES_HELPER =
  /^use\b|^set\s+(names|charset|character)\b|^set\b.*(?<![^@]@)\b(sql_mode|collation_connection|character_set_c\w+)\s*:?=/is;

/** A number would go as a DOUBLE, which is inexact in sums and which LIMIT refuses. */
export function exactly(value: ParameterValue, types: TypedParameter): unknown {
  if (typeof value !== "number") return value;
  return Number.isSafeInteger(value) ? types.BIGINT(value) : types.NEWDECIMAL(new Decimal(value).toFixed());
}

/** MySQL has no anonymous blocks, so a block becomes a procedure for as long as it runs, with its binds as arguments. */
export function helperFor(block: Statement, name: string): { create: string; call: string; binds: Bind[] } {
  const { sql, binds } = render(block, (index) => `belfry_${index}`);
  const declared = binds.map(({ value }, index) => `belfry_${index} ${typeOf(value)}`);
  return {
    create: `create procedure ${name}(${declared.join(", ")}) sql security invoker begin ${sql} end`,
    call: `call ${name}(${binds.map(() => "?").join(", ")})`,
    binds,
  };
}

/** How many statements must run before the procedure is made. Making it commits, so none of them may be work. */
export function countBeforeHelper(statements: Statement[]): number {
  const count = statements.findLastIndex((each) => SHAPES_HELPER.test(render(each, () => "?").sql)) + 1;
  if (statements.slice(0, count).every(({ verb }) => verb === "use" || verb === "set")) return count;
  const detail =
    "On MySQL, a USE or a SET of sql_mode or the character set reaches a block only if it comes before all other statements. Move it to the start, or use the program's session";
  throw invalid("statement", detail);
}

function typeOf(value: ParameterValue): string {
  if (typeof value === "boolean" || Number.isSafeInteger(value)) return "bigint";
  if (typeof value !== "number") return "longtext";
  return `decimal(65, ${Math.min(new Decimal(value).decimalPlaces(), MAX_DECIMALS)})`;
}
