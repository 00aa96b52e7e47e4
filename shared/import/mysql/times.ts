import { toWall } from "../../calendar/index.js";
import { ImportRefusal } from "../findings.js";
import { checkDepth } from "../limits.js";
import type { SourceTime } from "../moment.js";
import { tagOf } from "../names.js";
import { is } from "../sql/scanner.js";
import type { Cursor } from "./cursor.js";
import { called, compared, inZone, numberOf, shifted, type Term, textOf, wallOf } from "./functions.js";

/** What an expression gave, with its formula if that depends on the clock. */
export interface Evaluated {
  term: Term;
  computed?: string;
}

const NOW = ["NOW", "CURRENT_TIMESTAMP", "LOCALTIME", "LOCALTIMESTAMP", "SYSDATE", "UTC_TIMESTAMP"];
const TODAY = ["CURDATE", "CURRENT_DATE", "UTC_DATE"];
const TIME_OF_DAY = ["CURTIME", "CURRENT_TIME", "UTC_TIME"];
/** The results of `compared` that make each comparison true. */
const COMPARISONS: Record<string, number[]> = {
  "<": [-1],
  "<=": [-1, 0],
  "=": [0],
  ">=": [0, 1],
  ">": [1],
  "<>": [-1, 1],
  "!=": [-1, 1],
};
const MAX_TERM_LENGTH = 1000;

/** MySQL's expressions, as far as schedules use them. */
export class TimeReader {
  private isComputed = false;
  /** The formulas of the variables that were read. */
  private borrowed: string[] = [];

  constructor(
    private readonly cursor: Cursor,
    private readonly now: number,
    private readonly zone: string,
    private readonly variables: Map<string, Evaluated>,
  ) {}

  value(): Evaluated {
    const from = this.cursor.at;
    [this.isComputed, this.borrowed] = [false, []];
    const term = this.condition(0);
    const words = this.cursor.tokens.slice(from, this.cursor.at).map(({ text }) => text.toUpperCase());
    if (this.borrowed.length > 0) return { term, computed: [...words, tagOf(this.borrowed)].join(" ") };
    return { term, computed: this.isComputed ? words.join(" ") : undefined };
  }

  moment(): SourceTime {
    const { term, computed } = this.value();
    return { wall: wallOf(term), zone: this.zone, computed };
  }

  /** A quantity and its unit, as a schedule's `every` takes them. */
  interval(depth = 0): string {
    const quantity = this.sum(depth + 1).trim();
    const unit = this.cursor.take("a number and a unit such as HOUR", "word");
    const isNumber = /^-?\d+(\.0*)?$/.test(quantity) && !(unit.includes("_") && quantity.includes("."));
    return isNumber ? `${Number(quantity)} ${unit}` : `'${quantity}' ${unit}`;
  }

  /** As in MySQL, a condition gives 1 or 0. */
  private condition(depth: number): Term {
    let term = this.conjunction(depth);
    while (this.cursor.accept("OR")) term = numberOf(this.conjunction(depth)) !== 0 || numberOf(term) !== 0 ? "1" : "0";
    return term;
  }

  private conjunction(depth: number): Term {
    let term = this.comparison(depth);
    while (this.cursor.accept("AND")) term = numberOf(this.comparison(depth)) !== 0 && numberOf(term) !== 0 ? "1" : "0";
    return term;
  }

  private comparison(depth: number): Term {
    const { cursor } = this;
    const left = this.sum(depth);
    if (!is(cursor.peek(), ...Object.keys(COMPARISONS))) return left;
    const results = COMPARISONS[cursor.take("", "sign")];
    return results?.includes(compared(left, this.sum(depth))) ? "1" : "0";
  }

  /** Reads a CASE from after that word. */
  private choice(depth: number): Term {
    const { cursor } = this;
    const subject = is(cursor.peek(), "WHEN") ? undefined : this.condition(depth);
    let chosen: Term | undefined;
    while (cursor.accept("WHEN")) {
      const test = this.condition(depth);
      cursor.expect("THEN");
      const result = this.condition(depth);
      if (subject === undefined ? numberOf(test) !== 0 : compared(subject, test) === 0) chosen ??= result;
    }
    const otherwise = cursor.accept("ELSE") ? this.condition(depth) : "NULL";
    cursor.expect("END");
    return chosen ?? otherwise;
  }

