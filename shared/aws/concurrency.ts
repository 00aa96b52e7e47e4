import type { LambdaClientConfig } from "@aws-sdk/client-lambda";
import type { Instant } from "../calendar/index.js";
import { type Clock, HOUR } from "../model/clock.js";
import { defaultRunnerLimit } from "../model/runner-shares.js";

/** How many runners Belfry may use at once. */
export class Concurrency {
  private known: { value: number; at: Instant } | undefined;

  /** `given` is the construct's `runner.maxConcurrency`. */
  constructor(
    private readonly config: LambdaClientConfig,
    private readonly clock: Clock,
    private readonly given: number | undefined,
  ) {}

  async runnerLimit(): Promise<number> {
    if (this.given !== undefined) return this.given;
    const isFresh = this.known && this.clock.now() - this.known.at < HOUR;
    return defaultRunnerLimit((isFresh ? this.known?.value : undefined) ?? (await this.ofAccount()));
  }

  /** Asks Lambda for the concurrency that no function of the account has reserved. */
  async ofAccount(): Promise<number> {
    const { LambdaClient, GetAccountSettingsCommand } = await import("./lambda-client.js");
    const { AccountLimit } = await new LambdaClient(this.config).send(new GetAccountSettingsCommand({}));
    const value = AccountLimit?.UnreservedConcurrentExecutions;
    if (value === undefined) throw new Error("Lambda did not give the account's concurrency");
    this.known = { value, at: this.clock.now() };
    return value;
  }
}
