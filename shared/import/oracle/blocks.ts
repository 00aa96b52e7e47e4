import { asNumber, Rational } from "../../sql/index.js";
import { SourceError } from "../findings.js";
import { checkDepth, MAX_FILE_BYTES, MAX_LOOP_TURNS } from "../limits.js";
import { is, type SourceScanner, type SourceToken } from "../sql/scanner.js";
import { readUntil, splitAt } from "../sql/tokens.js";
import type { PlsqlSession } from "./session.js";
import type { Unreached } from "./unreached.js";
import { distinctNotes, type Value } from "./value.js";

interface Frame {
  kind: "declare" | "block" | "if" | "loop" | "case";
  line: number;
  /** Why its statements do not apply. */
  off?: Unreached;
  /** The line of a condition that needs a database, and is taken to let its statements apply. */
  doubt?: number;
  /** The variables that were assigned while that doubt stood. */
  assigned?: Set<string>;
  /** A condition of this IF was only a guess, so a branch that is not taken might run in the database. */
  isGuessed?: boolean;
  /** CONTINUE has ended this turn of the loop. */
  continues?: boolean;
  taken?: boolean;
  /** A scheduler call in it has applied. */
  acted?: boolean;
  turn?: { variable: string; at: number; last: number; position: number; line: number };
  /** The outer variables that its own hide. */
  hidden?: Map<string, Value | undefined>;
}

/** What loops and calls have used up in one file. */
export interface WorkBudget {
  turns: number;
  rereadCharacters: number;
}

