import { SqlError } from "./sql-error.js";

const ANY_RUN = Symbol("%");
const ANY_ONE = Symbol("_");

function readPattern(pattern: string, escapeMark: string | undefined): (string | symbol)[] {
  if (escapeMark !== undefined && [...escapeMark].length !== 1) throw new SqlError("ESCAPE takes one character.");
  const parts: (string | symbol)[] = [];
  let escaped = false;
  for (const character of pattern) {
    if (escaped) parts.push(character);
    else if (character !== escapeMark) parts.push({ "%": ANY_RUN, _: ANY_ONE }[character] ?? character);
    escaped = !escaped && character === escapeMark;
  }
  if (escaped) throw new SqlError("The pattern ends in its ESCAPE character.");
  return parts;
}

/** Goes back only to the latest %, so it takes at most text × pattern steps, where a RegExp could take for ever. */
export function isLike(text: string, pattern: string, escapeMark?: string): boolean {
  const [characters, parts] = [[...text], readPattern(pattern, escapeMark)];
  let [at, part, retryAt, retryPart] = [0, 0, 0, -1];
  while (at < characters.length) {
    if (parts[part] === ANY_RUN) {
      retryPart = ++part;
      retryAt = at;
    } else if (parts[part] === ANY_ONE || parts[part] === characters[at]) {
      at++;
      part++;
    } else if (retryPart >= 0) {
      at = ++retryAt;
      part = retryPart;
    } else return false;
  }
  return parts.slice(part).every((rest) => rest === ANY_RUN);
}
