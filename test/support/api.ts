import type { ApiResponse } from "../../functions/api/http.js";
import type { GatewayRequest } from "../../infra/local/gateway.js";

type Handle = (request: GatewayRequest) => Promise<ApiResponse>;

/** The HTTP API under /v1, as one user. The verbs throw unless they succeed. */
export class Api {
  constructor(
    private readonly handle: Handle,
    readonly token: string | undefined,
  ) {}

  async request(method: string, path: string, body?: unknown, headers: Record<string, string> = {}) {
    const response = await this.handle({
      method,
      url: `/v1${path}`,
      headers: { ...(this.token && { authorization: `Bearer ${this.token}` }), ...headers },
      body: Buffer.from(typeof body === "string" ? body : (JSON.stringify(body) ?? "")),
    });
    const isText = String(response.headers?.["content-type"]).startsWith("text/plain");
    const parsed = isText ? response.body : response.body && JSON.parse(response.body);
    return { status: response.statusCode, headers: response.headers, body: parsed };
  }

  /** The problem that a request is refused with. */
  async refusal(method: string, path: string, body?: unknown, headers?: Record<string, string>) {
    const response = await this.request(method, path, body, headers);
    if (response.status < 400) throw new Error(`${method} ${path} was not refused`);
    return response.body;
  }

  get = (path: string) => this.succeed("GET", path);
  post = (path: string, body?: unknown, headers?: Record<string, string>) => this.succeed("POST", path, body, headers);
  put = (path: string, body?: unknown) => this.succeed("PUT", path, body);
  patch = (path: string, body: unknown) => this.succeed("PATCH", path, body);
  delete = (path: string) => this.succeed("DELETE", path);

  as(token: string | undefined) {
    return new Api(this.handle, token);
  }

  /** Registers a user, and gives the API as that user. */
  async user(name: string, privileges: object = {}) {
    await this.put(`/users/${name}`, privileges);
    return this.as((await this.post(`/users/${name}/tokens`)).token);
  }

  /** The SDK's `fetch`, without a socket. */
  fetch = async (url: string, { method = "GET", headers, body }: RequestInit) => {
    const { pathname, search } = new URL(url);
    const request = {
      method,
      url: pathname + search,
      headers: Object.fromEntries(new Headers(headers)),
      body: Buffer.from(String(body ?? "")),
    };
    const response = await this.handle(request);
    return new Response(response.body, { status: response.statusCode, headers: response.headers });
  };

  private async succeed(method: string, path: string, body?: unknown, headers?: Record<string, string>) {
    const response = await this.request(method, path, body, headers);
    if (response.status >= 400) throw new Error(`${method} ${path}: ${JSON.stringify(response.body)}`);
    return response.body;
  }
}
