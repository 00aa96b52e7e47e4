import middy from "@middy/core";
import httpRouter, { type Method } from "@middy/http-router";
import * as z from "zod";
import { demand } from "../../shared/model/access.js";
import {
  type BodyOf,
  type DryRunReplyOf,
  type Endpoint,
  endpoints,
  type QueryOf,
  type ReplyOf,
} from "../../shared/model/api/endpoints.js";
import { kindsIn } from "../../shared/model/api/route-kinds.js";
import { type PathOf, type RouteName, routes, splitRoute } from "../../shared/model/api/routes.js";
import { BelfryError, forbidden, notFound, parse } from "../../shared/model/errors.js";
import type { AgentRequest } from "../../shared/operations/3-run/serve-agent.js";
import { callerFor } from "../../shared/operations/callers.js";
import type { Context, Request, Services } from "../../shared/operations/context.js";
import { authenticate } from "../../shared/operations/definitions/tokens.js";
import { followUps, type Handler, MIDDY_OPTIONS, type WithWork } from "../invocation.js";
import { identityOf, withoutAuthorizerPrefix } from "./authorizers.js";
import {
  type ApiResponse,
  bearerOf,
  conditionsOf,
  type HttpEvent,
  jsonBodyOf,
  jsonResponse,
  originOf,
  pathParametersOf,
  problem,
  queryOf,
  textResponse,
  withinReplyLimit,
} from "./http.js";

type ContextFor<Access> = Access extends "anyone" ? Context : Access extends "agent" ? AgentRequest : Request;
type Reply<Name extends RouteName> = (typeof endpoints)[Name] extends { creates: true }
  ? Promise<{ view: ReplyOf<Name>; created: boolean }>
  : ReplyOf<Name> extends undefined
    ? Promise<void>
    : Promise<ReplyOf<Name> | DryRunReplyOf<Name>>;

export type Operation<Name extends RouteName> = (
  context: ContextFor<(typeof endpoints)[Name]["access"]>,
  input: { path: PathOf<Name>; query: QueryOf<Name>; body: BodyOf<Name> },
) => Reply<Name>;

export type Operations<Names extends RouteName = RouteName> = { [Name in Names]: Operation<Name> };

type AnyOperation = (context: Context, input: object) => Promise<unknown>;

const NO_QUERY = z.strictObject({});

/** An API function for these routes: it authenticates, checks the route's rule, parses, and calls one operation. */
export function serve(services: Services, operations: Partial<Operations>): Handler {
  // The order of `routes` decides, as a path with a fixed word must be tried before one with {kind}.
  const names = (Object.keys(routes) as RouteName[]).filter((name) => name in operations);
  const router = httpRouter({
    routes: names.map((name) => {
      const { method, path } = splitRoute(name);
      const handler = (event: HttpEvent, lambda: unknown): Promise<ApiResponse> =>
        respond((lambda as WithWork).work, name, operations[name] as AnyOperation, event);
      return { method: method as Method, path, handler };
    }),
    notFoundResponse: (request) => {
      throw noSuchRoute(request);
    },
  });
  const handler = middy<unknown, unknown, Error, WithWork>(MIDDY_OPTIONS)
    .use(problems(services))
    .use(followUps(services))
    .handler((event, lambda) => router(withoutAuthorizerPrefix(event as HttpEvent), lambda));
  return (event, lambda) => handler(event, lambda as WithWork);
}

async function respond(
  work: Context,
  name: RouteName,
  operation: AnyOperation,
  event: HttpEvent,
): Promise<ApiResponse> {
  const endpoint: Endpoint = endpoints[name];
  const context = await admitted(work, endpoint, event);
  const path = pathParametersOf(event);
  // {kind} matches any word. A mistyped path is the fault then, and not a field that this route would not take.
  if ("kind" in path && !kindsIn(routes[name]).some((kind) => kind === path.kind)) {
    throw noSuchRoute(event.requestContext.http);
  }
  const result = await operation(context, {
    path,
    query: parse(endpoint.query ?? NO_QUERY, queryOf(event)),
    body: endpoint.body && parse(endpoint.body, jsonBodyOf(event)),
  });
  if (endpoint.contentType) return withinReplyLimit(textResponse(endpoint.contentType, String(result)), event);
  if (!endpoint.creates) return withinReplyLimit(jsonResponse(200, endpoint.reply && result), event);
  const { view, created } = result as { view: unknown; created: boolean };
  return withinReplyLimit(jsonResponse(created ? 201 : 200, view), event);
}

async function admitted(work: Context, { access }: Endpoint, event: HttpEvent): Promise<Context> {
  if (access === "anyone") return work;
  const identity = identityOf(event);
  const container = identity === undefined ? undefined : work.containers?.idOfCaller(identity);
  // No agent can have a name with a space in it.
  const who =
    container !== undefined
      ? { agent: `container ${container}`, container }
      : identity === undefined
        ? await authenticate(work, bearerOf(event))
        : { caller: await callerFor(work, identity) };
  if ("agent" in who !== (access === "agent")) {
    throw forbidden(
      "wrong-kind-of-token",
      access === "agent" ? "This route takes an agent's token." : "An agent's token only serves to run its tasks.",
    );
  }
  if ("caller" in who && access !== "agent") demand(who.caller, { to: access });
  const given = { ...conditionsOf(event), origin: originOf(event) };
  return { ...work, ...who, ...given };
}

const THROTTLED = /Throttl|ThroughputExceeded|RequestLimitExceeded|TooManyRequests/;

function problems({ log }: Services): middy.MiddlewareObj<unknown, unknown, Error, WithWork> {
  return {
    onError: (request) => {
      const { error, context } = request;
      if (error instanceof BelfryError) request.response = problem(error);
      else if (THROTTLED.test(error?.name ?? ""))
        request.response = problem(new BelfryError(429, "too-busy", "AWS is throttling Belfry. Try again."));
      else {
        log.error("A request failed", { error, requestId: context.awsRequestId });
        request.response = problem(
          new BelfryError(500, "internal", `Belfry failed; its log has the cause under ${context.awsRequestId}.`),
        );
      }
    },
  };
}

/** Names the methods that the path does take, as the wrong method is the likeliest slip. */
export function noSuchRoute({ method, path }: { method: string; path: string }): BelfryError {
  const methods = (Object.keys(routes) as RouteName[])
    .map(splitRoute)
    .filter((route) => fits(route.path, path))
    .map((route) => route.method);
  const hint = methods.length > 0 ? `That path takes ${methods.join(", ")}.` : "GET /v1/openapi.json lists the routes.";
  return notFound("no-such-route", `There is no route ${method} ${path.slice(0, 200)}. ${hint}`);
}

function fits(template: string, path: string): boolean {
  const pattern = template.replace("{kind}", `(${kindsIn(template).join("|")})`).replaceAll(/\{\w+\}/g, "[^/]+");
  return new RegExp(`^${pattern}/?$`).test(path);
}
