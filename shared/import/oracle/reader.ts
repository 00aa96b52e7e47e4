import type { Place } from "../findings.js";
import type { ImportResult } from "../import-result.js";
import { checkDepth, MAX_STATEMENT_TOKENS } from "../limits.js";
import { is, SourceScanner, type SourceToken } from "../sql/scanner.js";
import { readUntil, splitAt, statementKindOf } from "../sql/tokens.js";
import { Blocks, type WorkBudget } from "./blocks.js";
import { PackageCall } from "./call.js";
import { SCHEDULER } from "./constants.js";
import type { Attributes } from "./fields.js";
import { assignPart, extendArray } from "./objects.js";
import type { Packages } from "./packages.js";
import { changesJobs } from "./routines.js";
import { PlsqlSession } from "./session.js";
import { alterSession, selectInto, stopsJobs, variablesFilledBy } from "./session-statements.js";
import { readSqlPlusLine } from "./sql-plus.js";
import { passLocalCode, passStoredCode } from "./stored-code.js";
import { forgetAssigned, forgetOutputs, textMayChangeJobs } from "./unfollowed-code.js";
import type { Value } from "./value.js";

const SQL =
  /(?:SELECT|INSERT|UPDATE|DELETE|MERGE|CREATE|ALTER|DROP|GRANT|REVOKE|COMMIT|ROLLBACK|TRUNCATE|COMMENT|PURGE|SAVEPOINT)\b/iy;
