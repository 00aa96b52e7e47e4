import { Decimal } from "decimal.js";
import type { TypedParameter } from "mysql2";
import type { ParameterValue } from "../../../model/parameters/index.js";
import { type Bind, render, type Statement } from "../statements.js";

const MAX_DECIMALS = 30;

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

function typeOf(value: ParameterValue): string {
  if (typeof value === "boolean" || Number.isSafeInteger(value)) return "bigint";
  if (typeof value !== "number") return "longtext";
  return `decimal(65, ${Math.min(new Decimal(value).decimalPlaces(), MAX_DECIMALS)})`;
}
