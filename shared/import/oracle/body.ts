import type { Body } from "../../model/manifest.js";
import type { Attributes } from "./fields.js";

/** What the source says of the database session in which a job ran. */
export interface JobSession {
  schema?: string;
  timeZone?: string;
}

const TEXT_OR_COMMENT =
  /\bn?q'(?:\[[\s\S]*?(?:\]'|$)|\{[\s\S]*?(?:\}'|$)|\([\s\S]*?(?:\)'|$)|<[\s\S]*?(?:>'|$)|(\S)[\s\S]*?(?:\1'|$))|'[^']*'|"[^"]*"|--.*|\/\*[\s\S]*?(?:\*\/|$)/gi;

/** A SQL program's own fields. Without any setting it gets no `session`. */
export function sqlProgram(connection: string, { schema, timeZone }: JobSession): Body {
  return { type: "sql", connection, session: (schema ?? timeZone) ? { schema, timeZone } : undefined };
}

/** The PL/SQL in a field. One that cannot be what the database had gets a note that holds its job. */
export function readBody(fields: Attributes, name: string): string {
  const body = fields.need(name);
  const code = body.replace(TEXT_OR_COMMENT, " ");
  const hold = (detail: string): void => fields.note({ place: fields.placeOf(name), detail, mustHold: true });
  if (code.includes("'")) {
    hold("Its body has a quote that is never closed, so it comes in held. Correct the body, and import it again.");
  } else if (/&\w/.test(code)) {
    hold("Its body needs an & variable, so it comes in held. DEFINE the variable, and import it again.");
  } else if (/\bBEGIN\b/i.test(code) && !/\bEND\b/i.test(code)) {
    hold("Its body has a BEGIN without an END, so it comes in held. Correct the body, and import it again.");
  }
  return body;
}
