import { randomUUID } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import * as z from "zod";
import { type ApiResponse, type HttpEvent, problem, tooLarge } from "../../functions/api/http.js";
import { BelfryError, forbidden } from "../../shared/model/errors.js";
import { ACCOUNT, type Template } from "./template.js";

/** Lambda's limit on an event. The functions have a lower one of their own. */
const MAX_PAYLOAD_BYTES = 6 * 1024 * 1024;
const LOOPBACK_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;

export interface GatewayRequest {
  method: string;
  url: string;
  headers: Record<string, string>;
  body: Buffer;
  /** The IAM identity that signed the request. Only the stand-in for containers vouches for one. */
  signedBy?: string;
}

const routeSchema = z.object({ RouteKey: z.string(), Target: z.string(), AuthorizationType: z.string() });

/** API Gateway: the template's routes, and its events in payload format 2.0. */
export class Gateway {
  private readonly targets = new Map<string, { functionArn: string; authorization: string }>();

  constructor(
    template: Template,
    private readonly invoke: (functionArn: string, event: HttpEvent) => Promise<unknown>,
  ) {
    const integrations = template.all("AWS::ApiGatewayV2::Integration", z.object({ IntegrationUri: z.string() }));
    for (const { properties } of template.all("AWS::ApiGatewayV2::Route", routeSchema)) {
      const { RouteKey, Target, AuthorizationType } = properties;
      const functionArn = integrations.find(({ name }) => Target === `integrations/${name}`)?.properties.IntegrationUri;
      if (functionArn) this.targets.set(RouteKey, { functionArn, authorization: AuthorizationType });
    }
  }

  async handle(request: GatewayRequest): Promise<ApiResponse> {
    const [path = "/", query = ""] = request.url.split(/\?(.*)/);
    const greedy = path.replace(/^((?:\/[^/]+)??\/v\d+)\/.+/, "ANY $1/{proxy+}");
    const routeKey = [`${request.method} ${path}`, greedy].find((key) => this.targets.has(key)) ?? "$default";
    const target = this.targets.get(routeKey);
    if (target?.authorization !== (request.signedBy === undefined ? "NONE" : "AWS_IAM"))
      return problem(forbidden("no-authorizer", "Local mode checks no signature or JWT. Use a token, under /v1."));
    return (await this.invoke(target.functionArn, eventOf(request, routeKey, path, query))) as ApiResponse;
  }

  async listen(request: IncomingMessage, response: ServerResponse, signedBy?: string): Promise<void> {
    const { statusCode = 200, headers, body = "", isBase64Encoded } = await this.answer(request, signedBy);
    response.writeHead(
      statusCode,
      Object.fromEntries(Object.entries(headers ?? {}).map(([name, value]) => [name, String(value)])),
    );
    response.end(Buffer.from(body, isBase64Encoded ? "base64" : "utf8"));
  }

  private async answer(request: IncomingMessage, signedBy: string | undefined): Promise<ApiResponse> {
    try {
      // A page on another site can point its own name at 127.0.0.1; the Host header gives that away.
      if (!LOOPBACK_HOST.test(request.headers.host ?? "")) {
        throw forbidden("wrong-host", "Local mode answers only to the host names localhost and 127.0.0.1.");
      }
      const headers = Object.fromEntries(Object.entries(request.headers).map(([name, value]) => [name, String(value)]));
      return await this.handle({
        method: request.method ?? "GET",
        url: request.url ?? "/",
        headers,
        body: await bodyOf(request),
        signedBy,
      });
    } catch (error) {
      return problem(error instanceof BelfryError ? error : new BelfryError(500, "internal", "The function failed."));
    }
  }
}

/** Refuses as soon as the limit is passed. The rest is read and dropped, so that the client gets to see the answer. */
function bodyOf(request: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const parts: Buffer[] = [];
    let size = 0;
    request.on("data", (part: Buffer) => {
      size += part.length;
      if (size > MAX_PAYLOAD_BYTES) reject(tooLarge());
      else parts.push(part);
    });
    request.on("end", () => resolve(Buffer.concat(parts))).on("error", reject);
  });
}

export function eventOf(
  { method, headers, body, signedBy }: GatewayRequest,
  routeKey: string,
  path: string,
  query: string,
): HttpEvent {
  const parameters = new URLSearchParams(query);
  const http = { method, path, protocol: "HTTP/1.1", sourceIp: "127.0.0.1", userAgent: headers["user-agent"] ?? "" };
  const place = {
    accountId: ACCOUNT,
    apiId: "local",
    domainName: headers.host ?? "",
    domainPrefix: "local",
    stage: "$default",
  };
  return {
    version: "2.0",
    routeKey,
    rawPath: path,
    rawQueryString: query,
    headers,
    queryStringParameters: query
      ? Object.fromEntries([...parameters.keys()].map((name) => [name, parameters.getAll(name).join()]))
      : undefined,
    body: body.length > 0 ? body.toString("base64") : undefined,
    isBase64Encoded: body.length > 0,
    requestContext: {
      ...place,
      ...(signedBy !== undefined && { authorizer: { iam: { userArn: signedBy } } }),
      http,
      routeKey,
      requestId: randomUUID(),
      time: new Date().toISOString(),
      timeEpoch: Date.now(),
    },
  };
}
