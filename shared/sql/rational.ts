import { Decimal } from "decimal.js";
import { quote } from "../time/schedule-error.js";
import { MAX_DIGITS } from "./limits.js";
import { SqlError } from "./sql-error.js";

const LIMIT = 10n ** BigInt(MAX_DIGITS);
const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;
const Printed = Decimal.clone({ precision: 38 });

function tooBig(): SqlError {
  return new SqlError(`A number needs more than ${MAX_DIGITS} digits.`);
}

function magnitude(value: bigint): bigint {
  return value < 0n ? -value : value;
}

/** An exact fraction in lowest terms, so that 1/24/60 of a day is one minute and not nearly so. */
export class Rational {
  readonly kind = "number";

  private constructor(
    readonly numerator: bigint,
    readonly denominator: bigint,
  ) {}

  static of(top: bigint | number, bottom: bigint | number = 1n): Rational {
    const [numerator, denominator] = [BigInt(top), BigInt(bottom)];
    if (denominator === 0n) throw new SqlError("Division by zero.");
    let [divisor, rest] = [magnitude(numerator), magnitude(denominator)];
    while (rest !== 0n) [divisor, rest] = [rest, divisor % rest];
    if (denominator < 0n) divisor = -divisor;
    const value = new Rational(numerator / divisor, denominator / divisor);
    if (magnitude(value.numerator) >= LIMIT || value.denominator >= LIMIT) throw tooBig();
    return value;
  }

  static parse(text: string): Rational {
    const match = DECIMAL.exec(text.trim());
    if (!match) throw new SqlError(`${quote(text)} is not a number.`);
    const [, sign, whole = "", fraction = "", exponent = "0"] = match;
    if (whole.length + fraction.length > 2 * MAX_DIGITS) throw tooBig();
    const scale = Number(exponent) - fraction.length;
    if (Math.abs(scale) > 2 * MAX_DIGITS) throw tooBig();
    const [digits, power] = [BigInt(sign + whole + fraction), 10n ** BigInt(Math.abs(scale))];
    return scale < 0 ? Rational.of(digits, power) : Rational.of(digits * power);
  }

  get isLarge(): boolean {
    return magnitude(this.numerator) * this.denominator > Number.MAX_SAFE_INTEGER;
  }

  get sign(): number {
    return Math.sign(Number(this.numerator));
  }

  negated(): Rational {
    return new Rational(-this.numerator, this.denominator);
  }

  abs(): Rational {
    return this.sign < 0 ? this.negated() : this;
  }

  plus(other: Rational): Rational {
    const numerator = this.numerator * other.denominator + other.numerator * this.denominator;
    return Rational.of(numerator, this.denominator * other.denominator);
  }

  minus(other: Rational): Rational {
    return this.plus(other.negated());
  }

  times(other: Rational): Rational {
    return Rational.of(this.numerator * other.numerator, this.denominator * other.denominator);
  }

  over(other: Rational): Rational {
    return Rational.of(this.numerator * other.denominator, this.denominator * other.numerator);
  }

  power(exponent: number): Rational {
    const times = Math.abs(exponent);
    if (times * Math.log10(Math.max(Number(magnitude(this.numerator)), Number(this.denominator))) > MAX_DIGITS) {
      throw tooBig();
    }
    const [top, bottom] = [this.numerator ** BigInt(times), this.denominator ** BigInt(times)];
    return exponent < 0 ? Rational.of(bottom, top) : Rational.of(top, bottom);
  }

  compare(other: Rational): number {
    return Math.sign(Number(this.numerator * other.denominator - other.numerator * this.denominator));
  }

  trunc(): bigint {
    return this.numerator / this.denominator;
  }

  floor(): bigint {
    return this.trunc() - (this.sign < 0 && this.denominator !== 1n ? 1n : 0n);
  }

  /** Halves go away from zero. */
  round(): bigint {
    return (2n * this.numerator + BigInt(this.sign) * this.denominator) / (2n * this.denominator);
  }

  /** Plain decimal notation, to 38 significant digits. */
  toString(): string {
    if (this.denominator === 1n) return String(this.numerator);
    return new Printed(String(this.numerator)).div(String(this.denominator)).toFixed();
  }
}
