import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { decodeText } from "../../shared/calendar/decode-text.js";
import { withCause } from "../../shared/time/with-cause.js";
import { refusal } from "./failure.js";
import { isBody, type RequestBody } from "./fields.js";

const MAX_MEGABYTES = 2;
const EXACT_DIGITS = 15;
const CAUSES: Record<string, string> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

export const ENCODING_OPTION = ["--encoding <name>", "for a file that is not Unicode, such as windows-1252"] as const;

/** A file's bytes; `-` is standard input. */
export async function readBytes(file: string): Promise<Buffer> {
  const parts: Buffer[] = [];
  let size = 0;
  try {
    for await (const part of file === "-" ? process.stdin : createReadStream(file)) {
      size += part.length;
      if (size > MAX_MEGABYTES * 2 ** 20) throw new Error(`it is larger than ${MAX_MEGABYTES} MB`);
      parts.push(part);
    }
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw withCause(refusal(`Cannot read ${file}: ${CAUSES[code] ?? message}.`, "bad-file"), error);
  }
  return Buffer.concat(parts);
}

/** The one JSON or YAML document in a file. */
export async function readDocument(file: string, encoding?: string): Promise<unknown> {
  const bytes = await readBytes(file);
  // A wrong guess at a code page would change the values that a program gets. UTF-16 is told by its NUL bytes.
  if (encoding === undefined && !isUtf8(bytes) && !bytes.includes(0)) {
    throw refusal(`${file} is not UTF-8. Save it as UTF-8, or give --encoding, such as windows-1252.`, "bad-file");
  }
  const text = decodeText(bytes, checkedEncoding(encoding));
  if (text.includes("\0")) throw refusal(`${file} is not a text file.`, "bad-file");
  const { LineCounter, parseDocument, visit } = await import("yaml");
  const lineCounter = new LineCounter();
  // A pretty error quotes the line, and with it perhaps a password.
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true });
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) {
    const { line, col } = lineCounter.linePos(fault.pos[0]);
    const cause = fault.code === "MULTIPLE_DOCS" ? "A file holds one document; write several as a list" : fault.message;
    throw refusal(`${file}, line ${line}, column ${col}: ${cause}.`, "bad-file");
  }
  if (document.contents === null) throw refusal(`${file} is empty.`, "bad-file");
  visit(document, {
    Scalar(_, scalar) {
      if (typeof scalar.value === "number" && !isExact(scalar.value, scalar.source)) scalar.value = scalar.source;
    },
  });
  return document.toJS();
}

/** The fields in a file, or none without a file. */
export async function readFields(file: string | undefined, encoding?: string): Promise<RequestBody> {
  const document = file === undefined ? {} : await readDocument(file, encoding);
  if (isBody(document)) return document;
  throw refusal(`${file} must hold fields with their values, as a JSON object or a YAML mapping.`, "bad-file");
}

/** A number that JSON would round, or turn into null, is passed on as it was written. */
function isExact(value: number, source = ""): boolean {
  const digits = source.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");
  return Number.isFinite(value) && digits.length <= EXACT_DIGITS;
}

export function checkedEncoding(encoding: string | undefined): string | undefined {
  try {
    return encoding && new TextDecoder(encoding).encoding;
  } catch (error) {
    throw withCause(refusal(`"${encoding}" is not a known encoding.`, "usage"), error);
  }
}
