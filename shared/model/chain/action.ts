import { SqlError } from "../../sql/index.js";

/**
 * The action of a chain rule. The names in `steps` are in upper case, and `delay` is in milliseconds. If an END names a
 * step, the chain ends with that step's error code.
 */
export type RuleAction = { steps: string[] } & (
  | { verb: "START"; delay: number }
  | { verb: "STOP" }
  | { verb: "END"; code: number }
);

const NAME = /^(?:([A-Za-z_][\w$#]*)|"([^"]+)")/;
const DELAY = /^('?)(\d{1,4}):([0-5]?\d):([0-5]?\d)\1(?=\s)/;

class Reader {
  private rest: string;

  constructor(private readonly text: string) {
    this.rest = text.trimStart();
  }

  take(pattern: RegExp): string[] | undefined {
    const match = pattern.exec(this.rest);
    if (match) this.rest = this.rest.slice(match[0].length).trimStart();
    return match?.slice(1);
  }

  keyword(word: string): boolean {
    return this.take(new RegExp(`^${word}(?![\\w$#])`, "i")) !== undefined;
  }

  fail(expected: string): never {
    const found = this.rest ? `"${this.rest.split(/\s/, 1).join("").slice(0, 40)}"` : "the end";
    throw new SqlError(`Expected ${expected}, but found ${found}.`, this.text.length - this.rest.length + 1);
  }
}

/** Reads `[AFTER hh:mm:ss] START a, b`, `STOP a, b` or `END [number | a.error_code]`. Throws `SqlError`. */
export function parseAction(text: string): RuleAction {
  const reader = new Reader(text);
  const action = readAction(reader);
  if (!reader.take(/^;?\s*$/)) reader.fail("the end (a rule has one action)");
  return action;
}

function readAction(reader: Reader): RuleAction {
  if (reader.keyword("START")) return { verb: "START", delay: 0, steps: readSteps(reader) };
  if (reader.keyword("STOP")) return { verb: "STOP", steps: readSteps(reader) };
  if (reader.keyword("END")) return readEnd(reader);
  if (!reader.keyword("AFTER")) reader.fail("START, AFTER, STOP or END");
  const clock = reader.take(DELAY) ?? reader.fail("a delay such as 00:10:00");
  if (!reader.keyword("START")) reader.fail("START");
  const seconds = clock.slice(1).reduce((sum, part) => sum * 60 + Number(part), 0);
  return { verb: "START", delay: seconds * 1000, steps: readSteps(reader) };
}

function readSteps(reader: Reader): string[] {
  const steps: string[] = [];
  do steps.push((reader.take(NAME) ?? reader.fail("a step's name")).join("").toUpperCase());
  while (reader.take(/^,/));
  return steps;
}

function readEnd(reader: Reader): RuleAction {
  const step = reader.take(NAME)?.join("").toUpperCase();
  if (step === undefined) return { verb: "END", steps: [], code: Number(reader.take(/^[+-]?(\d{1,15})/)?.[0] ?? 0) };
  if (!reader.take(/^\.\s*(error_code|"error_code")/i)) reader.fail(".error_code");
  return { verb: "END", steps: [step], code: 0 };
}
