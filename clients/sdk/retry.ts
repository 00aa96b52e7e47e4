import type { ReplyOf } from "../../shared/model/api/endpoints.js";
import { type RouteName, splitRoute } from "../../shared/model/api/routes.js";
import { pause } from "./pause.js";
import { ApiError, type CallInput, type ClientOptions, call } from "./transport.js";

export interface BelfryOptions extends ClientOptions {
  /** How often a safe call is repeated after a 429, a 5xx or a network fault. Default: 3. */
  retries?: number;
  /** The longest wait before the first repeat; it doubles with each. Default: 200. */
  retryDelayMs?: number;
}

export type CallFunction = <Name extends RouteName>(name: Name, input?: CallInput<Name>) => Promise<ReplyOf<Name>>;

/** These honour an Idempotency-Key, which makes them safe to repeat. */
const KEYED: RouteName[] = [
  "submitTask",
  "submitBatch",
  "runTask",
  "runJob",
  "backfillJob",
  "actOnJobs",
  "actOnTasks",
  "publishEvent",
];
/** These change nothing, or go on from wherever an earlier call stopped. */
const REPEATABLE: RouteName[] = ["previewSchedule", "planMigration", "checkMigration", "cutOver", "moveBack"];
const MAX_DELAY_MS = 10_000;

export async function callWithRetries<Name extends RouteName>(
  options: BelfryOptions,
  name: Name,
  input: CallInput<Name> = {},
): Promise<ReplyOf<Name>> {
  const { retries = 3, retryDelayMs = 200 } = options;
  const isKeyed = KEYED.includes(name);
  const isSafe = isKeyed || REPEATABLE.includes(name) || splitRoute(name).method === "GET";
  const request = isKeyed ? { ...input, idempotencyKey: input.idempotencyKey ?? crypto.randomUUID() } : input;
  for (let repeats = 0; ; repeats++) {
    try {
      return await call(options, name, request);
    } catch (error) {
      if (!isSafe || repeats >= retries || !isTransient(error)) throw error;
      const longest = Math.min(retryDelayMs * 2 ** repeats, MAX_DELAY_MS);
      await pause((longest * (1 + Math.random())) / 2, input.signal);
    }
  }
}

function isTransient(error: unknown): boolean {
  return error instanceof ApiError && (error.status === 0 || error.status === 429 || error.status >= 500);
}
