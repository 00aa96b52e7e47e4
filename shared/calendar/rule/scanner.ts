import { invalidSchedule, quote, type ScheduleError } from "../../time/schedule-error.js";

/** Reads a rule token by token, ignoring blanks between tokens. Patterns must be sticky. */
export class RuleScanner {
  private index = 0;

  constructor(private readonly text: string) {}

  /** The 1-based position of the next token. */
  get position(): number {
    while (/\s/.test(this.text.charAt(this.index))) this.index++;
    return this.index + 1;
  }

  get done(): boolean {
    return this.position > this.text.length;
  }

  peek(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.position - 1;
    return pattern.exec(this.text)?.[0];
  }

  take(pattern: RegExp): string | undefined {
    const token = this.peek(pattern);
    this.index += token?.length ?? 0;
    return token;
  }

  /** Takes a token that `convert` accepts, or fails at its position saying what is `allowed` there. */
  read<T>(pattern: RegExp, allowed: string, convert: (token: string) => T | undefined): T {
    const token = this.peek(pattern);
    const value = token === undefined ? undefined : convert(token.replace(/\s/g, "").toUpperCase());
    if (value === undefined) throw this.expected(allowed);
    this.take(pattern);
    return value;
  }

  list<T>(readOne: () => T): T[] {
    const values = [readOne()];
    while (this.take(/,/y)) values.push(readOne());
    return values;
  }

  expected(allowed: string): ScheduleError {
    const { position } = this;
    const found = this.peek(/[+-]?\w+|./suy);
    return invalidSchedule(
      `At position ${position}: expected ${allowed}, but found ${found ? quote(found) : "the end"}.`,
      { position },
    );
  }
}
