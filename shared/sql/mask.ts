import { quote } from "../time/schedule-error.js";
import { SqlError } from "./sql-error.js";

/** An element such as `HH24`, with the case in which it was written; or fixed text, which has no `element`. */
export interface MaskPart {
  element?: string;
  written: string;
}

export const JULIAN_DAY_OF_1970 = 2_440_588;
const MAX_MASK_LENGTH = 100;
const PART =
  /"([^"]*)"|([^a-z\d"]+)|(S?YYYY|RRRR|IYYY|YY|RR|MONTH|MON|MM|MI|DDD|DD|DAY|DY|D|HH24|HH12|HH|SSSSS|SS|FF[1-9]?|FM|[AP]\.M\.|[AP]M|TZ[RHMD]|IW|WW|[WQJX])/iy;
const SYNONYMS: Record<string, string> = { SYYYY: "YYYY", HH12: "HH", PM: "AM", "P.M.": "A.M." };

const MAX_CACHED_MASKS = 200;
const cache = new Map<string, readonly MaskPart[]>();

export function splitMask(mask: string): readonly MaskPart[] {
  const known = cache.get(mask);
  if (known) return known;
  if (mask.length > MAX_MASK_LENGTH) throw new SqlError(`A date mask has at most ${MAX_MASK_LENGTH} characters.`);
  const parts: MaskPart[] = [];
  for (let index = 0; index < mask.length; index = PART.lastIndex) {
    PART.lastIndex = index;
    const match = PART.exec(mask);
    if (!match) {
      const allowed = "elements such as YYYY, MM, MON, DD, DY, HH24, MI and SS, punctuation, or text in double quotes";
      throw new SqlError(
        `The date mask ${quote(mask)} cannot be read from ${quote(mask.slice(index))}. Use ${allowed}.`,
      );
    }
    const [written, quoted, , element] = match;
    const name = element?.toUpperCase().replace(/^FF\d$/, "FF");
    parts.push(name === undefined ? { written: quoted ?? written } : { element: SYNONYMS[name] ?? name, written });
  }
  if (cache.size >= MAX_CACHED_MASKS) cache.clear();
  cache.set(mask, parts);
  return parts;
}

export function hasNames(mask: string): boolean {
  return splitMask(mask).some(({ element = "" }) => ["MONTH", "MON", "DAY", "DY"].includes(element));
}
