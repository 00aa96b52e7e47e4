import type { Wall } from "./civil.js";

export const WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
export const MONTHS = "January February March April May June July August September October November December".split(
  " ",
);

const MAX_LISTED = 12;

function indexOfName(names: readonly string[], text: string, shortest: number): number | undefined {
  const prefix = text.toLowerCase();
  const index = names.findIndex((name) => name.toLowerCase().startsWith(prefix));
  return index < 0 || prefix.length < shortest ? undefined : index;
}

/** Monday is 0. Takes `MO`, `mon`, `Tues` and `Monday`. */
export function weekdayNamed(text: string): number | undefined {
  return indexOfName(WEEKDAYS, text, 2);
}

/** January is 1. */
export function monthNamed(text: string): number | undefined {
  const index = indexOfName(MONTHS, text, 3);
  return index === undefined ? undefined : index + 1;
}

export function ascending(values: Iterable<number>): number[] {
  return [...new Set(values)].sort((a, b) => a - b);
}

export function range(from: number, to: number): number[] {
  const values: number[] = [];
  for (let value = from; value <= to; value++) values.push(value);
  return values;
}

export function listOf(items: readonly string[], joint = "and"): string {
  if (items.length > MAX_LISTED)
    return `${items.slice(0, MAX_LISTED - 1).join(", ")} and ${items.length - MAX_LISTED + 1} more`;
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} ${joint} ${items.at(-1)}`;
}

/** Lists values, with three or more in a row as "a to c". */
export function runsOf(values: readonly number[], name: (value: number) => string = String): string {
  const sorted = ascending(values);
  const parts: string[] = [];
  let run: number[] = [];
  for (const [index, value] of sorted.entries()) {
    run.push(value);
    if (sorted[index + 1] === value + 1) continue;
    parts.push(...(run.length > 2 ? [`${name(value - run.length + 1)} to ${name(value)}`] : run.map(name)));
    run = [];
  }
  return listOf(parts);
}

export function ordinal(value: number): string {
  if (value < 0) return value === -1 ? "last" : `${ordinal(-value)} to last`;
  const teen = value % 100 >= 11 && value % 100 <= 13;
  return `${value}${(teen ? undefined : ["th", "st", "nd", "rd"][value % 10]) ?? "th"}`;
}

/** Positions counted from the front, then those counted from the back. */
export function ordinals(values: readonly number[]): string {
  const front = runsOf(
    values.filter((value) => value > 0),
    ordinal,
  );
  const back = ascending(values.filter((value) => value < 0)).map(ordinal);
  return listOf(front === "" ? back : [front, ...back]);
}

export function counted(amount: number, unit: string): string {
  return `${amount} ${unit}${amount === 1 ? "" : "s"}`;
}

export function everyNth(amount: number, unit: string): string {
  return amount === 1 ? `every ${unit}` : `every ${counted(amount, unit)}`;
}

function nameAt(names: readonly string[], index: number): string {
  const name = names[index];
  if (name === undefined) throw new RangeError(`${index} is not an index of ${names.length} names`);
  return name;
}

export function weekdayNames(weekdays: readonly number[]): string {
  return runsOf(weekdays, (weekday) => nameAt(WEEKDAYS, weekday));
}

export function monthNames(months: readonly number[]): string {
  return runsOf(months, (month) => nameAt(MONTHS, month - 1));
}

export function clockTime(second: number): string {
  return new Date(second * 1000).toISOString().slice(11, second % 60 === 0 ? 16 : 19);
}

export function wallTime(wall: Wall): string {
  return new Date(wall).toISOString().slice(0, 19).replace("T", " ").replace(/:00$/, "");
}

export function phrase(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(" ");
}
