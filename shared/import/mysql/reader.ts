import { type Place, reasonOf, UNNAMED_JOB } from "../findings.js";
import type { ImportResult } from "../import-result.js";
import { MAX_STATEMENT_TOKENS } from "../limits.js";
import { is, type SourceScanner, type SourceToken } from "../sql/scanner.js";
import { pathAt, splitAt, statementKindOf } from "../sql/tokens.js";
import { codeOf, declaresText, differencesOf, hasEventInText, whyNotWhole } from "./body.js";
import type { Event, EventBody } from "./convert-event.js";
import { Cursor } from "./cursor.js";
import { isDump } from "./dump.js";
import type { Events } from "./events.js";
import { steeringOwnJob } from "./own-event.js";
import { SourceSession } from "./session.js";
import { type MysqlStatement, objectOf, readStatement } from "./statement.js";
import { type Evaluated, TimeReader } from "./times.js";

const STATEMENT =
  /(?:CREATE|ALTER|DROP|SET|USE|SHOW|SELECT|INSERT|REPLACE|UPDATE|DELETE|CALL|GRANT|REVOKE|LOCK|UNLOCK|FLUSH|START|BEGIN|COMMIT|ROLLBACK|TRUNCATE|RENAME|CHANGE|PREPARE|EXECUTE|DEALLOCATE|ANALYZE|OPTIMIZE)\b/iy;
const HARMLESS = ["SHOW", "LOCK", "UNLOCK", "FLUSH", "COMMIT", "START"];
/** How mysqldump, phpMyAdmin, HeidiSQL and Navicat name the database. */
const DUMP_HEADING =
  /^(?:-- (?:Host:.*Database: (\S.*)|Dumping events for database '(.*)'|Database: `(.*)`|Dumping structure for event ([^.\n]+)\.)| Source Schema +: (\S.*))/gm;
const GLOBAL_SCOPES = ["GLOBAL", "PERSIST", "PERSIST_ONLY"];

function writesEventTable(tokens: SourceToken[]): boolean {
  const table = pathAt(tokens, is(tokens[1], "FROM", "INTO") ? 2 : 1).path.join(".");
  return is(tokens[0], "INSERT", "REPLACE", "UPDATE", "DELETE", "TRUNCATE") && table === "MYSQL.EVENT";
}

/** Reads what the mysql client would be given. */
export class MysqlReader {
  private readonly session: SourceSession;
  private database: string | undefined;
  /** A dump alters the database before an event that was made under another collation, and alters it back after it. */
  private formerCollation: string | undefined;
  private readonly variables = new Map<string, Evaluated>();
  /** Where the zone was set as dumping tools do, until an event has been warned of it. */
  private dumpZone: Place | undefined;

  constructor(
    private readonly scanner: SourceScanner,
    private readonly imported: ImportResult,
    private readonly events: Events,
  ) {
    this.session = new SourceSession(imported.settings);
  }

  /** A dump of one database names it only in a comment. */
  readComments(text: string): void {
    for (const [, ...names] of text.matchAll(DUMP_HEADING)) this.database = names.find(Boolean)?.trimEnd();
  }

  /** False, with nothing read, if no statement starts here. */
  statement(): boolean {
    const { scanner, imported } = this;
    const { place } = scanner;
    if (scanner.sees(/DELIMITER\b/iy)) {
      scanner.delimiter = /^\w+\s*(\S+)/.exec(scanner.takeLine())?.[1] ?? ";";
      return true;
    }
    if (scanner.sees(/;/y) ?? scanner.seesDelimiter()) return scanner.next() !== undefined;
    if (!scanner.sees(STATEMENT)) return false;

    const run = readStatement(scanner);
    const { tokens } = run;
    const [first] = tokens;
    if (is(first, "CREATE", "ALTER", "DROP") && objectOf(tokens) === "EVENT") {
      const job = is(first, "CREATE") ? UNNAMED_JOB : undefined;
      if (run.isCutShort) imported.skip(place, `${first?.text} EVENT: its body lacks an END.`, job);
      else imported.attempt(place, `${first?.text} EVENT`, () => this.event(run, place), job);
    } else if (is(first, "USE")) {
      this.database = imported.attempt(place, "USE", () => this.cursorOn(tokens.slice(1)).takeName("a database"));
    } else if (is(first, "SET", "PREPARE", "EXECUTE") && hasEventInText(tokens)) {
      imported.skip(place, "An event statement inside a string is not followed. Import a dump of the server instead.");
    } else if (is(first, "SET") && is(tokens[1], "STATEMENT") && tokens.some((token) => is(token, "EVENT"))) {
      const detail = "An event statement after SET STATEMENT is not followed. Import a dump of the server instead.";
      imported.skip(place, detail);
    } else if (is(first, "SET")) for (const part of splitAt(tokens.slice(1), ",")) this.set(part, place);
    else if (!is(first, ...HARMLESS) && !(is(first, "BEGIN") && tokens.length <= 2)) this.other(tokens, place);
    return true;
  }

  private cursorOn(tokens: SourceToken[]): Cursor {
    return new Cursor(this.scanner.file, tokens, this.scanner.source);
  }

