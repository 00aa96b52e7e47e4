import { REGION } from "./template.js";

// The SDK warns of its own future on Node 20, which is nothing that a user of local mode can act on.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";

/** One call to an AWS API, as the SDK put it on the wire. */
export interface AwsCall {
  /** The function that makes it. */
  from: string;
  service: "dynamodb" | "events" | "states" | "secretsmanager" | "lambda" | "sqs" | "ecs";
  action: string;
  input: Record<string, unknown>;
}

export type Send = (call: AwsCall) => Promise<unknown>;

/** An error in the form in which a service answers with it. */
export class ServiceError extends Error {
  constructor(
    override readonly name: string,
    message: string,
    readonly status = 400,
  ) {
    super(message);
  }
}

/** What a Lambda function threw. Invoke still answers 200 for it. */
export class FunctionError extends Error {
  constructor(
    override readonly name: string,
    message: string,
  ) {
    super(message);
  }
}

interface WireRequest {
  path: string;
  headers: Record<string, string>;
  body?: string | Uint8Array;
}

interface WireResponse {
  statusCode: number;
  headers: Record<string, string>;
  body: Uint8Array;
}

const ENDPOINT = { url: new URL("http://127.0.0.1") };
const utf8 = new TextDecoder();

const SERVICES: Record<string, AwsCall["service"]> = {
  DynamoDB_20120810: "dynamodb",
  AWSEvents: "events",
  AWSStepFunctions: "states",
  secretsmanager: "secretsmanager",
  AmazonSQS: "sqs",
  AmazonEC2ContainerServiceV20141113: "ecs",
};

function callOf(from: string, { path, headers, body = "" }: WireRequest): AwsCall {
  const text = typeof body === "string" ? body : utf8.decode(body);
  if (/\/account-settings\/?$/.test(path)) return { from, service: "lambda", action: "GetAccountSettings", input: {} };
  const invoked = /\/functions\/([^/]+)\/invocations$/.exec(path)?.[1];
  if (invoked)
    return {
      from,
      service: "lambda",
      action: "Invoke",
      input: {
        FunctionName: decodeURIComponent(invoked),
        Payload: text,
        InvocationType: headers["x-amz-invocation-type"],
        ClientContext: headers["x-amz-client-context"],
      },
    };
  const [target = "", action = ""] = (headers["x-amz-target"] ?? "").split(".");
  const service = SERVICES[target];
  if (!service) throw new ServiceError("UnknownOperationException", "Local mode has no stand-in for this AWS service");
  return { from, service, action, input: JSON.parse(text) as AwsCall["input"] };
}

function reply(statusCode: number, value: unknown, headers: Record<string, string> = {}): { response: WireResponse } {
  return { response: { statusCode, headers, body: Buffer.from(JSON.stringify(value ?? null)) } };
}

/**
 * Options for SDK clients that hand each request to `send` instead of a socket. Nothing can leave the process,
 * whatever AWS settings the user has, and no port exists on which the tables could be read without a token.
 */
export function sdkOptions(from: string, send: Send): object {
  const handle = async (request: WireRequest): Promise<{ response: WireResponse }> => {
    try {
      return reply(200, await send(callOf(from, request)));
    } catch (error) {
      if (error instanceof FunctionError) {
        return reply(
          200,
          { errorType: error.name, errorMessage: error.message },
          { "x-amz-function-error": "Unhandled" },
        );
      }
      if (!(error instanceof ServiceError)) throw error;
      return reply(error.status, { __type: error.name, message: error.message }, { "x-amzn-errortype": error.name });
    }
  };
  return {
    region: REGION,
    endpoint: ENDPOINT.url.origin,
    credentials: { accessKeyId: "local", secretAccessKey: "local" },
    defaultsMode: "standard",
    retryMode: "standard",
    maxAttempts: 5,
    useFipsEndpoint: false,
    useDualstackEndpoint: false,
    cacheMiddleware: true,
    endpointProvider: () => ENDPOINT,
    signer: { sign: async (request: unknown) => request },
    requestHandler: { handle },
  };
}
