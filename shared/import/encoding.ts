const DOUBTS: [RegExp, string][] = [
  // No language of Windows-1252 has long runs of special letters.
  [/[^\0-~]{4}/, "This is read as Windows-1252, but looks like another code page."],
  // What UTF-8's accents and quotes turn into.
  [/[ÂÃ][^\0-~À-ÿ]|â€/, "This is UTF-8, but some byte in the file is not, so all is read as Windows-1252."],
];

function countOfCrLf(bytes: Uint8Array): number {
  let count = 0;
  for (let at = bytes.indexOf(13); at >= 0; at = bytes.indexOf(13, at + 1)) if (bytes[at + 1] === 10) count++;
  return count;
}

export function withLineFeeds(text: string): string {
  return text.replace(/\r\n?/g, "\n");
}

/** Only that encoding gives one character for each byte of a special letter. */
export function isReadAsWindows1252(bytes: Uint8Array, text: string): boolean {
  return bytes.length === text.length + countOfCrLf(bytes);
}

/** Where `text` shows that Windows-1252, the last resort of decoding, was the wrong guess for these bytes. */
export function doubtOfEncoding(
  bytes: Uint8Array,
  text: string,
  advice = "Save the file as UTF-8.",
): { line: number; detail: string } | undefined {
  if (!isReadAsWindows1252(bytes, text)) return undefined;
  for (const [pattern, reason] of DOUBTS) {
    const at = text.search(pattern);
    if (at >= 0) return { line: text.slice(0, at).split("\n").length, detail: `${reason} ${advice}` };
  }
  return undefined;
}
