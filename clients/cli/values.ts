import { InvalidArgumentError } from "commander";

export type Reader = (text: string) => unknown;

export function number(text: string): number {
  if (/^[+-]?\d+(\.\d+)?$/.test(text.trim())) return Number(text);
  throw new InvalidArgumentError("Give a number.");
}

export function count(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number from 1 up.");
}

export function list(text: string): string[] {
  return text
    .split(",")
    .map((item) => item.trim())
    .filter(Boolean);
}

export function numbers(text: string): number[] {
  return list(text).map(number);
}

/** Reads LEDGER, LEDGER=2 or CPU=all, or a list of them. */
export function resourceUnits(text: string): Record<string, number | "all"> {
  const read = (item: string): [string, number | "all"] => {
    const [, name, units = "1"] = /^([^=.]+)(?:=(\d+|all))?$/i.exec(item.trim()) ?? [];
    if (name === undefined) throw new InvalidArgumentError("Give NAME, NAME=UNITS or NAME=all.");
    return [name.toUpperCase(), /all/i.test(units) ? "all" : Number(units)];
  };
  return Object.fromEntries(text.split(",").map(read));
}

export function json(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // The parser's error quotes the text, which may hold a secret, so it is not kept as the cause.
    throw new InvalidArgumentError("Give JSON.");
  }
}

export function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** For an option that may be given several times. */
export function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}
