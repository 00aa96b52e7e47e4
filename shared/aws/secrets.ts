import type { SecretsManagerClientConfig } from "@aws-sdk/client-secrets-manager";
import { type Clock, MINUTE } from "../model/clock.js";

const CACHE_LIFE_MS = MINUTE;

/** Reads Secrets Manager. A value is kept for a minute, so that a rotation takes effect without a deployment. */
export class Secrets {
  private readonly cache = new Map<string, { value: Promise<string>; readAt: number }>();

  constructor(
    private readonly config: SecretsManagerClientConfig,
    private readonly clock: Clock,
  ) {}

  read(arn: string): Promise<string> {
    const cached = this.cache.get(arn);
    if (cached && this.clock.now() < cached.readAt + CACHE_LIFE_MS) return cached.value;
    const value = this.fetch(arn);
    this.cache.set(arn, { value, readAt: this.clock.now() });
    value.catch(() => this.cache.delete(arn));
    return value;
  }

  private async fetch(SecretId: string): Promise<string> {
    const { SecretsManagerClient, GetSecretValueCommand } = await import("@aws-sdk/client-secrets-manager");
    // A secret is reached only in its own region.
    const region = /^arn:[^:]+:secretsmanager:([a-z0-9-]+):/.exec(SecretId)?.[1];
    const client = new SecretsManagerClient({ ...this.config, ...(region && { region }) });
    const { SecretString } = await client.send(new GetSecretValueCommand({ SecretId })).finally(() => client.destroy());
    if (SecretString === undefined) throw new Error(`Secret ${SecretId} holds no text.`);
    return SecretString;
  }
}
