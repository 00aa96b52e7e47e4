import { DAY, HOUR, MINUTE, SECOND } from "../time/civil.js";
import { quote } from "../time/schedule-error.js";
import { Rational } from "./rational.js";
import { SqlError } from "./sql-error.js";
import type { SqlInterval } from "./value.js";

type Kind = SqlInterval["kind"];

/** Each field with its size, and the mark that comes before it in a literal. */
export const INTERVAL_FIELDS: readonly { name: string; kind: Kind; size: number; mark: string }[] = [
  { name: "YEAR", kind: "month-interval", size: 12, mark: "" },
  { name: "MONTH", kind: "month-interval", size: 1, mark: "-" },
  { name: "DAY", kind: "day-interval", size: DAY, mark: "" },
  { name: "HOUR", kind: "day-interval", size: HOUR, mark: " +" },
  { name: "MINUTE", kind: "day-interval", size: MINUTE, mark: ":" },
  { name: "SECOND", kind: "day-interval", size: SECOND, mark: ":" },
];

const ISO = {
  "day-interval": /^(-?)P(?=.)(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/i,
  "month-interval": /^(-?)P(?=.)(?:(\d+)Y)?(?:(\d+)M)?$/i,
};

export function intervalOf(kind: Kind, exact: Rational): SqlInterval {
  const amount = Number(exact.round());
  if (!Number.isSafeInteger(amount)) throw new SqlError("The interval is too long.");
  return { kind, amount };
}

export function intervalIn(kind: Kind, count: Rational, unit: string): SqlInterval {
  const fields = INTERVAL_FIELDS.filter((field) => field.kind === kind);
  const field = fields.find(({ name }) => name === unit.trim().toUpperCase());
  if (!field) throw new SqlError(`${quote(unit)} is not one of ${fields.map(({ name }) => name).join(", ")}.`);
  return intervalOf(kind, count.times(Rational.of(field.size)));
}

/** Reads the text of `INTERVAL '1 02:30' DAY TO MINUTE`, or an ISO 8601 duration of the same kind. */
export function readInterval(text: string, from: string, to: string): SqlInterval {
  const indexOf = (unit: string): number => INTERVAL_FIELDS.findIndex(({ name }) => name === unit);
  const written = indexOf(from) < 0 ? [] : INTERVAL_FIELDS.slice(indexOf(from), indexOf(to) + 1);
  const kind = written[0]?.kind;
  const qualifier = from === to ? from : `${from} TO ${to}`;
  if (kind === undefined || written.at(-1)?.kind !== kind) {
    const allowed = "YEAR, MONTH, DAY, HOUR, MINUTE, SECOND, or a range such as DAY TO SECOND";
    throw new SqlError(`${quote(qualifier)} is not an interval's unit. Use ${allowed}.`);
  }
  const shape = written.map(({ name, mark }, index) => {
    return `${index === 0 ? "" : mark}(\\d+${name === "SECOND" ? "(?:\\.\\d+)?" : ""})`;
  });
  const iso = ISO[kind].exec(text.trim());
  const match = iso ?? new RegExp(`^([+-]?)${shape.join("")}$`).exec(text.trim());
  if (!match) throw new SqlError(`${quote(text)} is not an interval of the form ${qualifier}.`);
  const fields = iso ? INTERVAL_FIELDS.filter((field) => field.kind === kind) : written;
  let total = Rational.of(0);
  for (const [index, { name, size }] of fields.entries()) {
    const count = match[index + 2] ?? "0";
    if (!iso && Number(count) * size >= (fields[index - 1]?.size ?? Infinity)) {
      throw new SqlError(`The ${name} of the interval ${quote(text)} is too large.`);
    }
    total = total.plus(Rational.parse(count).times(Rational.of(size)));
  }
  return intervalOf(kind, match[1] === "-" ? total.negated() : total);
}

export function formatInterval({ kind, amount }: SqlInterval): string {
  const [sign, size] = [amount < 0 ? "-" : "+", Math.abs(amount)];
  const pad = (count: number): string => String(Math.floor(count)).padStart(2, "0");
  if (kind === "month-interval") return `${sign}${pad(size / 12)}-${pad(size % 12)}`;
  return `${sign}${pad(size / DAY)} ${new Date(size % DAY).toISOString().slice(11, 23)}000`;
}
