import { writeSync } from "node:fs";
import { Writable } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import { END_OF_CALL, type HostReport, REPORTS_FD } from "../protocol.js";

const STREAMS = [
  ["stdout", 1],
  ["stderr", 2],
] as const;

export function report(message: HostReport): void {
  const bytes = Buffer.from(`${JSON.stringify(message)}\n`);
  for (let written = 0; written < bytes.length; ) written += writeSync(REPORTS_FD, bytes, written);
}

/** Node's own streams would queue a synchronous loop's text in memory, and lose its order with `run.output`. */
export function captureStdio(write: (text: string) => void): void {
  for (const [name, fd] of STREAMS) {
    const decoder = new StringDecoder();
    const stream = new Writable({
      write(chunk: Buffer, _encoding, done): void {
        write(decoder.write(chunk));
        done();
      },
    });
    // With its `fd`, the stream can be handed to a subprocess.
    Object.defineProperty(process, name, { value: Object.assign(stream, { fd }), configurable: true });
  }
}

/** Returns whether the streams are fit for another call. */
export function markEndOfCall(): boolean {
  try {
    return STREAMS.every(([name, fd]) => process[name].writable && writeSync(fd, END_OF_CALL) === END_OF_CALL.length);
  } catch {
    return false;
  }
}
