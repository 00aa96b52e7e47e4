import { createServer, type ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import { LambdaClient } from "@aws-sdk/client-lambda";
import { afterAll, beforeAll, beforeEach, expect, it, vi } from "vitest";
import { lambdaExecutor } from "../../../shared/programs/lambda/index.js";
import { closedPort, heldClock, listen, POLLING, startProgram } from "../sql/run-program.js";

const ARN = "arn:aws:lambda:eu-west-1:123456789012:function:";
let calls = [];
let answer: (response: ServerResponse) => unknown;
let port: number;
const server = createServer(async (request, response) => {
  calls.push({ headers: request.headers, body: await text(request) });
  answer(response);
});

beforeAll(async () => {
  port = await listen(server);
});
afterAll(() => server.close().closeAllConnections());
beforeEach(() => {
  calls = [];
  answer = (response) => response.writeHead(200, { "x-amz-log-result": btoa("START\nEND\n") }).end('{"ok":true}');
});

function start(name = "close", at = port, context = {}) {
  const credentials = { accessKeyId: "local", secretAccessKey: "local" };
  const client = async (region) =>
    new LambdaClient({ endpoint: `http://127.0.0.1:${at}`, region, credentials, maxAttempts: 1 });
  const executor = lambdaExecutor({ allowed: [`${ARN}close`, `${ARN}pay:live`], client });
  return startProgram(
    executor,
    { program: { type: "lambda", functionArn: ARN + name }, parameters: { n: 1 } },
    context,
  );
}

it("sends the parameters and the task's id, and shows the log tail and the reply", async () => {
  expect(await start().done).toEqual({ status: "finished", lines: ["START", "END", '{"ok":true}'] });
  expect(calls).toMatchObject([{ body: '{"n":1}', headers: { "x-amz-log-type": "Tail" } }]);
  expect(JSON.parse(atob(calls[0].headers["x-amz-client-context"])).custom.taskId).toBe("task-1");
});

it.each(["close:7", "close:$LATEST", "pay:live"])("allows %s", async (name) => {
  expect((await start(name).done).status).toBe("finished");
});

it.each(["close-all", "close:a:b", "pay", "pay:test"])("refuses %s", async (name) => {
  expect([(await start(name).done).error.code, calls]).toEqual(["function-not-allowed", []]);
});

it("makes the function's error the task's", async () => {
  answer = (response) =>
    response
      .writeHead(200, { "x-amz-function-error": "Unhandled" })
      .end('{"errorType":"RangeError","errorMessage":"no"}');
  expect(await start().done).toMatchObject({ status: "error", error: { code: "RangeError", message: "no" } });
});

it.each([
  [403, "AccessDeniedException", "error"],
  [502, "KMSDisabledException", "error"],
  [500, "ServiceException", "unknown"],
])("ends after %i %s as %s", async (code, type, status) => {
  answer = (response) => response.writeHead(code, { "x-amzn-errortype": type }).end('{"message":"no"}');
  expect([(await start().done).status, calls.length]).toEqual([status, 1]);
});

it("signs the call for the function's own region", async () => {
  await start().done;
  expect(calls[0].headers.authorization).toContain("/eu-west-1/lambda/");
});

it.each([
  [429, "TooManyRequestsException"],
  [502, "ResourceNotReadyException"],
])("waits after %i %s, for five minutes at most", async (code, type) => {
  const [clock, succeed] = [heldClock(), answer];
  answer = (response) => response.writeHead(code, { "x-amzn-errortype": type }).end('{"message":"no"}');
  const late = start("close", port, { clock });
  await vi.waitUntil(clock.sleeping, POLLING);
  clock.advance(300_000);
  expect(await late.done).toMatchObject({ status: "error", error: { code: type } });

  const inTime = start("close", port, { clock });
  await vi.waitUntil(clock.sleeping, POLLING);
  answer = succeed;
  clock.advance(5000);
  expect((await inTime.done).status).toBe("finished");
  expect(inTime.lines[0]).toContain(type);
});

it("is an error when Lambda cannot be reached, and unknown when the connection breaks", async () => {
  expect((await start("close", await closedPort()).done).status).toBe("error");
  answer = (response) => response.destroy();
  expect([(await start().done).status, calls.length]).toEqual(["unknown", 1]);
});

it("is unknown after a kill, as the function runs on", async () => {
  answer = () => {};
  const running = start();
  await vi.waitUntil(() => calls.length, POLLING);
  running.abort();
  expect(await running.done).toMatchObject({ status: "unknown", error: { code: "not-stopped" } });
});
