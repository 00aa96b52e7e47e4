import { SECOND } from "../../shared/model/clock.js";

export const DEFAULT_CONCURRENCY = 20;
export const MAX_CONCURRENCY = 1000;
export const DEFAULT_POLL_MS = 2 * SECOND;
/** The server counts an agent as offline after a minute. */
export const MAX_POLL_MS = 30 * SECOND;
