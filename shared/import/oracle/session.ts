import { toWall } from "../../calendar/index.js";
import { asText, type DateGuess, evaluateSql, parseSql, Rational, type SqlValue } from "../../sql/index.js";
import { ImportRefusal, reasonOf } from "../findings.js";
import type { ImportResult } from "../import-result.js";
import { tagOf } from "../names.js";
import { is, type SourceToken } from "../sql/scanner.js";
import { pathAt, splitAt } from "../sql/tokens.js";
import { readArguments } from "./arguments.js";
import { boundOf, constructorArguments, copyOf } from "./composite.js";
import { CONSTANTS } from "./constants.js";
import { distinctNotes, noteOfGuess, quotedLiteral, type Value, type ValueNote } from "./value.js";

const CLOCK = ["SYSDATE", "SYSTIMESTAMP", "CURRENT_DATE", "CURRENT_TIMESTAMP", "LOCALTIMESTAMP", "NOW", "STIME"];
const MAX_TEXT_LENGTH = 1_000_000;
const MAX_FORMULA_LENGTH = 500;

/** What lasts from file to file, as it does when one SQL*Plus session runs them all. */
export interface Variables {
  variables: Map<string, Value>;
  substitutions: Map<string, string>;
}

/** What the parts of an expression pass on to its value. */
interface Sources {
  formulas: string[];
  notes: ValueNote[];
}

/** A name as the database keeps it: in upper case, unless it is quoted. */
export function identifier(text: string): string {
  return /^\s*"(.*)"\s*$/s.exec(text)?.[1] ?? text.trim().toUpperCase();
}

/** One SQL*Plus session: its variables and settings, and the values of expressions in it. */
export class PlsqlSession {
  readonly variables: Map<string, Value>;
  readonly substitutions: Map<string, string>;
  /** The variables that hold a count of the scheduler's objects, as a new database would give it. */
  readonly counts = new Set<string>();
  substitutes = true;
  zone: string;
  dateMask: string | undefined;
  /** The current schema as the database spells it, if the file says. */
  schema: string | undefined;
  /** Why the schema is not known, although the file sets one. */
  schemaDoubt: ValueNote | undefined;
  private generated = 0;
  private fileTag: string | undefined;

  constructor(
    private readonly imported: ImportResult,
    /** Where the text that is being run stands. A stored procedure's may be in an earlier file. */
    public file: string,
    private readonly source: string,
    { variables, substitutions }: Variables,
  ) {
    this.zone = imported.settings.zone;
    this.variables = variables;
    this.substitutions = substitutions;
  }

  /** `written` is the name as the file has it, perhaps with quotes or an & variable. */
  useSchema(written: string | undefined, line: number): void {
    const name = written && this.substituted(written, line, []);
    const isUnknown = name?.includes("&");
    this.schema = name && !isUnknown ? identifier(name) : undefined;
    const detail =
      "Its schema comes from an & variable that no DEFINE sets, so names are looked up in the connection's schema. DEFINE the variable, and import it again.";
    this.schemaDoubt = isUnknown ? { place: { file: this.file, line }, detail } : undefined;
  }

  /** A new login starts with the server's settings. */
  connect(user: string | undefined, line: number): void {
    this.useSchema(user, line);
    this.zone = this.imported.settings.zone;
    this.dateMask = undefined;
  }

  /** A job that needs this variable cannot come in, and the reason is given for it. */
  forget(variable: string, reason: string, line: number): void {
    this.variables.set(variable, { ...this.known(null, line), fault: reason });
  }

  known(value: SqlValue, line: number): Value {
    return { value, place: { file: this.file, line }, zone: this.zone, dateMask: this.dateMask };
  }

  evaluate(tokens: SourceToken[], line = tokens[0]?.line ?? 1): Value {
    const sources: Sources = { formulas: [], notes: [] };
    const { formulas } = sources;
    try {
      const composite = this.composite(tokens, line);
      if (composite) return { ...this.known(null, line), fault: "It is an object.", ...composite };
      const value = this.known(this.joined(tokens, sources), line);
      if (sources.notes.length > 0) value.notes = distinctNotes(sources.notes);
      if (formulas.length === 0 && !tokens.some((token) => is(token, ...CLOCK))) return value;
      const isAlias = tokens.length === 1 && formulas.length === 1;
      const formula = [...(isAlias ? [] : tokens.map(({ text }) => text.toUpperCase())), ...formulas].join(" ");
      return { ...value, computed: formula.length > MAX_FORMULA_LENGTH ? tagOf(formula) : formula };
    } catch (error) {
      return { ...this.known(null, line), fault: reasonOf(error).replace(/^At position \d+: /, "") };
    }
  }

  /** An object keeps the place of its constructor. */
  private composite(tokens: SourceToken[], line: number): Pick<Value, "composite" | "place"> | undefined {
    const [first] = tokens;
    const held = tokens.length === 1 && first?.kind === "word" ? this.variables.get(first.text) : undefined;
    if (held?.composite) return { composite: copyOf(held.composite), place: held.place };
    const list = constructorArguments(tokens);
    if (!list) return undefined;
    const place = { file: this.file, line };
    const { positional, named } = readArguments(list, place, (expression, at) => this.evaluate(expression, at));
    return { composite: { items: positional, attributes: named }, place };
  }

