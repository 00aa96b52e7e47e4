import { Rational, sqlZone } from "../../sql/index.js";
import type { Findings, Place } from "../findings.js";
import { is, type SourceToken } from "../sql/scanner.js";
import { splitAt } from "../sql/tokens.js";
import type { PlsqlSession } from "./session.js";

/** Only DUAL can be read, and a count of the scheduler's objects, which starts at 0 as in a new database. */
export function selectInto(
  tokens: SourceToken[],
  line: number,
  session: PlsqlSession,
  exists: (name: string) => boolean,
): void {
  const [selected = [], rest = []] = splitAt(tokens.slice(1), "INTO");
  const [targets = [], from = []] = splitAt(rest, "FROM");
  const table = from.findLast((_, index) => index === 0 || (index === 2 && is(from[1], ".")))?.text ?? "";
  const columns = splitAt(selected, ",");
  const isFound = splitAt(splitAt(from, "WHERE")[1] ?? [], "AND").some((condition) => {
    const [column = [], wanted] = splitAt(condition, "=");
    const name = column.some(({ text }) => text.endsWith("_NAME")) && wanted && session.evaluate(wanted).value;
    return typeof name === "string" && exists(name);
  });
  for (const [index, target] of splitAt(targets, ",").entries()) {
    const column = columns[index] ?? [];
    const countsJobs = is(column[0], "COUNT") && /^(USER|ALL|DBA)_(SCHEDULER_|JOBS$)/.test(table);
    const unknown = { ...session.known(null, line), fault: `Its value comes from the query on line ${line}.` };
    const value = table === "DUAL" ? session.evaluate(column, line) : unknown;
    const count = session.known(Rational.of(Number(isFound)), line);
    const variable = target.at(-1)?.text ?? "";
    session.variables.set(variable, countsJobs ? count : value);
    if (countsJobs) session.counts.add(variable);
  }
}

/** The variables that a SELECT, a FETCH, a RETURNING or an EXECUTE IMMEDIATE fills. */
export function variablesFilledBy(tokens: SourceToken[]): string[] {
  const start = tokens.findLastIndex((token) => is(token, "INTO"));
  if (start < 2) return [];
  const end = tokens.findIndex((token, at) => at > start && is(token, "FROM", "USING", "LIMIT"));
  return splitAt(tokens.slice(start + 1, end < 0 ? undefined : end), ",").flatMap(
    (target) => target.at(-1)?.text ?? [],
  );
}

export function alterSession(tokens: SourceToken[], place: Place, session: PlsqlSession, findings: Findings): void {
  const settingOf = (name: RegExp): SourceToken[] => {
    const start = tokens.findIndex((_, at) => is(tokens[at - 1], "=") && name.test(tokens[at - 2]?.text ?? ""));
    return start < 0 ? [] : tokens.slice(start);
  };
  const [zone, mask] = [/^TIME_ZONE$/, /^NLS_(DATE|TIMESTAMP(_TZ)?)_FORMAT$/]
    .map((name) => settingOf(name)[0])
    .map((token) => (token?.kind === "text" ? token.text : undefined));
  const schema = settingOf(/^CURRENT_SCHEMA$/);
  const name = schema.find((token) => !is(token, "&"));
  if (name) {
    const written = name.kind === "name" ? `"${name.text}"` : name.text;
    session.useSchema(is(schema[0], "&") ? `&${written}` : written, place.line);
  }
  session.dateMask = mask ?? session.dateMask;
  if (zone) session.zone = findings.attempt(place, "TIME_ZONE", () => sqlZone(zone)) ?? session.zone;
  if (zone || mask || name) return;
  findings.ignore(place, "ALTER SESSION: only the time zone, date formats and current schema are followed.");
}

/** Whether it is the ALTER SYSTEM that stops all jobs, or the one that lets them run. */
export function stopsJobs(tokens: SourceToken[]): boolean | undefined {
  const at = is(tokens[1], "SYSTEM") ? tokens.findIndex((token) => is(token, "JOB_QUEUE_PROCESSES")) : -1;
  return at < 0 || !is(tokens[at + 1], "=") ? undefined : tokens[at + 2]?.text === "0";
}
