import type { LambdaClientConfig } from "@aws-sdk/client-lambda";
import type { Instant } from "../calendar/index.js";
import { type Clock, HOUR, MINUTE } from "../model/clock.js";
import { defaultRunnerLimit } from "../model/runner-shares.js";

/** How many runners Belfry may use at once. */
export class Concurrency {
  private askAgainAt: Instant = 0;

  /** `given` is the construct's `runner.maxConcurrency`. */
  constructor(
    private readonly config: LambdaClientConfig,
    private readonly clock: Clock,
    private readonly given: number | undefined,
  ) {}

  /**
   * `stored` is the limit in force, which stands until it is time to ask Lambda again. An earlier answer is never
   * returned in its place, or two functions with answers of different ages would keep overwriting each other.
   */
  async runnerLimit(stored?: number): Promise<number> {
    if (this.given !== undefined) return this.given;
    if (stored !== undefined && this.clock.now() < this.askAgainAt) return stored;
    this.askAgainAt = this.clock.now() + MINUTE;
    const account = await this.ofAccount();
    this.askAgainAt = this.clock.now() + HOUR;
    return defaultRunnerLimit(account);
  }

  /** Asks Lambda for the concurrency that no function of the account has reserved. */
  async ofAccount(): Promise<number> {
    const { LambdaClient, GetAccountSettingsCommand } = await import("./lambda-client.js");
    const { AccountLimit } = await new LambdaClient(this.config).send(new GetAccountSettingsCommand({}));
    const value = AccountLimit?.UnreservedConcurrentExecutions;
    if (value === undefined) throw new Error("Lambda did not give the account's concurrency");
    return value;
  }
}