const IN_HANDLER: Unreached = { kind: "unlikely", reason: "It is in an exception handler." };
const IN_CASE: Unreached = { kind: "unknown", reason: "It is in a CASE statement, which is not followed." };
const STRUCTURE = /(?:DECLARE|BEGIN|END|EXCEPTION|IF|ELSIF|ELSE|WHEN|CASE|FOR|WHILE|LOOP)(?![\w$#.])|<</iy;

/** Follows PL/SQL's blocks, branches and loops, to know which statements apply. */
export class Blocks {
  readonly frames: Frame[] = [];

  constructor(
    private readonly scanner: SourceScanner,
    private readonly session: PlsqlSession,
    private readonly effort: WorkBudget,
    /** Those of the text that calls or executes this one. */
    private readonly caller?: Blocks,
  ) {}

  get off(): Unreached | undefined {
    return this.frames.find(({ off }) => off)?.off;
  }

  get doubt(): number | undefined {
    return this.caller?.doubt ?? this.frames.find(({ doubt }) => doubt)?.doubt;
  }

  noteCall(): void {
    for (const frame of this.frames) frame.acted = true;
    this.caller?.noteCall();
  }

  noteAssignment(variable: string): void {
    for (const frame of this.frames) if (frame.doubt) frame.assigned = (frame.assigned ?? new Set()).add(variable);
    this.caller?.noteAssignment(variable);
  }

  /** Outside its branch, a value that was assigned under a doubt is only a guess. */
  private endDoubt(frame: Frame): void {
    const { variables, file } = this.session;
    const detail = `One of its values depends on the condition on line ${frame.doubt}, which needs a database, so it comes in held. Check the job, and release it.`;
    const note = { place: { file, line: frame.doubt ?? frame.line }, detail, mustHold: true };
    for (const name of frame.assigned ?? []) {
      const value = variables.get(name);
      if (value) variables.set(name, { ...value, notes: distinctNotes([...(value.notes ?? []), note]) });
    }
    frame.assigned = undefined;
  }

  /** RETURN, EXIT, CONTINUE or GOTO. Where it is not certain, what follows applies with a doubt. */
  jump(tokens: SourceToken[], line: number): void {
    const [[keyword, label] = [], condition] = splitAt(tokens, "WHEN");
    const at = is(keyword, "EXIT", "CONTINUE") && !label ? this.frames.findLastIndex(({ kind }) => kind === "loop") : 0;
    const frame = this.frames[at];
    const result = condition && this.session.evaluate(condition);
    if (!frame || this.off || (result && result.fault === undefined && result.value !== true)) return;
    const inner = this.frames.slice(at + 1);
    const goesElsewhere = label !== undefined && !is(keyword, "RETURN");
    if (goesElsewhere || result?.fault !== undefined || inner.some(({ doubt }) => doubt)) {
      frame.doubt ??= line;
      return;
    }
    const kind = inner.some(({ isGuessed }) => isGuessed) ? "unlikely" : "never";
    frame.off = { kind, reason: `It comes after the ${keyword?.text} on line ${line}.` };
    frame.continues = is(keyword, "CONTINUE");
  }

  /** Opens a procedure's body. Its parameters are in a block of their own, which the caller closes. */
  enter(line: number, parameters: [name: string, value: Value][]): void {
    this.open({ kind: "block", line });
    for (const [name, value] of parameters) this.declare(name, value);
    this.open({ kind: "declare", line });
  }

  /** Counts a turn of a loop, or a call, that reads so much text again. */
  spend(characters: number, line: number): void {
    const { effort } = this;
    effort.rereadCharacters += characters;
    if (++effort.turns <= MAX_LOOP_TURNS && effort.rereadCharacters <= MAX_FILE_BYTES) return;
    const reason = `Loops may turn and procedures be called ${MAX_LOOP_TURNS} times, over 20 MB in all.`;
    throw new SourceError({ file: this.scanner.file, line }, reason);
  }

  declare(name: string, value: Value): void {
    const frame = this.frames.at(-1);
    if (frame) frame.hidden = (frame.hidden ?? new Map()).set(name, this.session.variables.get(name));
    this.session.variables.set(name, value);
  }

  /** Reads a piece of structure, if one starts here. */
  structure(): boolean {
    const word = this.scanner.sees(STRUCTURE)?.toUpperCase();
    const top = this.frames.at(-1);
    if (!word || (!top && !["DECLARE", "BEGIN", "<<"].includes(word))) return false;
    const { line } = this.scanner;
    if (word !== "LOOP") this.scanner.next();
    if (word === "<<") this.until(">>");
    else if (word === "DECLARE") this.open({ kind: "declare", line });
    else if (word === "BEGIN" && top?.kind === "declare") top.kind = "block";
    else if (word === "BEGIN") this.open({ kind: "block", line });
    else if (word === "END") this.end();
    else if (word === "IF") this.branch(this.open({ kind: "if", line }), this.until("THEN"));
    else if (word === "FOR" || word === "WHILE" || word === "LOOP") this.loop(line, this.until("LOOP"));
    else if (word === "EXCEPTION" && top) top.off ??= IN_HANDLER;
    else if (word === "WHEN" && top?.kind === "block") this.handler(top, this.until("THEN"));
    else if (word === "ELSE" || word === "ELSIF") {
      const condition = word === "ELSE" ? undefined : this.until("THEN");
      if (top?.kind === "if") this.branch(top, condition);
    } else {
      if (word === "CASE") this.open({ kind: "case", line, off: IN_CASE });
      this.until("THEN");
    }
    return true;
  }

  private open(frame: Frame): Frame {
    checkDepth(this.scanner.file, frame.line, this.frames.push(frame));
    return frame;
  }

  private until(...words: string[]): SourceToken[] {
    return readUntil(this.scanner, (token, depth) => is(token, ";") || (depth === 0 && is(token, ...words))).tokens;
  }

  private branch(frame: Frame, condition: SourceToken[] | undefined): void {
    const { session } = this;
    this.endDoubt(frame);
    // Of the branches that could hold, the first that does something to the scheduler is taken.
    const wasIdle = frame.doubt !== undefined && !frame.acted;
    if (wasIdle) frame.taken = false;
    const result = condition && session.evaluate(condition);
    const holds = !frame.taken && (!result || result.fault !== undefined || result.value === true);
    const isDoubtful = wasIdle || result?.fault !== undefined || result?.notes?.some(({ mustHold }) => mustHold);
    frame.isGuessed ||= isDoubtful || condition?.some(({ text }) => session.counts.has(text));
    const reason = `It is in a branch of the IF on line ${frame.line} that is not taken.`;
    frame.off = holds ? undefined : { kind: frame.isGuessed ? "unlikely" : "never", reason };
    frame.doubt = holds && isDoubtful ? frame.line : undefined;
    frame.taken ||= holds;
  }

  /** A block that only looks for a job makes it when it finds none. */
  private handler(frame: Frame, names: SourceToken[]): void {
    if (frame.off !== undefined && frame.off !== IN_HANDLER) return;
    this.endDoubt(frame);
    frame.doubt = !frame.acted && names.some((name) => is(name, "NO_DATA_FOUND")) ? frame.line : undefined;
    frame.off = frame.doubt ? undefined : IN_HANDLER;
  }

  private loop(line: number, [variable, keyword, ...range]: SourceToken[]): void {
    const bounds = splitAt(range, "..").map((tokens) => this.session.evaluate(tokens).value);
    const [at, last] = bounds.map((bound) => (bound instanceof Rational ? Number(asNumber(bound).trunc()) : undefined));
    const frame = this.open({ kind: "loop", line });
    if (!variable || !is(keyword, "IN") || at === undefined || last === undefined || at > last) {
      const reason = `It is in the loop on line ${line}, which does not count through known numbers.`;
      frame.off = { kind: "unknown", reason };
      return;
    }
    frame.turn = { variable: variable.text, at, last, position: this.scanner.position, line: this.scanner.line };
    this.declare(variable.text, this.session.known(Rational.of(at), line));
  }

  private end(): void {
    const { scanner } = this;
    if (scanner.skipBlank() && !scanner.sees(/\//y)) this.until();
    const frame = this.frames.at(-1);
    if (frame?.continues) [frame.off, frame.continues] = [undefined, false];
    const { turn, line = 1 } = frame ?? {};
    if (turn && turn.at < turn.last && !this.off) this.repeat(turn, line);
    else this.close();
  }

  private repeat(turn: NonNullable<Frame["turn"]>, line: number): void {
    const { scanner, session } = this;
    this.spend(scanner.position - turn.position, line);
    session.variables.set(turn.variable, session.known(Rational.of(++turn.at), line));
    scanner.position = turn.position;
    scanner.line = turn.line;
  }

  close(): void {
    const frame = this.frames.pop();
    if (frame) this.endDoubt(frame);
    for (const [name, outer] of frame?.hidden ?? []) {
      if (outer) this.session.variables.set(name, outer);
      else this.session.variables.delete(name);
    }
  }
}
