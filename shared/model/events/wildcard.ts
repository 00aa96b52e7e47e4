export const ANY_RUN = Symbol("*");
const ANY_ONE = Symbol("?");

export type WildcardPart = string | typeof ANY_RUN | typeof ANY_ONE;

/** `*` stands for any characters, slashes too, and `?` for one. Case matters. */
export function matchesWildcard(pattern: string, text: string): boolean {
  const parts = Array.from(pattern, (sign): WildcardPart => (sign === "*" ? ANY_RUN : sign === "?" ? ANY_ONE : sign));
  return wildcardTest(parts)(text);
}

/**
 * The test reads the text once, without backtracking. Bit n of `reached` is set when the pattern's first n characters,
 * not counting `*`, match the text that has been read so far.
 */
export function wildcardTest(parts: WildcardPart[]): (text: string) => boolean {
  const places = new Map<WildcardPart, bigint>();
  let whole = 1n;
  for (const part of parts) {
    places.set(part, (places.get(part) ?? 0n) | whole);
    if (part !== ANY_RUN) whole <<= 1n;
  }
  const [runs, anyOne] = [places.get(ANY_RUN) ?? 0n, places.get(ANY_ONE) ?? 0n];
  return (text) => {
    let reached = 1n;
    for (const character of text) {
      reached = ((reached & (anyOne | (places.get(character) ?? 0n))) << 1n) | (reached & runs);
      if (reached === 0n) return false;
    }
    return (reached & whole) !== 0n;
  };
}
