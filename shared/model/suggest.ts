import { closest, distance } from "fastest-levenshtein";
import * as z from "zod";
import { listOf } from "../time/words.js";

/** Returns a sentence that names what was probably meant, or else some of what there is. */
export function suggestion(given: string, known: readonly string[]): string {
  if (known.length === 0) return "";
  const lastPart = (name: string): string => name.toUpperCase().slice(name.indexOf(".") + 1);
  const wanted = lastPart(given).slice(0, 300);
  const nearest = closest(wanted, known.map(lastPart));
  const isNear = distance(wanted, nearest) <= Math.max(2, wanted.length / 3) || nearest.includes(wanted);
  if (isNear) return ` Did you mean ${known.find((name) => lastPart(name) === nearest)}?`;
  return ` Try ${listOf(known.slice(0, 8), "or")}.`;
}

/** One of these words, in any letter case. Any other is refused with a suggestion. */
export function oneOf<const Words extends readonly [string, ...string[]]>(
  what: string,
  words: Words,
): z.ZodType<Words[number], string> {
  const error = ({ input }: { input?: unknown }): string =>
    `There is no ${what} "${String(input).slice(0, 50)}".${suggestion(String(input), words)}`;
  return z.string().toLowerCase().pipe(z.enum(words, { error }));
}