  /** Routines stay in the database, but what they do to events is noted. */
  private other(tokens: SourceToken[], place: Place): void {
    const { routines } = this.events;
    const object = objectOf(tokens) ?? "";
    if (object === "DATABASE" || object === "SCHEMA") this.followDatabase(tokens, place);
    if (is(tokens[0], "CREATE") && /^(PROCEDURE|FUNCTION)$/.test(object)) {
      const at = tokens.findIndex((token) => is(token, object)) + 1;
      const { path, end } = pathAt(tokens, is(tokens[at], "IF") ? at + 3 : at);
      const name = path.at(-1) ?? "";
      // Routines of one name in several databases count as one.
      const [code, known = code] = [codeOf(tokens.slice(end)), routines.get(name)];
      routines.set(name, {
        differences: [...new Set([...known.differences, ...code.differences])],
        calls: [...new Set([...known.calls, ...code.calls])],
      });
    }
    if (is(tokens[0], "CALL") && differencesOf(codeOf(tokens), routines).has("steersEvent")) {
      this.imported.skip(
        place,
        "This calls a procedure that makes or changes events. Import a dump of the server instead.",
      );
    } else if (writesEventTable(tokens)) {
      this.imported.skip(place, "This changes events through mysql.event. Import a dump of the server instead.");
    } else this.imported.ignore(place, `${statementKindOf(tokens)} is not followed; only events are.`);
  }

  private followDatabase(tokens: SourceToken[], place: Place): void {
    const last = tokens.at(-1);
    if (!last) return;
    if (is(tokens[0], "DROP"))
      this.events.dropDatabase(
        last.kind === "word" ? this.scanner.source.slice(last.start, last.end) : last.text,
        place,
      );
    else if (is(tokens[0], "ALTER") && is(tokens.at(-2), "COLLATE") && isDump(this.scanner.source))
      this.formerCollation = this.formerCollation ? undefined : last.text.toLowerCase();
  }

  private bodyOf(
    statement: MysqlStatement,
    from: number,
    event: Pick<Event, "name" | "database">,
  ): EventBody | undefined {
    const { tokens, last, doubt, lacksDelimiter, leavesCommentOpen } = statement;
    const own = tokens.slice(from);
    if (!own[0]) return undefined;
    const { text, tokens: code } = steeringOwnJob(this.scanner.source.slice(own[0].start, last?.end), own, event);
    return {
      text: leavesCommentOpen(own[0]) ? `${text} */` : text,
      code: codeOf(code),
      declaresText: declaresText(own),
      doubt: doubt ?? (tokens.length < MAX_STATEMENT_TOKENS ? whyNotWhole(own, lacksDelimiter) : undefined),
    };
  }

  private event(statement: MysqlStatement, place: Place): void {
    const { tokens } = statement;
    const { zone, isPerEvent } = this.session;
    const cursor = this.cursorOn(tokens);
    const replaces = is(tokens[1], "OR");
    const session = this.session.forEvent();
    cursor.at = tokens.findIndex((token) => is(token, "EVENT")) + 1;
    this.events.apply({
      ...{ verb: tokens[0]?.text ?? "", replaces, cursor, place, zone, session },
      database: this.database,
      databaseCollation: this.formerCollation,
      times: new TimeReader(cursor, this.imported.settings.now, zone, this.variables),
      rest: (event) => this.bodyOf(statement, cursor.at, event),
    });
    if (isPerEvent || !is(tokens[0], "CREATE")) return;
    if (session.settings.sqlMode === "NO_AUTO_VALUE_ON_ZERO") {
      const detail =
        "This event gets the sql_mode NO_AUTO_VALUE_ON_ZERO, which phpMyAdmin and HeidiSQL write whatever its own was. Dump with mysqldump --events to keep its own.";
      this.imported.warn(place, detail);
    }
    if (!this.dumpZone) return;
    const detail =
      "The events are read in UTC. phpMyAdmin and HeidiSQL write this line whatever their zone was; without it, --zone applies.";
    this.imported.warn(this.dumpZone, detail);
    this.dumpZone = undefined;
  }

  private set(assignment: SourceToken[], place: Place): void {
    const { session } = this;
    const at = assignment.findIndex((token) => is(token, "=", ":="));
    const [target, source] = [assignment.slice(0, Math.max(at, 0)), assignment.slice(at + 1)];
    const name = target.at(-1)?.text.toUpperCase() ?? "";
    if (is(assignment[0], "NAMES")) session.setNames(assignment.slice(1), place);
    else if (is(assignment[0], "CHARSET", "CHARACTER"))
      session.set("CHARACTER_SET_CLIENT", assignment.slice(-1), place);
    else if (target.length === 2 && is(target[0], "@")) {
      session.save(name, source, place);
      const value = this.worked(source);
      if (value) this.variables.set(name, value);
      else this.variables.delete(name);
    } else if (name === "EVENT_SCHEDULER") {
      this.events.switchedOff = /^(OFF|0|FALSE|DISABLED)$/i.test(source[0]?.text ?? "") ? place : undefined;
    } else if (!target.some((token) => is(token, ...GLOBAL_SCOPES))) {
      session.set(name, source, place);
      this.scanner.setSqlModes(session.modes);
      if (name !== "TIME_ZONE") return;
      const isDumpZone = session.forEvent().settings.timeZone === "+00:00" && this.imported.settings.zone !== "UTC";
      this.dumpZone = isDumpZone ? place : undefined;
    }
  }

  /** Most of what a dump keeps in variables is of no concern, so a value that is not known is no fault yet. */
  private worked(tokens: SourceToken[]): Evaluated | undefined {
    const cursor = this.cursorOn(tokens);
    try {
      const value = new TimeReader(cursor, this.imported.settings.now, this.session.zone, this.variables).value();
      return cursor.peek() ? undefined : value;
    } catch (error) {
      return void reasonOf(error);
    }
  }
}