  /** A job's body may be longer, and joined from more pieces, than one expression can be. */
  private joined(tokens: SourceToken[], sources: Sources): SqlValue {
    const pieces = splitAt(tokens, "||");
    const isSimple = (piece: SourceToken[]): boolean => {
      const { end } = pathAt(piece);
      return (
        piece.length === 1 ||
        end === piece.length ||
        (is(piece[end], "(") && splitAt(piece, ")").length === 2 && is(piece.at(-1), ")"))
      );
    };
    if (pieces.length === 1 || !pieces.every(isSimple)) return this.single(tokens, sources);
    let text = "";
    for (const piece of pieces) {
      text += asText(this.single(piece, sources) ?? "");
      if (text.length > MAX_TEXT_LENGTH)
        throw new ImportRefusal(`The text has more than ${MAX_TEXT_LENGTH} characters.`);
    }
    return text || null;
  }

  private single(tokens: SourceToken[], { formulas, notes }: Sources): SqlValue {
    const [only] = tokens;
    if (only?.kind === "text" && tokens.length === 1) return this.substituted(only.text, only.line, notes) || null;
    const resolve = (path: string[]): SqlValue => {
      const name = path.join(".").replace(/^SYS\./, "");
      const constant = CONSTANTS.get(name);
      if (constant !== undefined) return Rational.of(constant);
      const array = path.length === 2 ? this.variables.get(path[0] ?? "")?.composite : undefined;
      const bound = array && boundOf(array, path[1]);
      if (bound) return bound;
      const variable = this.variables.get(name);
      // Objects without a schema are the user's own.
      if (!variable && name === "USER") return null;
      if (!variable) throw new ImportRefusal("It reads a name that has no value here. Text needs single quotes.");
      if (variable.fault) throw new ImportRefusal(variable.fault);
      if (variable.computed) formulas.push(variable.computed);
      notes.push(...(variable.notes ?? []));
      return variable.value;
    };
    // These two show the server's clock, whatever the session's zone.
    const zone = tokens.some((token) => is(token, "SYSDATE", "SYSTIMESTAMP")) ? this.imported.settings.zone : this.zone;
    const onGuess = (guess: DateGuess): void => {
      notes.push(noteOfGuess(guess, { file: this.file, line: only?.line ?? 1 }));
    };
    const now = toWall(this.imported.settings.now, zone);
    return evaluateSql(parseSql(this.spelled(tokens, notes)), { now, zone, resolve, onGuess, dateMask: this.dateMask });
  }

  private substituted(text: string, line: number, notes: ValueNote[]): string {
    if (!this.substitutes || !text.includes("&")) return text;
    return text.replace(/&&?(\w+)\.?/g, (whole, name: string) => {
      const value = this.substitutions.get(name.toUpperCase());
      const detail =
        "Text has an & before a name that no DEFINE sets. It stays as it is, where SQL*Plus would ask for a value. Add a DEFINE, or SET DEFINE OFF.";
      if (value === undefined) notes.push({ place: { file: this.file, line }, detail });
      return value ?? whole;
    });
  }

  /** The expression for the shared grammar, with values in place of what only a database could work out. */
  private spelled(tokens: SourceToken[], notes: ValueNote[]): string {
    const parts: string[] = [];
    for (let at = 0; at < tokens.length; at++) {
      const token = tokens[at] as SourceToken;
      const { path, end } = pathAt(tokens, at);
      const name = path.join(".").replace(/^SYS\./, "");
      const [open, first, , second] = tokens.slice(end, end + 4);
      if (name === "SYS_CONTEXT" && /^(CURRENT_SCHEMA|(CURRENT|SESSION)_USER)$/i.test(second?.text ?? "")) {
        parts.push("NULL");
        at = end + 4;
      } else if (name === "DBMS_SCHEDULER.GENERATE_JOB_NAME") {
        const close = is(open, "(") ? tokens.findIndex((each, index) => index > end && is(each, ")")) : -1;
        const prefix =
          close < 0 || is(first, ")") ? null : this.single(tokens.slice(close - 1, close), { formulas: [], notes });
        parts.push(quotedLiteral(this.generatedName(asText(prefix ?? "JOB$_"), token.line, notes)));
        at = Math.max(close, end - 1);
      } else if (name === "DBMS_SCHEDULER.STIME" || /^(CURRENT_|LOCAL|SYS)TIMESTAMP$/.test(name)) {
        const server = this.imported.settings.zone;
        if (name === "SYSTIMESTAMP" && server !== this.zone)
          parts.push(`(${name} AT TIME ZONE ${quotedLiteral(server)})`);
        else parts.push(path.length > 1 ? "CURRENT_TIMESTAMP" : name);
        at = is(open, "(") && first?.kind === "number" ? end + 2 : end - 1;
      } else if (/^ANYDATA\.CONVERT(N?VARCHAR2?|CHAR|NUMBER|DATE|TIMESTAMP)$/.test(name)) at = end - 1;
      else if (path.length > 0) {
        parts.push(path.map((part) => (/^[A-Z_][\w$#]*$/.test(part) ? part : `"${part}"`)).join("."));
        at = name === "SO_TASK.TASK_SUBMIT_ID" && is(first, ")") && is(open, "(") ? end + 1 : end - 1;
      } else if (is(token, "&")) {
        while (is(tokens[at], "&")) at++;
        const value = this.substitutions.get(tokens[at]?.text ?? "");
        if (value === undefined) throw new ImportRefusal("It needs an & variable that no DEFINE sets.");
        parts.push(value);
      } else if (!is(token, ":"))
        parts.push(token.kind === "text" ? quotedLiteral(this.substituted(token.text, token.line, notes)) : token.text);
    }
    return parts.join(" ");
  }

  private generatedName(prefix: string, line: number, notes: ValueNote[]): string {
    this.fileTag ??= tagOf(this.source.replace(/\s+/g, " ").trim().toUpperCase());
    const name = `${prefix}${this.fileTag}${++this.generated}`;
    const detail =
      "Its generated name follows from the file's text, so an edited file makes another job. Give it a name in the file.";
    notes.push({ place: { file: this.file, line }, detail });
    return name;
  }
}