const NO_CALL = new RegExp(`^(${SQL.source}|EXECUTE|OPEN|FETCH|CLOSE)$`);
const CALL = /CALL\s|[\w$#"]{1,130}(?:\.[\w$#"]{1,130}){0,2}\s{0,200}[(;]/iy;
const NEXT_UNIT =
  /[ \t]*\n\s*(?:(?:BEGIN|DECLARE|EXEC|CALL)\b|EXECUTE\s+(?!ON\b|ANY\b)|(?:SYS\.)?DBMS_(?:SCHEDULER|I?JOB)\.(?!GENERATE_)\w+\s*\()/iy;
const ACTS = /^((CREATE|DROP|SET|DEFINE)_\w+|I?SUBMIT|ENABLE|DISABLE|BROKEN|REMOVE)$/;
const EXEC = /EXEC(?:UTE)?\s(?!\s*IMMEDIATE\b)/iy;

/** Reads SQL*Plus scripts, one statement at a time, and hands the calls that apply to the packages. */
export class PlsqlReader {
  private readonly blocks: Blocks;
  private readonly session: PlsqlSession;
  private readonly effort: WorkBudget;
  private readonly depth: number;
  /** The objects that the open block has made or changed. */
  private readonly targets: Set<Attributes>;

  /** `caller` reads the text that calls or executes this one. */
  constructor(
    private readonly scanner: SourceScanner,
    private readonly imported: ImportResult,
    private readonly packages: Packages,
    caller?: PlsqlReader,
  ) {
    this.session = caller?.session ?? new PlsqlSession(imported, scanner.file, scanner.source, packages.variables);
    this.effort = caller?.effort ?? { turns: 0, rereadCharacters: 0 };
    this.depth = caller ? caller.depth + 1 : 0;
    this.targets = caller?.targets ?? new Set();
    this.blocks = new Blocks(scanner, this.session, this.effort, caller?.blocks);
    checkDepth(scanner.file, scanner.line, this.depth);
  }

  get isInBlock(): boolean {
    return this.blocks.frames.length > 0;
  }

  /** Data Pump says in a comment whose objects follow. */
  readComments(text: string): void {
    for (const [, user] of text.matchAll(/^-- CONNECT ([\w$#]+|"[^"\n]+")[ \t]*$/gm))
      this.session.useSchema(user, this.scanner.line);
  }

  /** False, with nothing read, if no statement starts here. */
  statement(): boolean {
    const { scanner } = this;
    const { place } = scanner;
    const { routines } = this.packages;
    if (!this.isInBlock && this.depth === 0) {
      routines.forgetLocal();
      this.targets.clear();
    }
    if (scanner.sees(/[/;]/y)) {
      if (!is(scanner.next(), ";")) this.finish();
    } else if (this.blocks.structure()) return true;
    else if (this.isInBlock && passLocalCode(scanner, this.imported, routines)) return true;
    else if (this.isInBlock) this.simple(place);
    else if (scanner.sees(EXEC)) this.exec(place);
    else if (readSqlPlusLine(scanner, this.session, this.imported)) return true;
    else if (passStoredCode(scanner, this.imported, routines)) return true;
    else if (scanner.sees(SQL) || scanner.sees(CALL)) this.simple(place);
    else return false;
    return true;
  }

  finish(): void {
    const [outer] = this.blocks.frames;
    if (!outer) return;
    const place = { file: this.scanner.file, line: outer.line };
    const doubt = "block has no END, so the file may be cut short.";
    const detail = `Its ${doubt} It comes in held. Correct the file, and import again.`;
    for (const fields of this.targets) fields.note({ place, detail, mustHold: true });
    if (this.targets.size === 0) this.imported.warn(place, `This ${doubt} Check that nothing is missing.`);
    while (this.isInBlock) this.blocks.close();
  }

  private simple(place: Place): void {
    // A missing semicolon must not swallow the block that follows.
    const isLast = (token: SourceToken): boolean =>
      !this.isInBlock && !is(token, ";", "CALL") && !!this.scanner.sees(NEXT_UNIT);
    const { tokens, stop } = readUntil(
      this.scanner,
      (token) => token.kind === "end" || is(token, ";") || isLast(token),
    );
    if (stop && stop.kind !== "end" && !is(stop, ";")) tokens.push(stop);
    if (this.blocks.frames.at(-1)?.kind === "declare") this.declare(tokens, place);
    else this.apply(is(tokens[0], "CALL") ? tokens.slice(1) : tokens, place);
    if (stop?.kind === "end") this.finish();
  }

  /** EXEC ends with its line, unless a hyphen or an open bracket carries it on. */
  private exec(place: Place): void {
    const { scanner } = this;
    scanner.next();
    const endsLine = (): boolean => scanner.sees(/[ \t]*(?:--|\n(?!\s*\()|$)/y) !== undefined;
    const hyphens = new Set<SourceToken>();
    const { tokens, stop } = readUntil(scanner, (token, depth) => {
      if (token.kind === "end" || is(token, ";")) return true;
      if (is(token, "-") && scanner.sees(/[ \t]*\n/y)) hyphens.add(token);
      return !hyphens.has(token) && !is(token, "(") && depth - Number(is(token, ")")) === 0 && endsLine();
    });
    if (stop && stop.kind !== "end" && !is(stop, ";")) tokens.push(stop);
    this.apply(
      tokens.filter((token) => !hyphens.has(token)),
      place,
    );
  }

  /** Where statements are passed over without a word, a call that a slip has put among them still gets one. */
  private listBuriedCall(tokens: SourceToken[]): void {
    const buried = tokens.find(
      (token, at) => is(token, "DBMS_SCHEDULER", "DBMS_JOB", "DBMS_IJOB") && ACTS.test(tokens[at + 2]?.text ?? ""),
    );
    const detail = "This call is not a statement of its own. A semicolon or BEGIN may be missing before it.";
    if (buried) this.imported.skip({ file: this.scanner.file, line: buried.line }, detail);
  }

  private declare(tokens: SourceToken[], { line }: Place): void {
    this.listBuriedCall(tokens);
    const at = tokens.findIndex((token) => is(token, ":=", "DEFAULT"));
    const value = at < 0 ? this.session.known(null, line) : this.session.evaluate(tokens.slice(at + 1), line);
    this.blocks.declare(tokens[0]?.text.toUpperCase() ?? "", value);
  }

  private apply(tokens: SourceToken[], place: Place): void {
    const { imported, session, blocks } = this;
    const [first] = tokens;
    const [target = [], expression] = splitAt(tokens, ":=");
    const isIdle = is(first, "NULL", "RAISE", "PRAGMA");
    const isSql = NO_CALL.test(first?.text ?? "");
    if (isIdle || expression || isSql) this.listBuriedCall(tokens);
    if (!first || isIdle) return;
    if (tokens.length >= MAX_STATEMENT_TOKENS && !isSql) {
      const reason = `The statement on line ${place.line} has over ${MAX_STATEMENT_TOKENS} words.`;
      if (expression) session.forget(first.text, reason, place.line);
      else imported.skip(place, reason);
    } else if (expression) this.assign(target, expression, place);
    else if (is(first, "RETURN", "EXIT", "CONTINUE", "GOTO")) blocks.jump(tokens, place.line);
    else if (isSql) this.sql(tokens, place);
    else {
      const call = new PackageCall(tokens, place, session, imported);
      if (call.path[0] === "DBMS_OUTPUT" || call.name === "RAISE_APPLICATION_ERROR") this.listBuriedCall(tokens);
      else this.call(call);
    }
  }

  private sql(tokens: SourceToken[], place: Place): void {
    const { imported, session, packages } = this;
    const { off, doubt } = this.blocks;
    const [first, second] = tokens;
    const { line } = place;
    const filled = is(first, "MERGE") || (off && off.kind !== "unknown") ? [] : variablesFilledBy(tokens);
    if (is(first, "SELECT") && this.isInBlock && !off) selectInto(tokens, line, session, (name) => packages.has(name));
    else for (const name of filled) session.forget(name, `Its value comes from the query on line ${line}.`, line);
    for (const name of filled) this.blocks.noteAssignment(name);
    const stops = stopsJobs(tokens);
    if (is(first, "EXECUTE") && is(second, "IMMEDIATE")) this.executeImmediate(tokens.slice(2), place);
    else if (off || (is(first, "SELECT") && this.isInBlock)) return;
    else if (is(first, "COMMIT")) packages.commit();
    else if (is(first, "ALTER") && is(second, "SESSION")) alterSession(tokens, place, session, imported);
    else if (stops !== undefined) packages.omissions.switchScheduler(stops, place);
    else {
      if (is(first, "ROLLBACK") && !doubt) packages.rollBack(place);
      imported.ignore(place, `${statementKindOf(tokens)} is not followed; only scheduler calls are.`);
    }
  }

  private assign(target: SourceToken[], expression: SourceToken[], place: Place): void {
    const { imported, session, blocks } = this;
    const { off } = blocks;
    const [head, ...selector] = target;
    const whole = selector.length > 0 ? session.variables.get(head?.text ?? "")?.composite : undefined;
    const subject = `The assignment to a part of ${head?.text}`;
    const value = (): Value => session.evaluate(expression, place.line);
    const name = target
      .map(({ text }) => text.toUpperCase())
      .join("")
      .replace(/^:/, "");
    if (whole && off) imported[off.kind === "never" ? "ignore" : "skip"](place, `${subject}: ${off.reason}`);
    else if (whole) imported.attempt(place, subject, () => assignPart(session, whole, selector, value()));
    else if (off?.kind === "unknown") {
      session.forget(name, `The assignment on line ${place.line} is not followed. ${off.reason}`, place.line);
    } else if (!off) {
      session.variables.set(name, value());
      blocks.noteAssignment(name);
    }
  }

  private call(call: PackageCall): void {
    const { packages, blocks } = this;
    const { off } = blocks;
    const routines = packages.isSchedulerPackage(call) ? [] : packages.routines.behind(call);
    const isFollowed = off === undefined && (routines.length > 0 || packages.isSchedulerPackage(call));
    if (off) {
      const matters = routines.length > 0 ? routines.some(({ body }) => changesJobs(body)) : packages.takes(call);
      if (matters) packages.omissions.listUnreached(call, off);
      if (off.kind === "unknown") forgetAssigned(call, routines.map(({ body }) => body).join("\n"), off.reason);
    } else if (routines.length > 0) packages.omissions.attempt(call, () => this.follow(call));
    else packages.omissions.attempt(call, () => extendArray(call) || packages.apply(call));
    const onlyFills = /^(GET|EVALUATE)_/.test(call.path[1] ?? "");
    if (call.targets.size === 0 && (!isFollowed || onlyFills) && (!off || off.kind === "unknown"))
      forgetOutputs(call, this.imported);
    this.noteTargets(call);
  }

  private noteTargets({ targets, notes, place }: PackageCall): void {
    const { blocks } = this;
    const { doubt, off } = blocks;
    const detail = `The call here depends on the condition on line ${doubt}, which needs a database and is taken to allow it. Check that it applies.`;
    for (const fields of targets) {
      fields.note(...notes, ...(doubt && !off ? [{ place, detail }] : []));
      this.targets.add(fields);
    }
    if (targets.size > 0) blocks.noteCall();
  }

  /** Reads the body of a procedure that the files define, with the call's values for its parameters. */
  private follow(call: PackageCall): void {
    const { session } = this;
    const { routine, values } = this.packages.routines.choose(call);
    const { place, parameters, body, bodyLine } = routine;
    const inner = this.readerOf(body, { file: place.file, line: bodyLine }, call.place.line);
    const callerFile = session.file;
    session.file = place.file;
    inner.blocks.enter(
      place.line,
      parameters.map((each, at) => [each.name, values[at] ?? session.evaluate(each.default ?? [])]),
    );
    inner.readAll();
    const results = parameters.map(({ name, isOut }) => isOut && session.variables.get(name));
    while (inner.isInBlock) inner.blocks.close();
    session.file = callerFile;
    for (const [at, result] of results.entries()) {
      const variable = values[at] && call.arguments.variables.get(values[at]);
      if (!result || !variable) continue;
      session.variables.set(variable, result);
      this.blocks.noteAssignment(variable);
    }
  }

  private readerOf(text: string, { file, line }: Place, callLine: number): PlsqlReader {
    this.blocks.spend(text.length, callLine);
    const scanner = new SourceScanner(file, text);
    scanner.line = line;
    return new PlsqlReader(scanner, this.imported, this.packages, this);
  }

  private readAll(): void {
    while (this.scanner.skipBlank()) if (!this.statement()) this.simple(this.scanner.place);
  }

  /** Text that loops or executes further text is not followed. */
  private executeImmediate(tokens: SourceToken[], place: Place): void {
    const { imported, session } = this;
    const { off } = this.blocks;
    const { value } = session.evaluate(tokens);
    const text = typeof value === "string" ? value : undefined;
    const isBlock = /^\s*(BEGIN|DECLARE|CALL)\b/i.test(text ?? "") && SCHEDULER.test(text ?? "");
    const isOfUse = isBlock || /^\s*ALTER\s+(SESSION|SYSTEM)\b/i.test(text ?? "");
    if (text && isOfUse && !off && !/\b(LOOP|IMMEDIATE)\b/i.test(text)) {
      const line = tokens.length === 1 && tokens[0]?.kind === "text" ? tokens[0].line : place.line;
      const inner = this.readerOf(text, { file: place.file, line }, place.line);
      inner.readAll();
      inner.finish();
      return;
    }
    const mayChangeJobs = off?.kind !== "never" && textMayChangeJobs(tokens, text, session);
    const reason = off?.reason ?? "It is followed only for ALTER SESSION and plain scheduler calls, in known text.";
    imported[mayChangeJobs ? "skip" : "ignore"](place, `EXECUTE IMMEDIATE: ${reason}`);
  }
}
