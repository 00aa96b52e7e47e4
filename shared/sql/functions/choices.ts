import { asDate, asNumber, asText, compare } from "../convert.js";
import { Rational } from "../rational.js";
import { isSqlDate, type Present, type SqlClock, type SqlValue } from "../value.js";
import { type FunctionArgument, type Library, type SqlFunction, strict, take } from "./signature.js";

function firstPresent(args: FunctionArgument[]): SqlValue {
  for (const argument of args) {
    const value = argument();
    if (value !== null) return value;
  }
  return null;
}

/** Unlike `=`, DECODE takes two NULLs as equal. */
function decode(args: FunctionArgument[], clock: SqlClock): SqlValue {
  const subject = take(args, 0);
  let index = 1;
  for (; index + 1 < args.length; index += 2) {
    const search = take(args, index);
    const matches = subject === null || search === null ? subject === search : compare(subject, search, clock) === 0;
    if (matches) return take(args, index + 1);
  }
  return take(args, index);
}

function inTypeOf(first: Present, value: Present, clock: SqlClock): Present {
  if (typeof first === "string") return asText(value);
  if (first instanceof Rational) return asNumber(value);
  return isSqlDate(first) ? asDate(value, clock) : value;
}

function extreme(direction: 1 | -1): SqlFunction {
  return strict(1, Infinity, (values, clock) =>
    values
      .map((value) => inTypeOf(values[0], value, clock))
      .reduce((best, value) => (direction * compare(value, best, clock) > 0 ? value : best)),
  );
}

function nullIf(args: FunctionArgument[], clock: SqlClock): SqlValue {
  const [value, other] = [take(args, 0), take(args, 1)];
  return value !== null && other !== null && compare(value, other, clock) === 0 ? null : value;
}

export const CHOICES: Library = {
  NVL: { least: 2, most: 2, call: firstPresent },
  COALESCE: { least: 2, most: Infinity, call: firstPresent },
  NVL2: { least: 3, most: 3, call: (args) => take(args, take(args, 0) === null ? 2 : 1) },
  NULLIF: { least: 2, most: 2, call: nullIf },
  DECODE: { least: 3, most: Infinity, call: decode },
  LEAST: extreme(-1),
  GREATEST: extreme(1),
};
