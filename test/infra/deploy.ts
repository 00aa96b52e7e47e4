import { fork } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { Stack } from "aws-cdk-lib";
import { onTestFinished } from "vitest";
import * as z from "zod";
import { Belfry } from "../../infra/index.js";
import { REGION, Template } from "../../infra/local/template.js";
import { FunctionError, sdkOptions } from "../../infra/local/transport.js";
import { type World, world } from "../support/world.js";
import { newApp } from "./synthesize.js";

const here = (file: string) => fileURLToPath(new URL(file, import.meta.url));

/** .ci/install-node24 prints this path. */
export const NODE = process.env.BELFRY_NODE24 || process.execPath;

const functionSchema = z.object({
  Handler: z.string(),
  Timeout: z.int(),
  MemorySize: z.int(),
  Code: z.object({ S3Key: z.string() }),
  Environment: z.object({ Variables: z.record(z.string(), z.string()) }),
  LoggingConfig: z.object({ LogFormat: z.string(), LogGroup: z.string() }),
});

/** The world's services on a loopback port. Each function signs with its own name as the access key. */
async function serveAws(belfry: World) {
  const server = createServer(async (request, response) => {
    const from = /Credential=(\w+)/.exec(request.headers.authorization)[1];
    const { requestHandler } = sdkOptions(from, (call) => belfry.cloud.send(call));
    const answer = await requestHandler.handle({
      path: request.url,
      headers: request.headers,
      body: await text(request),
    });
    response.writeHead(answer.response.statusCode, answer.response.headers).end(answer.response.body);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

function startFunction({ name, properties }, assets: string, endpoint: string, lines: object[]) {
  const { Handler, Code, Environment, LoggingConfig, MemorySize, Timeout } = properties;
  const root = join(assets, `asset.${Code.S3Key.replace(".zip", "")}`);
  const fromLambda = {
    _HANDLER: Handler,
    LAMBDA_TASK_ROOT: root,
    AWS_REGION: REGION,
    AWS_LAMBDA_FUNCTION_NAME: name,
    AWS_LAMBDA_FUNCTION_MEMORY_SIZE: String(MemorySize),
    AWS_LAMBDA_LOG_FORMAT: LoggingConfig.LogFormat,
    AWS_ACCESS_KEY_ID: Handler.split(".")[0],
    AWS_SECRET_ACCESS_KEY: "dummy",
    AWS_SESSION_TOKEN: "dummy",
    TZ: ":UTC",
  };
  const keptLocal = { AWS_ENDPOINT_URL: endpoint, AWS_EC2_METADATA_DISABLED: "true", HOME: root };
  const child = fork(here("lambda-runtime.mjs"), {
    execPath: NODE,
    execArgv: [],
    cwd: root,
    env: { ...Environment.Variables, ...fromLambda, ...keptLocal },
    silent: true,
  });
  onTestFinished(() => void child.kill());
  let printed = "";
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on("line", (line) => {
      if (line.startsWith('{"')) lines.push({ logGroup: LoggingConfig.LogGroup, ...JSON.parse(line) });
      else printed += `${line.slice(0, 300)}\n`;
    });
  }
  const waiting = new Map();
  child.on("message", ({ id, ...answer }) => waiting.get(id)(answer));
  const died = once(child, "close").then(() => ({ error: { name: "Runtime.ExitError", message: printed } }));
  return async (event: unknown) => {
    const id = randomUUID();
    child.send({ id, event, timeLimit: Timeout * 1000 }, () => {});
    const { reply, error } = await Promise.race([died, new Promise((resolve) => waiting.set(id, resolve))]);
    if (error) throw new FunctionError(error.name, error.message);
    return reply;
  };
}

/** A world whose functions are the assets that CDK would upload, each in a process of its own and on the real clock. */
export async function deploy() {
  const app = newApp();
  new Belfry(new Stack(app, "Belfry"), "Scheduler", { procedures: here("procedures.ts") });
  const assembly = app.synth();
  const template = new Template(assembly.getStackByName("Belfry").template);
  const belfry = await world({ now: new Date().toISOString(), hostile: false });
  const endpoint = await serveAws(belfry);
  const lines: object[] = [];
  const functions = new Map(
    template
      .all("AWS::Lambda::Function", functionSchema)
      .map((each) => [belfry.cloud.roleOf(each.name), startFunction(each, assembly.directory, endpoint, lines)]),
  );
  belfry.intercept = (call, send) =>
    call.action === "Invoke" && call.input.InvocationType !== "Event"
      ? functions.get(belfry.cloud.roleOf(call.input.FunctionName))(JSON.parse(call.input.Payload))
      : send(call);
  return { belfry, template, lines };
}
