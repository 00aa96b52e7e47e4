import type { AwsCall } from "../../../infra/local/transport.js";

const KIB = 1024;

function bytes(value: unknown) {
  return Buffer.byteLength(typeof value === "string" ? value : (JSON.stringify(value) ?? ""));
}

/** Where regions differ, the smaller limit stands. dynalite itself holds items to 400 KB. */
function sizesOf({ from, action, input }: AwsCall, reply: unknown): [string, number, number][] {
  if (action === "PutEvents") return [["The events of one call", bytes(input.Entries), 256_000]];
  if (action === "StartExecution") return [["An execution's input", bytes(input.input), 256 * KIB]];
  if (action === "Invoke") {
    const limit = from === "states" || from === "rules" ? 256 * KIB : 6 * KIB * KIB;
    return [
      [`A payload from ${from}`, bytes(input.Payload), limit],
      [`A reply to ${from}`, bytes(reply), limit],
    ];
  }
  return Object.keys(input)
    .filter((field) => field.endsWith("Expression"))
    .map((field) => [`A ${field}`, bytes(input[field]), 4 * KIB]);
}

/** The limit of AWS that a call or its reply is over, if there is one. */
export function breachOf(call: AwsCall, reply?: unknown) {
  const [what, size, limit] = sizesOf(call, reply).find(([, size, limit]) => size > limit) ?? [];
  return what && `${what} has ${size} bytes, and the limit is ${limit}`;
}
