import { ImportRefusal, type Place } from "../findings.js";
import type { ImportResult } from "../import-result.js";
import { is, type SourceToken } from "../sql/scanner.js";
import { pathAt, splitAt } from "../sql/tokens.js";
import { type Arguments, isArgumentList, readArguments } from "./arguments.js";
import { Attributes } from "./fields.js";
import type { PlsqlSession } from "./session.js";
import type { Value, ValueNote } from "./value.js";

/** No job does anything else for a doubt about these. */
const ONLY_TEXT = /comments?$|description$/;

/** A procedure call in the source. */
export class PackageCall {
  /** In upper case, without SYS. */
  readonly path: string[];
  /** The fields of each job or other object that the call has made or changed. */
  readonly targets = new Set<Attributes>();
  /** The notes on the arguments that have been bound. */
  readonly notes: ValueNote[] = [];
  private readonly rest: SourceToken[];
  private parsed: Arguments | undefined;

  constructor(
    tokens: SourceToken[],
    readonly place: Place,
    readonly session: PlsqlSession,
    private readonly imported: ImportResult,
  ) {
    const { path, end } = pathAt(tokens);
    this.path = path.slice(-2);
    this.rest = tokens.slice(end);
  }

  get name(): string {
    return this.path.join(".");
  }

  get isWellFormed(): boolean {
    return isArgumentList(this.rest);
  }

  /** The arguments' text, for telling apart jobs that have no name. */
  get spelling(): string {
    return this.rest.map(({ text }) => text.toUpperCase()).join(" ");
  }

  get arguments(): Arguments {
    this.parsed ??= readArguments(this.rest, this.place, (tokens, line) => this.session.evaluate(tokens, line));
    return this.parsed;
  }

  get positional(): Value[] {
    return this.arguments.positional;
  }

  get named(): Map<string, Value> {
    return this.arguments.named;
  }

  /** The name of the object that the call is about. It can be read even where the other arguments cannot. */
  get objectName(): string | undefined {
    const parts = splitAt(this.rest.slice(1), ",");
    const named = ["JOB_NAME", "NAME"].map((name) => parts.find(([key, arrow]) => is(key, name) && is(arrow, "=>")));
    const part = named.find(Boolean) ?? parts[0] ?? [];
    const expression = part.slice(is(part[1], "=>") ? 2 : 0, part === parts.at(-1) ? -1 : undefined);
    const { value } = this.session.evaluate(expression);
    return typeof value === "string" ? value.slice(0, 300) : undefined;
  }

  /** The variable that is given for the first parameter, which is called `name`. */
  outVariable(name: string): string | undefined {
    const parts = splitAt(this.rest.slice(1, -1), ",");
    const named = parts.find(([key, arrow]) => is(key, name) && is(arrow, "=>"));
    return (named?.slice(2) ?? parts[0])?.findLast(({ kind }) => kind === "word")?.text;
  }

  /** `order` names the positions, with blanks between them. `others` can only be given by name. */
  bind(order: string, others = ""): Attributes {
    const names = order.split(" ");
    const allowed = new Set([...names, ...others.split(" ")]);
    const values = new Map<string, Value>();
    for (const [index, value] of this.positional.entries()) {
      const name = names[index];
      if (!name) throw new ImportRefusal(`It has ${this.positional.length} arguments, which is more than it takes.`);
      values.set(name, value);
    }
    for (const [name, value] of this.named) {
      if (!allowed.has(name)) throw new ImportRefusal(`It has no parameter ${name}.`, value.place);
      if (values.has(name)) throw new ImportRefusal(`${name} is given twice.`, value.place);
      values.set(name, value);
    }
    for (const [name, { notes = [] }] of values) if (!ONLY_TEXT.test(name)) this.notes.push(...notes);
    return new Attributes(this.imported, this.place, values);
  }
}

/** A package's procedures, by their names in upper case. */
export type Procedures = Record<string, (call: PackageCall) => void>;