  private sum(depth: number): Term {
    const { cursor } = this;
    let term = this.product(depth);
    while (is(cursor.peek(), "+", "-")) {
      const sign = cursor.take("", "sign") === "+" ? 1 : -1;
      term = cursor.accept("INTERVAL")
        ? shifted(term, this.interval(depth), sign)
        : String(numberOf(term) + sign * numberOf(this.product(depth)));
    }
    return term;
  }

  private product(depth: number): Term {
    const { cursor } = this;
    let term = this.term(depth);
    while (is(cursor.peek(), "*", "/", "DIV", "%", "MOD")) {
      const [left, operator, right] = [numberOf(term), cursor.take("", "sign", "word"), numberOf(this.term(depth))];
      const results = { "*": left * right, "/": left / right, DIV: Math.trunc(left / right) };
      term = String(operator in results ? results[operator as keyof typeof results] : left % right);
    }
    return term;
  }

  private term(depth: number): Term {
    const { cursor } = this;
    checkDepth(cursor.file, cursor.peek()?.line ?? 1, depth);
    if (cursor.accept("(")) return this.closed(this.condition(depth + 1));
    if (cursor.accept("-")) return String(-numberOf(this.term(depth + 1)));
    if (cursor.accept("@")) return this.variable();
    if (cursor.accept("CASE")) return this.choice(depth + 1);
    if (cursor.peek()?.kind !== "word") return inZone(cursor.take("a date or a number", "text", "number"), this.zone);
    const name = cursor.take("", "word");
    if (cursor.peek()?.kind === "text" && /^(_\w+|DATE|TIMESTAMP)$/.test(name)) return this.term(depth);
    if ([...NOW, ...TODAY, ...TIME_OF_DAY].includes(name)) return this.clock(name);
    if (!cursor.accept("(")) throw cursor.expected(`a date, a number or a function in place of ${name}`);
    return this.closed(this.call(name, depth + 1));
  }

  private variable(): Term {
    const { cursor } = this;
    if (cursor.accept("@")) {
      cursor.accept("SESSION", ".");
      cursor.expect("TIME_ZONE");
      return this.zone;
    }
    const value = this.variables.get(cursor.take("a variable", "word"));
    if (!value) throw cursor.expected("a variable that is set to a known value before it");
    if (value.computed) this.borrowed.push(value.computed);
    return value.term;
  }

  private clock(name: string): Term {
    const { cursor } = this;
    if (cursor.accept("(") && !cursor.accept(")")) this.closed(cursor.take("a precision", "number"));
    this.isComputed = true;
    const text = textOf(toWall(this.now, name.startsWith("UTC") ? "UTC" : this.zone));
    if (TIME_OF_DAY.includes(name)) return text.slice(11);
    return TODAY.includes(name) ? text.slice(0, 10) : text;
  }

  private call(name: string, depth: number): Term {
    const { cursor } = this;
    const first = this.condition(depth);
    if (name === "CAST") {
      cursor.expect("AS");
      return called(cursor.take("a type", "word").replace("DATETIME", "TIMESTAMP"), [first], this.zone);
    }
    if (/^(DATE_(ADD|SUB)|(ADD|SUB)DATE)$/.test(name)) {
      cursor.expect(",");
      const interval = cursor.accept("INTERVAL") ? this.interval(depth) : `${this.sum(depth)} DAY`;
      return shifted(first, interval, name.includes("ADD") ? 1 : -1);
    }
    const terms = [first];
    while (cursor.accept(",")) terms.push(this.condition(depth));
    if (terms.some(({ length }) => length > MAX_TERM_LENGTH))
      throw new ImportRefusal("The text is too long for a date.");
    return called(name, terms, this.zone);
  }

  private closed(term: Term): Term {
    this.cursor.expect(")");
    return term;
  }
}
