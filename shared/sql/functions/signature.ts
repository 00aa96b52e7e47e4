import type { Present, SqlClock, SqlValue } from "../value.js";

/** An argument is worked out only when it is asked for, so that COALESCE(1, 1/0) is 1. */
export type FunctionArgument = () => SqlValue;

export interface SqlFunction {
  least: number;
  most: number;
  call(args: FunctionArgument[], clock: SqlClock): SqlValue;
}

export type Library = Record<string, SqlFunction>;

type Arguments<Least> = Least extends 2 ? [Present, Present, ...Present[]] : [Present, ...Present[]];

/** A function that gives NULL when any argument is NULL. */
export function strict<Least extends 1 | 2>(
  least: Least,
  most: number,
  apply: (values: Arguments<Least>, clock: SqlClock) => SqlValue,
): SqlFunction {
  const call = (args: FunctionArgument[], clock: SqlClock): SqlValue => {
    const values = args.map((argument) => argument());
    // The parser has counted the arguments.
    return values.includes(null) ? null : apply(values as Arguments<Least>, clock);
  };
  return { least, most, call };
}

export function take(args: FunctionArgument[], index: number): SqlValue {
  return args[index]?.() ?? null;
}
