import { is, type SourceToken } from "../sql/scanner.js";
import { pathAt } from "../sql/tokens.js";

/**
 * Rewrites each statement by which a body disables or drops its own event. The runner reads @belfry_job when the
 * body has ended, and does the same to the task's job. Returns the body's text, and its tokens without those statements.
 */
export function steeringOwnJob(
  text: string,
  tokens: SourceToken[],
  own: { name: string; database: string | undefined },
): { text: string; tokens: SourceToken[] } {
  const offset = tokens[0]?.start ?? 0;
  const result = { text, tokens: [...tokens] };
  for (const [at, verb] of [...tokens.entries()].reverse()) {
    if (!is(verb, "ALTER", "DROP") || !is(tokens[at + 1], "EVENT")) continue;
    const { path, end: afterName } = pathAt(tokens, is(tokens[at + 2], "IF") ? at + 4 : at + 2);
    const [name, database = own.database] = path.toReversed();
    const isOwn = name?.toUpperCase() === own.name && database?.toUpperCase() === own.database?.toUpperCase();
    const end = is(verb, "DROP") ? afterName : afterName + 1;
    const isPlain = (is(verb, "DROP") || is(tokens[afterName], "DISABLE")) && (!tokens[end] || is(tokens[end], ";"));
    const last = tokens[end - 1];
    if (!isOwn || !isPlain || !last) continue;
    const statement = `SET @belfry_job = '${is(verb, "DROP") ? "drop" : "disable"}'`;
    result.text = result.text.slice(0, verb.start - offset) + statement + result.text.slice(last.end - offset);
    result.tokens.splice(at, end - at);
  }
  return result;
}
