import * as z from "zod";
import { invalid } from "./errors.js";

const NAME = /^[A-Za-z_][A-Za-z0-9_$#-]{0,127}$/;
const QUALIFIED = /^[A-Za-z_][A-Za-z0-9_$#-]{0,127}(\.[A-Za-z_][A-Za-z0-9_$#-]{0,127})?$/;
const RULE = "starts with a letter or _, goes on with letters, digits, _ $ # or -, and has at most 128 characters";
const MAX_SCRIPT_NAME_LENGTH = 30;

export const nameSchema = z.string().regex(NAME, `A name ${RULE}`).toUpperCase();

export const qualifiedNameSchema = z
  .string()
  .regex(QUALIFIED, `Give NAME or OWNER.NAME; each part ${RULE}`)
  .toUpperCase();

/** Script names follow the rules of PL/SQL Scheduler, which has its own error code for each broken rule. */
export function checkScriptName(name: string): void {
  if (name === "") throw invalid("name", "A script needs a name.", "OSC-10044");
  if (name.length > MAX_SCRIPT_NAME_LENGTH) {
    const detail = `The script name has ${name.length} characters; the most is ${MAX_SCRIPT_NAME_LENGTH}.`;
    throw invalid("name", detail, "OSC-10039");
  }
  const stray = name.match(/^[^A-Za-z_]|[^A-Za-z0-9_$#]/)?.[0];
  if (stray !== undefined) {
    const rule = "A script name starts with a letter or _ and goes on with letters, digits, _ $ or #";
    throw invalid("name", `${rule}; "${name}" has "${stray}".`, "OSC-10083");
  }
}

/** A script's full name, OWNER.NAME. A name without an owner is the given user's. */
export function qualify(name: string, user: string): string {
  return (name.includes(".") ? name : `${user}.${name}`).toUpperCase();
}

export function splitName(qualified: string): { owner: string; name: string } {
  const dot = qualified.indexOf(".");
  return { owner: qualified.slice(0, Math.max(dot, 0)), name: qualified.slice(dot + 1) };
}
