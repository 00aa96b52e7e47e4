import { createServer, type ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, beforeEach, expect, it, vi } from "vitest";
import type { OpenConnection } from "../../../shared/model/definitions/connection.js";
import { runHttp, testHttp } from "../../../shared/programs/http/index.js";
import { closedPort, listen, POLLING, startProgram } from "../sql/run-program.js";

let seen = [];
let answer: (response: ServerResponse) => unknown;
let connection: OpenConnection;
let otherOrigin: string;
const handle = async (request, response) => {
  seen.push({ method: request.method, url: request.url, headers: request.headers, body: await text(request) });
  answer(response);
};
const [server, other] = [createServer(handle), createServer(handle)];

beforeAll(async () => {
  const url = `http://u:p%40ss@127.0.0.1:${await listen(server)}/api`;
  connection = { name: "BILLING", type: "http", url, headers: { "X-Tenant": "north" } };
  otherOrigin = `127.0.0.1:${await listen(other)}`;
});
afterAll(() => {
  for (const each of [server, other]) each.close().closeAllConnections();
});
beforeEach(() => {
  seen = [];
  answer = (response) => response.end("done\n");
});

const start = (program = {}, legSpec = {}) =>
  startProgram(runHttp, {
    program: { type: "http", method: "POST", path: "/close", ...program },
    connection,
    ...legSpec,
  });
const redirectOnce = (status, location) => (response) =>
  seen.length === 1 ? response.writeHead(status, { location }).end() : response.end();

it.each(["POST", "DELETE"])("%s sends the parameters as JSON, with the credentials", async (method) => {
  const ended = await start({ method }, { parameters: { who: "é $(touch x)", n: 1 } }).done;
  expect(ended).toEqual({ status: "finished", lines: ["HTTP 200 OK", "done"] });
  const headers = { authorization: "Basic dTpwQHNz", "x-tenant": "north", "content-type": "application/json" };
  expect(seen).toMatchObject([{ method, url: "/api/close", body: '{"who":"é $(touch x)","n":1}', headers }]);
});

it("GET sends them as the query, where they cannot override the base URL's own", async () => {
  const legSpec = {
    connection: { ...connection, url: `${connection.url}?key=k` },
    parameters: { a: "x&y", b: null, key: "z" },
  };
  await start({ method: "GET", path: "list?all=1" }, legSpec).done;
  expect(seen).toMatchObject([{ url: "/api/list?all=1&a=x%26y&key=k", body: "" }]);
});

it("keeps one idempotency key for all attempts of a task", async () => {
  for (const legSpec of [{ attempt: 1 }, { attempt: 2 }, { taskId: "task-2" }]) await start({}, legSpec).done;
  expect(seen.map(({ headers }) => headers["idempotency-key"])).toEqual(["task-1", "task-1", "task-2"]);
});

it.each([
  "../admin",
  "/a/../../apix",
  "%2e%2E/admin",
  "..%2fadmin",
  "%252e%252e%252fadmin",
  "..\\admin",
  "..;/admin",
  ".\t./admin",
  "//OTHER/api",
  "http://OTHER/api",
])("refuses the path %j", async (path) => {
  const { error } = await start({ path: path.replace("OTHER", otherOrigin) }).done;
  expect([error.code, seen]).toEqual(["outside-base-url", []]);
});

it.each(["/admin", "/api-2/x", "/api/..%2fadmin", "http://OTHER/api/x"])(
  "refuses a redirect to %s",
  async (location) => {
    answer = redirectOnce(307, location.replace("OTHER", otherOrigin));
    expect([(await start().done).error.code, seen.length]).toEqual(["outside-base-url", 1]);
  },
);

it.each([
  [307, "POST", "{}"],
  [301, "POST", "{}"],
  [303, "GET", ""],
])("follows a %i below the base with %s", async (status, method, body) => {
  answer = redirectOnce(status, "next");
  expect((await start().done).status).toBe("finished");
  expect(seen[1]).toMatchObject({ method, url: "/api/next", body });
});

it("gives up on a loop of redirects", async () => {
  answer = (response) => response.writeHead(307, { location: "close" }).end();
  expect((await start().done).error.code).toBe("too-many-redirects");
});

it("makes a failing status the task's code, and shows the body in its charset", async () => {
  answer = (response) =>
    response.writeHead(503, { "content-type": "text/plain; charset=latin1" }).end("fermé", "latin1");
  expect(await start().done).toMatchObject({ error: { code: "HTTP-503" }, lines: [expect.any(String), "fermé"] });
});

it("stops reading an endless response, and does not print a binary one", async () => {
  answer = (response) => response.on("drain", () => response.write(Buffer.alloc(100_000))).write(Buffer.alloc(100_000));
  const { lines } = await start().done;
  expect(lines.slice(1)).toEqual(["256000 bytes of binary content", "The response was cut after 256000 bytes"]);
});

it.each([
  ["before the answer", (response) => response.destroy()],
  ["inside the answer", (response) => response.write("half", () => response.destroy())],
])("is unknown, and sent once, when the connection breaks %s", async (_when, behaviour) => {
  answer = behaviour;
  expect([(await start().done).status, seen.length]).toEqual(["unknown", 1]);
});

it("is unknown when it is stopped while the server works", async () => {
  answer = () => {};
  const running = start();
  await vi.waitUntil(() => seen.length, POLLING);
  running.abort();
  expect((await running.done).status).toBe("unknown");
});

it("is an error when the server cannot be reached", async () => {
  const closed = { ...connection, url: `http://127.0.0.1:${await closedPort()}` };
  const { status, error } = await start({}, { connection: closed }).done;
  expect([status, error.message]).toEqual(["error", expect.stringContaining("ECONNREFUSED")]);
});

it("tests a connection with HEAD, and fails on refused credentials", async () => {
  expect([await testHttp(connection), seen[0].method]).toEqual(["HTTP 200 OK", "HEAD"]);
  answer = (response) => response.writeHead(401).end();
  await expect(testHttp(connection)).rejects.toThrow("refused the credentials");
});
