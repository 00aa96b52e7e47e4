import type { BodyInputOf, ReplyOf } from "../../shared/model/api/endpoints.js";
import type { RouteName } from "../../shared/model/api/routes.js";
import { type Clock, SECOND } from "../../shared/model/clock.js";
import { foreignCode } from "../../shared/model/error-codes.js";
import { BelfryError, isPermanent, messageOf } from "../../shared/model/errors.js";
import { retry } from "../../shared/programs/supervisor/retry.js";
import { ApiError, type CallInput, type ClientOptions, call } from "../sdk/transport.js";
import type { AgentLog } from "./log.js";

/** API Gateway gives up sooner, so a call that takes this long was lost on the way. */
const MAX_CALL_MS = 35 * SECOND;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

export interface ServerClientOptions extends ClientOptions {
  /** A container has none, and signs its requests in `fetch`. */
  token?: string;
  /** Allows plain HTTP beyond this host. */
  allowHttp?: boolean;
}

/** The agent's calls to the API. A refusal is thrown as a BelfryError; any other failure may pass. */
export class ServerClient {
  private readonly client: ClientOptions;
  private isUp = true;

  constructor(
    { url, token, allowHttp, fetch: send = fetch }: ServerClientOptions,
    private readonly clock: Clock,
    private readonly log: AgentLog,
  ) {
    checkUrl(url, allowHttp);
    if (token !== undefined && !/^[!-~]+$/.test(token))
      throw new Error("The agent's token is empty, or holds characters that no token has.");
    // A redirect could lead from HTTPS to HTTP, or to another host.
    this.client = { url, token, fetch: (to, init) => send(to, { ...init, redirect: "manual" }) };
  }

  async once<Name extends RouteName>(name: Name, input: CallInput<Name>): Promise<ReplyOf<Name>> {
    const { signal } = input;
    signal?.throwIfAborted();
    const cutOff = new AbortController();
    const abort = (): void => cutOff.abort(new Error(`No answer from ${this.client.url} in time.`));
    const timer = setTimeout(abort, MAX_CALL_MS);
    signal?.addEventListener("abort", abort);
    try {
      const reply = await call(this.client, name, { ...input, signal: cutOff.signal });
      this.note(undefined);
      return reply;
    } catch (thrown) {
      // What a proxy or a captive portal says is not Belfry's refusal.
      const isBelfrys = thrown instanceof ApiError && thrown.status > 0 && thrown.code !== "unexpected-answer";
      const error = isBelfrys ? new BelfryError(thrown.status, foreignCode(thrown.code), thrown.message) : thrown;
      if (!signal?.aborted) this.note(isPermanent(error) ? undefined : causeOf(error));
      throw error;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
    }
  }

  /** Repeats a call until it is answered or refused, or the signal aborts. */
  callUntilAnswered<Name extends RouteName>(
    name: Name,
    body: BodyInputOf<Name>,
    signal: AbortSignal,
  ): Promise<ReplyOf<Name>> {
    return retry(this.clock, Number.POSITIVE_INFINITY, () => this.once(name, { body, signal }), signal);
  }

  private note(fault: string | undefined): void {
    if (this.isUp && fault !== undefined) this.log({ event: "cut-off", message: `${fault} Trying again.` });
    if (!this.isUp && fault === undefined) this.log({ event: "back", message: "The server answers again." });
    this.isUp = fault === undefined;
  }
}

function checkUrl(url: string, allowHttp = false): void {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || !/^https?:$/.test(parsed.protocol) || parsed.username || parsed.password) {
    throw new Error("The server's URL must begin with https://, and hold no user or password.");
  }
  if (parsed.protocol === "https:" || allowHttp || LOOPBACK.test(parsed.hostname)) return;
  throw new Error(
    `Plain HTTP to ${parsed.hostname} would expose the token and the tasks' secrets. Use https://, or give --allow-http.`,
  );
}

/** `fetch` puts what went wrong, such as a bad certificate, at the end of a chain of causes. */
function causeOf(error: unknown): string {
  let root = error;
  while (root instanceof Error && root.cause instanceof Error) root = root.cause;
  return root === error || !messageOf(root) ? messageOf(error) : `${messageOf(error)} (${messageOf(root)})`;
}
