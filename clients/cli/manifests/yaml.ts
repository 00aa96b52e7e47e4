import { CST, type Document, isMap, isScalar, isSeq, Lexer, LineCounter, parseDocument, stringify } from "yaml";
import { decodeText } from "../../../shared/calendar/decode-text.js";
import { doubtOfEncoding } from "../../../shared/import/encoding.js";
import { SourceError } from "../../../shared/import/findings.js";
import { checkDepth } from "../../../shared/import/limits.js";
import { BelfryError, messageOf, parse } from "../../../shared/model/errors.js";
import { type Manifest, manifestJsonSchema, manifestSchema } from "../../../shared/model/manifest.js";
import { withCause } from "../../../shared/time/with-cause.js";
import { inSchemaCase } from "./letter-case.js";

const SCHEMA = "./node_modules/belfry/schema/definitions.schema.json";
const SHAPE = manifestJsonSchema();
const MAX_ALIASES = 10_000;

export interface ManifestFile {
  manifest: Manifest;
  /** The line of a dotted path, or of the nearest thing around it. */
  lineOf(path: string): number;
}

export function toYaml(manifest: Manifest): string {
  const yaml = stringify(manifest, { lineWidth: 0, aliasDuplicateObjects: false, compat: "yaml-1.1" });
  return `# yaml-language-server: $schema=${SCHEMA}\n${yaml}`;
}

/** The parser recurses, so the depth is measured on the tokens first. */
function checkNesting(file: string, text: string): void {
  const columns: number[] = [];
  let [line, column, brackets, isScalar] = [1, 0, 0, false];
  let startsNode = true;
  for (const token of new Lexer().lex(text)) {
    const type = isScalar ? "text" : CST.tokenType(token);
    isScalar = type === "scalar";
    if (isScalar || type === "doc-mode") continue;
    if (type === "flow-map-start" || type === "flow-seq-start") brackets++;
    else if (type === "flow-map-end" || type === "flow-seq-end") brackets--;
    else if (startsNode && brackets === 0 && !["space", "newline", "comment"].includes(type ?? "")) {
      while ((columns.at(-1) ?? -1) >= column) columns.pop();
      columns.push(column);
    }
    checkDepth(file, line, columns.length + brackets);
    const breaks = token.split("\n").length - 1;
    line += breaks;
    column = breaks > 0 ? token.length - token.lastIndexOf("\n") - 1 : column + token.length;
    if (type !== "space") startsNode = token.endsWith("\n") || type === "seq-item-ind" || type === "explicit-key-ind";
  }
}

function lineIn(document: Document, lines: LineCounter, path: string): number {
  let [node, rest, offset]: [unknown, string, number] = [document.contents, `${path.toUpperCase()}.`, 0];
  while (isMap(node) || isSeq(node)) {
    const children = isMap(node)
      ? node.items.map(({ key, value }) => ({ name: String(key), at: key, value }))
      : node.items.map((value, index) => ({ name: String(index), at: value, value }));
    const child = children.find(({ name }) => rest.startsWith(`${name.toUpperCase()}.`));
    if (!child) break;
    if (isScalar(child.at) || isMap(child.at)) offset = child.at.range?.[0] ?? offset;
    [node, rest] = [child.value, rest.slice(child.name.length + 1)];
  }
  return lines.linePos(offset).line;
}

/** The parser's own test for repeated keys compares every pair, which a large section cannot afford. */
function checkKeys(node: unknown, repeated: (offset: number, key: string) => never): void {
  if (isSeq(node)) for (const item of node.items) checkKeys(item, repeated);
  const seen = new Set<string>();
  for (const { key, value } of isMap(node) ? node.items : []) {
    if (seen.has(String(key)) || String(key) === "__proto__")
      repeated((isScalar(key) && key.range?.[0]) || 0, String(key));
    seen.add(String(key));
    checkKeys(value, repeated);
  }
}

/** YAML, or JSON. No message quotes a value, as the file may hold passwords. */
export function readYaml(file: string, bytes: Uint8Array): ManifestFile {
  const text = decodeText(bytes);
  const doubt = doubtOfEncoding(bytes, text);
  if (doubt) throw new SourceError({ file, line: doubt.line }, doubt.detail);
  checkNesting(file, text);
  const lines = new LineCounter();
  const document = parseDocument(text, { lineCounter: lines, prettyErrors: false, uniqueKeys: false, merge: true });
  const fail = (offset: number, reason: string): never => {
    throw new SourceError({ file, line: lines.linePos(offset).line }, reason);
  };
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const opened = /^Missing closing/.test(error.message) ? openQuoteBefore(text, error.pos[0]) : undefined;
    fail(opened ?? error.pos[0], `This is not valid YAML: ${error.message.replace(/: .*/s, "")}.`);
  }
  checkKeys(document.contents, (offset, key) => fail(offset, `The key ${key.slice(0, 130)} is repeated or reserved.`));
  const lineOf = (path: string): number => lineIn(document, lines, path);
  try {
    const value = inSchemaCase(document.toJS({ maxAliasCount: MAX_ALIASES }), SHAPE, file);
    return { manifest: parse(manifestSchema, value), lineOf };
  } catch (error) {
    if (error instanceof SourceError || !(error instanceof BelfryError || error instanceof ReferenceError)) throw error;
    const line = error instanceof BelfryError ? lineOf(error.fields[0]?.path ?? "") : 1;
    throw withCause(new SourceError({ file, line }, `This is not a definitions file: ${messageOf(error)}`), error);
  }
}

/** The parser points at where it gave up. The string began with the token that ends there. */
function openQuoteBefore(text: string, end: number): number | undefined {
  let offset = 0;
  for (const token of new Lexer().lex(text)) {
    const length = [CST.DOCUMENT, CST.SCALAR, CST.FLOW_END].includes(token) ? 0 : token.length;
    if (/^["']/.test(token) && offset + length >= end) return offset;
    offset += length;
  }
  return undefined;
}
