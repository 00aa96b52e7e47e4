import { inspect } from "node:util";
import { MASK } from "../../model/run.js";
import { type Failure, failure } from "../../model/task/status.js";

export type Mask = (text: string) => string;

/** Masking shorter lines of a secret, such as the braces of a JSON key file, would blot out all other output. */
const MIN_MASKED_LINE_LENGTH = 4;
/** Databases quote only the start of a long value in their errors. A shorter start is often no secret: `https://`. */
const MIN_MASKED_START_LENGTH = 32;

export function createMask(secrets: string[]): Mask {
  const forms = [...new Set(secrets.flatMap(piecesOf).flatMap(formsOf))].filter((form) => form.trim());
  return (text) => {
    // Secrets can overlap, so all are found before any is replaced.
    const spans = forms.flatMap((form) => spansOf(form, text)).sort((a, b) => a.start - b.start);
    let masked = "";
    let done = 0;
    for (const { start, end } of spans) {
      if (start >= done) masked += text.slice(done, start) + MASK;
      done = Math.max(done, end);
    }
    return masked + text.slice(done);
  };
}

/** Masks before it shortens, or the start of a secret could be left at the cut. */
export function maskFailure({ code, message }: Failure, mask: Mask): Failure {
  return failure(mask(code), mask(message));
}

/** A secret of several lines can be printed a line at a time. */
function piecesOf(secret: string): string[] {
  const lines = secret.split(/[\r\n]+/).map((line) => line.trim());
  return [secret, ...lines.filter((line) => line.length >= MIN_MASKED_LINE_LENGTH)];
}

function formsOf(secret: string): string[] {
  const wellFormed = Buffer.from(secret).toString();
  const json = JSON.stringify(secret).slice(1, -1);
  return [
    secret,
    json,
    JSON.stringify(json).slice(1, -1),
    inspect(secret, { breakLength: Number.POSITIVE_INFINITY, maxStringLength: null }).slice(1, -1),
    encodeURIComponent(wellFormed),
    encodeURI(wellFormed),
    new URLSearchParams({ "": secret }).toString().slice(1),
  ];
}

function spansOf(form: string, text: string): { start: number; end: number }[] {
  const spans = [];
  const opening = form.slice(0, MIN_MASKED_START_LENGTH);
  for (let start = text.indexOf(opening); start >= 0; start = text.indexOf(opening, start + 1)) {
    let length = opening.length;
    while (length < form.length && text[start + length] === form[length]) length++;
    spans.push({ start, end: start + length });
  }
  return spans;
}
