import { is, type SourceToken } from "../sql/scanner.js";

const CHANGES_EVENT = /\b(?:CREATE|ALTER|DROP)\s+(?:OR\s+REPLACE\s+)?(?:DEFINER\s*=\s*\S+\s+)?EVENT\b/i;
/** Reserved words that no statement ends in. */
const NEEDS_MORE =
  "WHERE AND OR XOR NOT SET FROM INTO VALUES SELECT INSERT DELETE CALL IN IS LIKE BETWEEN INTERVAL JOIN USING AS GROUP ORDER BY HAVING LIMIT UNION".split(
    " ",
  );

/** What a body can do that has another effect outside the server's scheduler, with what to do about it. */
export const DIFFERENCES = {
  steersEvent:
    "steers an event or the event scheduler. That acts on the database's events, not on Belfry's jobs, so a job that switched itself off now goes on. Change the job in Belfry instead.",
  readsEvents: "reads the server's list of events, which does not show Belfry's jobs. Check what it does with it.",
  readsUser:
    "asks for the current user. That is now the connection's user, not the event's definer. Check what it does with the name.",
};

export type BodyDifference = keyof typeof DIFFERENCES;

/** What the importer keeps of the code of an event or a stored routine. */
export interface BodyCode {
  differences: BodyDifference[];
  /** The names of the routines that it may call, in upper case. */
  calls: string[];
}

export function hasEventInText(tokens: SourceToken[]): boolean {
  return tokens.some(({ kind, text }) => kind === "text" && CHANGES_EVENT.test(text));
}

export function declaresText(tokens: SourceToken[]): boolean {
  const isTextType = ({ kind, text }: SourceToken): boolean =>
    kind === "word" && /^((VAR)?CHAR2?|(TINY|MEDIUM|LONG)?TEXT|ENUM)$/.test(text);
  return tokens.some((token) => is(token, "DECLARE")) && tokens.some(isTextType);
}

export function codeOf(tokens: SourceToken[]): BodyCode {
  const differences = new Set<BodyDifference>();
  const calls = new Set<string>();
  const nameAt = (at: number): string => (tokens[at]?.kind === "text" ? "" : (tokens[at]?.text.toUpperCase() ?? ""));
  for (const [at, token] of tokens.entries()) {
    const [previous, next] = [tokens[at - 1], tokens[at + 1]];
    if (is(token, "EVENT") && is(previous, "CREATE", "ALTER", "DROP", "REPLACE")) differences.add("steersEvent");
    else if (is(token, "ALTER") && is(next, "DEFINER")) differences.add("steersEvent");
    else if (is(token, "EVENT_SCHEDULER") && is(next, "=", ":=")) differences.add("steersEvent");
    else if (
      is(token, ".") &&
      /^(INFORMATION_SCHEMA\.EVENTS|MYSQL\.EVENT)$/.test(`${nameAt(at - 1)}.${nameAt(at + 1)}`)
    )
      differences.add("readsEvents");
    else if (is(token, "CURRENT_USER", "CURRENT_ROLE") && !is(tokens[at - 2], "DEFINER")) differences.add("readsUser");
    else if (is(token, "USER", "SESSION_USER", "SYSTEM_USER") && is(next, "(") && is(tokens[at + 2], ")"))
      differences.add("readsUser");
    else if (is(token, "CALL")) calls.add(nameAt(is(tokens[at + 2], ".") ? at + 3 : at + 1));
    else if (is(next, "(") && token.kind !== "sign") calls.add(nameAt(at));
  }
  if (tokens.some((token) => is(token, "PREPARE", "IMMEDIATE")) && hasEventInText(tokens))
    differences.add("steersEvent");
  return { differences: [...differences], calls: [...calls] };
}

/** The routines that the files define, by their names in upper case. */
export type StoredRoutines = Map<string, BodyCode>;

/** The differences in some code and in the routines that it reaches, each with the routine that has it. */
export function differencesOf(code: BodyCode, routines: StoredRoutines): Map<BodyDifference, string | undefined> {
  const found = new Map<BodyDifference, string | undefined>();
  const note = ({ differences }: BodyCode, routine?: string): void => {
    for (const each of differences) if (!found.has(each)) found.set(each, routine);
  };
  note(code);
  const reached = new Set(code.calls);
  for (const name of reached) {
    const routine = routines.get(name);
    if (routine) note(routine, name);
    for (const callee of routine?.calls ?? []) reached.add(callee);
  }
  return found;
}

/** Why these tokens cannot be a whole body, if they cannot. `lacksDelimiter` is for the end of a file. */
export function whyNotWhole(tokens: SourceToken[], lacksDelimiter: boolean): string | undefined {
  const count = (sign: string): number => tokens.filter((token) => is(token, sign)).length;
  if (count("(") !== count(")")) return "its brackets do not match";
  if (tokens.some((token, at) => token.text.endsWith("$") && is(tokens[at + 1], "{")))
    return "it holds a placeholder that a migration tool was to fill in";
  const first = is(tokens[1], ":") ? tokens[2] : tokens[0];
  const end = is(tokens.at(-1), ";") ? tokens.slice(-4, -1) : tokens.slice(-3);
  const last = end.at(-1);
  const endsInSign = last?.kind === "sign" && !is(last, ")", "}", "]");
  if (is(first, "BEGIN", "DECLARE", "IF", "CASE", "WHILE", "LOOP", "REPEAT", "FOR"))
    return endsInSign || !end.some((token) => is(token, "END")) ? "it does not end with its END" : undefined;
  const isOpen = (is(last, ...NEEDS_MORE) && !is(end.at(-2), ".", "@")) || is(end.at(-2), "INTERVAL", "BETWEEN");
  if (endsInSign || isOpen) return "it stops in the middle of a statement";
  // What is left of DELETE ... WHERE can be a statement that deletes everything.
  return lacksDelimiter ? "the file ends before its delimiter" : undefined;
}
