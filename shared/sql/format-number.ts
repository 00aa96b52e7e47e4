import { quote } from "../time/schedule-error.js";
import { Rational } from "./rational.js";
import { SqlError } from "./sql-error.js";

const MASK = /^(FM)?([90][90,]{0,62})?(?:\.([90]{0,38}))?$/;

/** TO_CHAR of a number. Without FM the result is right-aligned, with a place for the sign. */
export function formatNumber(value: Rational, mask: string): string {
  const match = MASK.exec(mask.toUpperCase().replaceAll("G", ",").replace("D", "."));
  if (!match || !/[90]/.test(mask)) {
    throw new SqlError(`${quote(mask)} is not a number mask. Use 9, 0, commas and a point, after an optional FM.`);
  }
  const [, compact, wholeMask = "", fractionMask] = match;
  const places = fractionMask?.length ?? 0;
  const width = 1 + wholeMask.length + (fractionMask === undefined ? 0 : places + 1);
  const scaled = value.abs().times(Rational.of(10).power(places)).round();
  const digits = [...String(scaled).padStart(places, "0")];
  let fraction = digits.splice(digits.length - places).join("");
  const firstZero = wholeMask.includes("0") ? wholeMask.indexOf("0") : Infinity;
  let whole = "";
  for (let index = wholeMask.length - 1; index >= 0 && (digits.length > 0 || index >= firstZero); index--) {
    whole = (wholeMask[index] === "," ? "," : (digits.pop() ?? "0")) + whole;
  }
  if (digits.length > 0) return "#".repeat(width);
  if (compact) fraction = fraction.replace(/0+$/, "").padEnd((fractionMask?.lastIndexOf("0") ?? -1) + 1, "0");
  const text = (value.sign < 0 ? "-" : "") + whole + (fractionMask === undefined ? "" : `.${fraction}`);
  return compact ? text : text.padStart(width);
}
