import { AwsClient } from "aws4fetch";

/** Where ECS serves the credentials of a container's role. */
const CREDENTIALS_ORIGIN = "http://169.254.170.2";
const RENEW_EARLY_MS = 10 * 60_000;

type RoleCredentials = Record<"AccessKeyId" | "SecretAccessKey" | "Token" | "Expiration", string>;

/** A `fetch` that signs its requests with the container's role. The SDK's provider would not fit in the bootstrap. */
export function signedFetch(service: "s3" | "execute-api"): (url: string, init?: RequestInit) => Promise<Response> {
  let current: { signer: AwsClient; renewAt: number } | undefined;
  return async (url, init) => {
    if (!current || Date.now() >= current.renewAt) {
      const { AccessKeyId, SecretAccessKey, Token, Expiration } = await readCredentials();
      const keys = { accessKeyId: AccessKeyId, secretAccessKey: SecretAccessKey, sessionToken: Token };
      const signer = new AwsClient({ ...keys, service, region: process.env.AWS_REGION, retries: 0 });
      current = { signer, renewAt: Date.parse(Expiration) - RENEW_EARLY_MS };
    }
    return current.signer.fetch(url, init);
  };
}

async function readCredentials(): Promise<RoleCredentials> {
  const { AWS_CONTAINER_CREDENTIALS_FULL_URI: full, AWS_CONTAINER_CREDENTIALS_RELATIVE_URI: relative } = process.env;
  const url = full ?? (relative && CREDENTIALS_ORIGIN + relative);
  if (!url) throw new Error("ECS has given this container no role");
  const response = await fetch(url, { signal: AbortSignal.timeout(10_000) });
  if (!response.ok) throw new Error(`The container's credentials could not be read: status ${response.status}`);
  return (await response.json()) as RoleCredentials;
}
