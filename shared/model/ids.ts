import { createHash, randomBytes } from "node:crypto";

// Ids start with a digit and names never do, so one path segment can hold either. An id's 14 characters hold 68 bits.
const ALPHABET = "0123456789abcdefghjkmnpqrstvwxyz";
const LENGTH = 14;

function encode(bytes: Uint8Array): string {
  return Array.from(bytes.subarray(0, LENGTH), (byte, index) => ALPHABET[byte % (index === 0 ? 8 : 32)]).join("");
}

export function randomId(): string {
  return encode(randomBytes(LENGTH));
}

/** The same parts always give the same id, which makes creating an item idempotent. */
export function derivedId(...parts: unknown[]): string {
  return encode(createHash("sha256").update(JSON.stringify(parts)).digest());
}

export function isId(text: string): boolean {
  return /^[0-9]/.test(text);
}
