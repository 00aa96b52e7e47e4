import { QueryClient } from "@tanstack/react-query";
import { ApiError, BelfryClient } from "../../sdk/index.js";
import { createStore, rememberedStore } from "./store.js";

export const token = rememberedStore("belfry.token");

/** Whether the last request got an answer, and whether that accepted the token. */
export const contact = createStore<"fine" | "unreachable" | "refused">("fine");

export function clientFor(given: string): BelfryClient {
  return new BelfryClient({ url: location.origin, token: given, retries: 0 });
}

export const api = new BelfryClient({
  url: location.origin,
  retries: 1,
  get token() {
    return token.get();
  },
  async fetch(url, init) {
    const sent = token.get();
    try {
      const response = await fetch(url, init);
      if (sent === token.get()) contact.set(response.status === 401 ? "refused" : "fine");
      return response;
    } catch (error) {
      if (!init.signal?.aborted) contact.set("unreachable");
      throw error;
    }
  },
});

// The SDK repeats what is safe to repeat. A local Belfry answers also when the browser believes that it is offline.
export const queries = new QueryClient({
  defaultOptions: { queries: { retry: false, networkMode: "always", staleTime: 1000 } },
});

/** Milliseconds between two looks. A hidden tab does not look at all. */
export const PACE = { live: 1000, list: 4000, slow: 20_000 };

/** Reads again all that a change may have touched. Lines of output and the words for a schedule never change. */
export function refresh(): Promise<void> {
  return queries.invalidateQueries({
    predicate: ({ queryKey }) => queryKey[0] !== "lines" && queryKey[0] !== "schedule-words",
  });
}

export function hasStatus(error: unknown, ...statuses: number[]): error is ApiError {
  return error instanceof ApiError && statuses.includes(error.status);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

function takeTokenFromLink(): void {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given === null) return;
  history.replaceState(null, "", location.pathname + location.search);
  token.set(given);
}

takeTokenFromLink();
addEventListener("hashchange", takeTokenFromLink);
token.subscribe(() => {
  contact.set("fine");
  void refresh();
});
