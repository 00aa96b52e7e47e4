import { decodeText } from "../calendar/decode-text.js";
import { invalid } from "../model/errors.js";
import { withCause } from "../time/with-cause.js";
import { doubtOfEncoding, isReadAsWindows1252, withLineFeeds } from "./encoding.js";
import type { FoundEntry, ImportResult } from "./import-result.js";
import { isDump } from "./mysql/dump.js";

const CARRIAGE_RETURN = 13;
const SPECIAL_RUNS = /[^\0-\x7f]+/g;
const WORDS = /[A-Za-z\u0080-\uffff]+/g;
/** The signs that Western text has beside and between its words. */
const SIGNS = /[\u00a0«»‘’“”„‚…–—•·´°§©®™€£¥¢¿¡ºª²½¼×±µ]/g;
/** Ð, Ý and Þ are left out: they are far more often what Turkish and Czech letters turn into. */
const LETTERS = /^[A-Za-zÀ-ÏÑ-ÖØ-Üß-ïñ-öø-üÿŒœŠšŽž]*$/;
const ADVICE = "Give the file's encoding with --encoding, such as windows-1251, or save the file as UTF-8.";

/** Refuses a name that no decoder has. Oracle's and MySQL's names for the common encodings are understood too. */
export function encodingNamed(name: string): string {
  const label = name
    .replace(/^[a-z]{2}8MSWIN/i, "windows-")
    .replace(/^[a-z]{2,3}8ISO8859P/i, "iso-8859-")
    .replace(/^(?:AL32UTF8|utf8mb[34])$/i, "utf-8")
    .replace(/^koi8([ru])$/i, "koi8-$1")
    .replace(/^cp932$/i, "shift_jis");
  try {
    return new TextDecoder(label).encoding;
  } catch (error) {
    const detail = `The encoding ${name} is not known. Give a name such as utf-8, windows-1251, iso-8859-2 or shift_jis.`;
    throw withCause(invalid("encoding", detail, "unknown-encoding"), error);
  }
}

/** Whether a word that was read as Windows-1252 could be one of a Western language. */
function isWestern(word: string, before: string, after: string): boolean {
  const letters = word.replace(SIGNS, "");
  if (!LETTERS.test(letters) || /[^\0-\x7f]{3}/.test(letters) || /£[A-Za-zÀ-ÿ]|[A-Za-z][£¥¿¡±½¼]/.test(word))
    return false;
  if (letters === "") return word.replaceAll("\u00a0", "").length <= 1;
  // A letter on its own, such as à or è, is a word only in a sentence.
  return /[A-Za-z]/.test(letters) || (letters.length === 1 && (/\S $/.test(before) || /^ \w/.test(after)));
}

function foreignWordAt(text: string): number {
  for (const { 0: word, index } of text.matchAll(WORDS)) {
    if (!/[^\0-\x7f]/.test(word)) continue;
    const end = index + word.length;
    if (!isWestern(word, text.slice(Math.max(0, index - 3), index), text.slice(end, end + 2))) return index;
  }
  return -1;
}

function isUtf8(bytes: Uint8Array): boolean {
  return !new TextDecoder().decode(bytes).includes("\ufffd");
}

function doubtOf(bytes: Uint8Array, text: string, encoding?: string): { line: number; detail: string } | undefined {
  const at = (index: number, reason: string): ReturnType<typeof doubtOf> =>
    index < 0 ? undefined : { line: text.slice(0, index).split("\n").length, detail: `${reason} ${ADVICE}` };
  const lost = at(text.indexOf("\ufffd"), `This has characters that were lost, or that are not ${encoding ?? "text"}.`);
  if (lost) return lost;
  if (encoding !== undefined) {
    const special = text.search(SPECIAL_RUNS);
    const isMistaken = special >= 0 && !encoding.startsWith("utf-") && isUtf8(bytes) && text !== decodeText(bytes);
    return isMistaken ? at(special, `This is read as ${encoding}, but looks like UTF-8.`) : undefined;
  }
  if (!isReadAsWindows1252(bytes, text) || text.search(SPECIAL_RUNS) < 0) return undefined;
  return (
    doubtOfEncoding(bytes, text, ADVICE) ??
    at(foreignWordAt(text), "This is read as Windows-1252, but looks like another code page.")
  );
}

/** Where a dump's own lines end in a line feed, a carriage return is part of a body, and perhaps of a string in it. */
function withOwnLineEnds(bytes: Uint8Array, text: string, encoding: string | undefined): string {
  if (!bytes.includes(CARRIAGE_RETURN)) return text;
  const exact = new TextDecoder(encoding).decode(bytes);
  return isDump(exact) && !/^.*\r/.test(exact) && withLineFeeds(exact) === text ? exact : text;
}

/** Decodes an import's files, and holds the jobs whose text may have been decoded wrongly. */
export class Decoder {
  private readonly doubtfulFiles = new Set<string>();
  /** Runs of characters beyond ASCII. They show where one file's text went into another file's job. */
  private readonly doubtfulRuns = new Set<string>();
  private readonly soundRuns = new Set<string>();

  constructor(private readonly imported: ImportResult) {}

  decode(file: string, bytes: Uint8Array, encoding: string | undefined): string {
    const text = decodeText(bytes, encoding);
    const doubt = doubtOf(bytes, text, encoding);
    for (const [run] of text.matchAll(SPECIAL_RUNS)) (doubt ? this.doubtfulRuns : this.soundRuns).add(run);
    if (doubt) {
      this.doubtfulFiles.add(file);
      this.imported.warn({ file, line: doubt.line }, doubt.detail, []);
    }
    return isDump(text) ? withOwnLineEnds(bytes, text, encoding) : text;
  }

  holdDoubtfulJobs(): void {
    if (this.doubtfulFiles.size === 0) return;
    for (const found of this.imported.entries.values()) {
      if (!["scripts", "series", "jobs"].includes(found.section) || !this.isInDoubt(found)) continue;
      found.mustHold = true;
      const held = found.section === "scripts" ? "what runs it comes in held" : "it comes in held";
      this.imported.warn(found.place, `${found.name} has text that may be garbled, so ${held}. ${ADVICE}`, found);
    }
  }

  /** A garbled comment or description changes nothing that a job does. */
  private isInDoubt({ body, place }: FoundEntry): boolean {
    const { comment: _, description: __, ...rest } = body ?? {};
    const runs = JSON.stringify(rest).match(SPECIAL_RUNS) ?? [];
    if (this.doubtfulFiles.has(place.file)) return runs.length > 0;
    return runs.some((run) => this.doubtfulRuns.has(run) && !this.soundRuns.has(run));
  }
}
