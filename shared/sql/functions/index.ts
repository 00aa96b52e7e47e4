import { quote } from "../../time/schedule-error.js";
import { SqlError } from "../sql-error.js";
import { CHOICES } from "./choices.js";
import { DATES } from "./dates.js";
import { NUMBERS } from "./numbers.js";
import type { SqlFunction } from "./signature.js";
import { TEXTS } from "./texts.js";

const FUNCTIONS = new Map(Object.entries({ ...DATES, ...NUMBERS, ...CHOICES, ...TEXTS }));

/** SYSDATE and its kin are written without brackets. NOW is not, as it is a likely name for a field. */
export function needsNoBrackets(name: string): boolean {
  return name !== "NOW" && FUNCTIONS.get(name)?.most === 0;
}

export function functionFor(name: string, count: number): SqlFunction {
  const found = FUNCTIONS.get(name);
  if (!found) {
    const known = [...FUNCTIONS.keys()].filter((key) => !key.includes(" ")).sort();
    const reason = `${quote(name)} is not a known function, and a database's own functions cannot be called`;
    throw new SqlError(`${reason}. Use ${known.join(", ")}.`);
  }
  const { least, most } = found;
  if (count >= least && count <= most) return found;
  const wanted = most === least ? `${least}` : most === Infinity ? `${least} or more` : `${least} to ${most}`;
  throw new SqlError(`${name} takes ${wanted} argument${most === 1 ? "" : "s"}, not ${count}.`);
}
