import { asDate, asInteger, asNumber, asText } from "../convert.js";
import { snapDate } from "../date-math.js";
import { Rational } from "../rational.js";
import { SqlError } from "../sql-error.js";
import { dateAt, isSqlDate } from "../value.js";
import { type Library, type SqlFunction, strict } from "./signature.js";

/** TRUNC and ROUND take a number and decimal places, or a date and a unit. */
function snap(how: "trunc" | "round"): SqlFunction {
  return strict(1, 2, ([value, precision], clock) => {
    // A date from an event arrives as text.
    if (isSqlDate(value) || (typeof value === "string" && /^\d{4}-/.test(value))) {
      return dateAt(snapDate(how, asDate(value, clock).wall, asText(precision ?? "DD")));
    }
    const scale = Rational.of(10).power(asInteger(precision ?? "0"));
    return Rational.of(asNumber(value).times(scale)[how]()).over(scale);
  });
}

function ofOne(apply: (value: Rational) => Rational): SqlFunction {
  return strict(1, 1, ([value]) => apply(asNumber(value)));
}

function ofTwo(apply: (left: Rational, right: Rational) => Rational): SqlFunction {
  return strict(2, 2, ([left, right]) => apply(asNumber(left), asNumber(right)));
}

export const NUMBERS: Library = {
  TRUNC: snap("trunc"),
  ROUND: snap("round"),
  TO_NUMBER: ofOne((value) => value),
  ABS: ofOne((value) => value.abs()),
  SIGN: ofOne((value) => Rational.of(value.sign)),
  FLOOR: ofOne((value) => Rational.of(value.floor())),
  CEIL: ofOne((value) => Rational.of(-value.negated().floor())),
  MOD: ofTwo((value, by) => (by.sign === 0 ? value : value.minus(by.times(Rational.of(value.over(by).trunc()))))),
  POWER: ofTwo((base, exponent) => {
    if (exponent.denominator !== 1n) throw new SqlError("POWER takes a whole exponent.");
    return base.power(Number(exponent.numerator));
  }),
};
