import { concatenate } from "../arithmetic.js";
import { asInteger, asText } from "../convert.js";
import { checkTextLength } from "../limits.js";
import { Rational } from "../rational.js";
import { SqlError } from "../sql-error.js";
import type { Present, SqlValue } from "../value.js";
import { type FunctionArgument, type Library, type SqlFunction, strict, take } from "./signature.js";

function charactersOf(value: Present): string[] {
  return [...asText(value)];
}

function trim(left: boolean, right: boolean): SqlFunction {
  return strict(1, 2, ([value, unwanted = " "]) => {
    const [characters, set] = [charactersOf(value), new Set(charactersOf(unwanted))];
    const isKept = (character: string): boolean => !set.has(character);
    if (!characters.some(isKept)) return null;
    const end = right ? characters.findLastIndex(isKept) + 1 : undefined;
    return characters.slice(left ? characters.findIndex(isKept) : 0, end).join("");
  });
}

function pad(side: "left" | "right"): SqlFunction {
  return strict(2, 3, ([value, wanted, filler = " "]) => {
    const length = Math.max(asInteger(wanted), 0);
    checkTextLength(length);
    const [kept, fill] = [charactersOf(value).slice(0, length), charactersOf(filler)];
    const padding = Array.from({ length: length - kept.length }, (_, index) => fill[index % fill.length]);
    return (side === "left" ? [...padding, ...kept] : [...kept, ...padding]).join("");
  });
}

function replace(args: FunctionArgument[]): SqlValue {
  const [value, search, replacement] = [take(args, 0), take(args, 1), concatenate([take(args, 2)])];
  if (value === null || search === null) return value;
  const pieces = asText(value).split(asText(search));
  checkTextLength(pieces.join("").length + (pieces.length - 1) * replacement.length);
  return pieces.join(replacement);
}

export const TEXTS: Library = {
  UPPER: strict(1, 1, ([value]) => asText(value).toUpperCase()),
  LOWER: strict(1, 1, ([value]) => asText(value).toLowerCase()),
  LENGTH: strict(1, 1, ([value]) => Rational.of(charactersOf(value).length)),
  TRIM: trim(true, true),
  LTRIM: trim(true, false),
  RTRIM: trim(false, true),
  LPAD: pad("left"),
  RPAD: pad("right"),
  CONCAT: { least: 2, most: Infinity, call: (args) => concatenate(args.map((argument) => argument())) },
  REPLACE: { least: 2, most: 3, call: replace },
  SUBSTR: strict(2, 3, ([value, from, length]) => {
    const [characters, position] = [charactersOf(value), asInteger(from)];
    const start = position < 0 ? characters.length + position : Math.max(position - 1, 0);
    const end = length === undefined ? undefined : start + Math.max(asInteger(length), 0);
    return start < 0 ? null : characters.slice(start, end).join("");
  }),
  INSTR: strict(2, 2, ([value, search]) => {
    const index = asText(value).indexOf(asText(search));
    return Rational.of(index < 0 ? 0 : [...asText(value).slice(0, index)].length + 1);
  }),
  CHR: strict(1, 1, ([value]) => {
    const code = asInteger(value);
    if (code < 0 || code > 0x10ffff) throw new SqlError(`No character has the code ${code}.`);
    return String.fromCodePoint(code);
  }),
};
