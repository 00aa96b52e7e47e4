/** An expression that cannot be read or worked out. */
export class SqlError extends Error {
  override readonly name = "SqlError";
  /** The 1-based character at which the fault lies. */
  position: number | undefined;

  constructor(reason: string, position?: number) {
    super(reason);
    if (position !== undefined) this.locate(position);
  }

  /** The first caller wins, so a fault is blamed on the innermost part of the expression. */
  locate(position: number): void {
    if (this.position !== undefined) return;
    this.position = position;
    this.message = `At position ${position}: ${this.message}`;
  }
}

/** Date arithmetic ran past the year 9999, which a series may take as its end. */
export class EndOfTimeError extends SqlError {}

export function atPosition<Result>(position: number, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (error instanceof SqlError) error.locate(position);
    throw error;
  }
}
