import { createReadStream } from "node:fs";
import { rename, rm, stat, writeFile } from "node:fs/promises";
import { checkFileSize } from "../../../shared/import/limits.js";
import { messageOf } from "../../../shared/model/errors.js";
import { withCause } from "../../../shared/time/with-cause.js";
import { refusal } from "../failure.js";

function cause(error: unknown): string {
  return messageOf(error).replace(/^\w+: ([^,]*),.*/s, "$1");
}

/** `-` is standard input. Reading stops as soon as the limit is passed. */
export async function readLimited(file: string): Promise<Uint8Array> {
  const pieces: Buffer[] = [];
  let size = 0;
  try {
    if (file !== "-") checkFileSize(file, (await stat(file)).size);
    for await (const piece of file === "-" ? process.stdin : createReadStream(file)) {
      size += piece.length;
      checkFileSize(file, size);
      pieces.push(piece);
    }
  } catch (error) {
    throw error instanceof Error && "syscall" in error
      ? withCause(refusal(`Cannot read ${file}: ${cause(error)}.`, "unreadable-file"), error)
      : error;
  }
  return Buffer.concat(pieces);
}

/** A failed write leaves the earlier file as it was. */
export async function writeWhole(file: string, text: string, mode?: number): Promise<void> {
  const draft = `${file}.${process.pid}.tmp`;
  try {
    const earlier = await stat(file).catch(() => undefined);
    if (earlier && !earlier.isFile()) return await writeFile(file, text);
    await writeFile(draft, text, { mode: mode ?? earlier?.mode });
    await rename(draft, file);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw withCause(refusal(`Cannot write ${file}: ${cause(error)}.`, "unwritable-file"), error);
  }
}
