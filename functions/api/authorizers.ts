import * as z from "zod";
import { BelfryError } from "../../shared/model/errors.js";
import type { HttpEvent } from "./http.js";

/** A route takes one authorizer, so the whole API is served again behind each, under these prefixes. */
export const AUTHORIZERS = { iam: "/iam", jwt: "/jwt" } as const;

const identitySchemas = {
  [AUTHORIZERS.iam]: z
    .object({ iam: z.object({ userArn: z.string().startsWith("arn:") }) })
    .transform(({ iam }) => iam.userArn),
  [AUTHORIZERS.jwt]: z
    .object({ jwt: z.object({ claims: z.object({ iss: z.string().startsWith("https://"), sub: z.string().min(1) }) }) })
    .transform(({ jwt: { claims } }) => `${claims.iss}#${claims.sub}`),
};

/** By the route that API Gateway matched, and so by the authorizer that it ran. The path is the caller's to choose. */
function authorizerOf({ routeKey }: HttpEvent): keyof typeof identitySchemas | undefined {
  return Object.values(AUTHORIZERS).find((gate) => routeKey.includes(` ${gate}/`));
}

/** Who API Gateway found the caller to be. On the routes that take Belfry's tokens, nobody. */
export function identityOf(event: HttpEvent): string | undefined {
  const gate = authorizerOf(event);
  if (gate === undefined) return undefined;
  const { requestContext } = event;
  const identity = identitySchemas[gate].safeParse("authorizer" in requestContext && requestContext.authorizer).data;
  if (identity === undefined) throw new BelfryError(401, "unauthenticated", "API Gateway did not identify the caller.");
  return identity;
}

/** The event as the router is to see it: without the gate's prefix, or API Gateway's own {proxy+} parameter. */
export function withoutAuthorizerPrefix(event: HttpEvent): HttpEvent {
  const { http } = event.requestContext;
  const gate = authorizerOf(event) ?? "";
  const path = http.path.startsWith(gate) ? http.path.slice(gate.length) : http.path;
  return { ...event, pathParameters: {}, requestContext: { ...event.requestContext, http: { ...http, path } } };
}
