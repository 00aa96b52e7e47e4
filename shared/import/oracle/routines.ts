import { type Findings, ImportRefusal, type Place } from "../findings.js";
import { is, SourceScanner, type SourceToken } from "../sql/scanner.js";
import { pathAt, readUntil, splitAt } from "../sql/tokens.js";
import type { PackageCall } from "./call.js";
import { CREATES, LEAVES_JOBS_ALONE, SCHEDULER } from "./constants.js";
import type { Value } from "./value.js";

interface RoutineParameter {
  name: string;
  isOut: boolean;
  default?: SourceToken[];
}

/** A procedure that the files define. A call of it is followed. */
export interface PlsqlRoutine {
  name: string;
  place: Place;
  parameters: RoutineParameter[];
  /** All that follows IS or AS, and the line on which that starts. */
  body: string;
  bodyLine: number;
  /** It stays in the database. Any other is known only in the block that declares it. */
  isStored: boolean;
}

const SCHEDULER_CALL = new RegExp(`${SCHEDULER.source}"?(\\w+)`, "gi");

/** Whether the code calls a scheduler to make or change something. */
export function changesJobs(code: string): boolean {
  return [...code.matchAll(SCHEDULER_CALL)].some(([, name = ""]) => !LEAVES_JOBS_ALONE.test(name.toUpperCase()));
}

export function makesJobs(code: string): boolean {
  return [...code.matchAll(SCHEDULER_CALL)].some(([, name = ""]) => CREATES.test(name.toUpperCase()));
}

function parameterOf(tokens: SourceToken[]): RoutineParameter {
  const at = tokens.findIndex((token) => is(token, ":=", "DEFAULT"));
  return {
    name: tokens[0]?.text.toUpperCase() ?? "",
    isOut: tokens.slice(1, 3).some((token) => is(token, "OUT")),
    default: at < 0 ? undefined : tokens.slice(at + 1),
  };
}

/** Reads the whole text of a procedure. One that is only announced, or is not written in PL/SQL, gives nothing. */
export function readRoutine(text: string, place: Place, isStored: boolean): PlsqlRoutine | undefined {
  const scanner = new SourceScanner(place.file, text);
  scanner.line = place.line;
  readUntil(scanner, (token) => is(token, "PROCEDURE"));
  const { tokens, stop } = readUntil(scanner, (token, depth) => depth === 0 && is(token, "IS", "AS", ";"));
  if (!is(stop, "IS", "AS") || scanner.sees(/\s*(?:['$]|(?:LANGUAGE|EXTERNAL)\b)/iy)) return undefined;
  const { path, end } = pathAt(tokens);
  const close = tokens.findLastIndex((token) => is(token, ")"));
  const parameters = close > end + 1 ? splitAt(tokens.slice(end + 1, close), ",").map(parameterOf) : [];
  const body = text.slice(scanner.position);
  return { name: path.at(-1) ?? "", place, parameters, body, bodyLine: scanner.line, isStored };
}

/** What the call gives for each parameter, or nothing if it does not fit the procedure. */
function argumentsFor(
  { parameters }: PlsqlRoutine,
  { positional, named }: PackageCall,
): (Value | undefined)[] | undefined {
  const values = parameters.map(({ name }, at) => positional[at] ?? named.get(name.toLowerCase()));
  const usesAll = values.filter(Boolean).length === positional.length + named.size;
  return usesAll && parameters.every((parameter, at) => values[at] ?? parameter.default) ? values : undefined;
}

/** The procedures that are known at this point in the files. */
export class Routines {
  private readonly stored = new Map<string, PlsqlRoutine>();
  private readonly local = new Map<string, PlsqlRoutine[]>();
  /** By their place, as a procedure inside another one is read at each call of that. */
  private readonly seen = new Map<string, { routine: PlsqlRoutine; isCalled: boolean }>();

  add(routine: PlsqlRoutine): void {
    const { name } = routine;
    if (routine.isStored) this.stored.set(name, routine);
    else
      this.local.set(name, [
        ...this.named(name).filter((each) => !each.isStored && keyOf(each) !== keyOf(routine)),
        routine,
      ]);
    if (!this.seen.has(keyOf(routine))) this.seen.set(keyOf(routine), { routine, isCalled: false });
  }

  /** The procedures that a call may mean. Only a stored one can have a schema before its name. */
  behind({ path }: PackageCall): PlsqlRoutine[] {
    return this.named(path.at(-1) ?? "").filter(({ isStored }) => isStored || path.length === 1);
  }

  private named(name: string): PlsqlRoutine[] {
    const stored = this.stored.get(name);
    return this.local.get(name) ?? (stored ? [stored] : []);
  }

  choose(call: PackageCall): { routine: PlsqlRoutine; values: (Value | undefined)[] } {
    const [chosen, rival] = this.behind(call).flatMap((routine) => {
      const values = argumentsFor(routine, call);
      return values ? [{ routine, values }] : [];
    });
    if (!chosen) throw new ImportRefusal("Its arguments do not fit the procedure of that name.");
    if (rival) throw new ImportRefusal("Several procedures of that name take these arguments. Rename one of them.");
    const record = this.seen.get(keyOf(chosen.routine));
    if (record) record.isCalled = true;
    return chosen;
  }

  forgetLocal(): void {
    this.local.clear();
  }

  listUncalled(findings: Findings): void {
    for (const { routine, isCalled } of this.seen.values()) {
      const { name, place, body, isStored } = routine;
      const subject = isStored ? `CREATE PROCEDURE ${name}: code stays in the database.` : `The procedure ${name}:`;
      if (!isCalled && makesJobs(body)) {
        const detail = "The scheduler calls in it are not imported, as no call of it is followed. Add one to the file.";
        findings.skip(place, `${subject} ${detail}`);
      } else if (isStored) findings.ignore(place, subject);
    }
  }
}

function keyOf({ name, place, body }: PlsqlRoutine): string {
  return `${place.file}:${place.line}:${name}:${body.length}`;
}
