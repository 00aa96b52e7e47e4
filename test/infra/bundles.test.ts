import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import * as z from "zod";
import { startMailServer } from "../programs/notify/mail-server.js";
import { usePglite } from "../programs/sql/pglite.js";
import { TOKEN } from "../support/world.js";
import { deploy, NODE } from "./deploy.js";

const db = usePglite("create table loads (label text)");
const VERSION = execFileSync(NODE, ["--version"], { encoding: "utf8" }).trim();
const EMPTY_MD5 = "d41d8cd98f00b204e9800998ecf8427e";

/** Payload format 2.0 as API Gateway sends it: the path decoded, a JSON body as text, and empty fields absent. */
function httpEvent(routeKey: string, method: string, path: string, more: object = {}) {
  const proxy = routeKey.includes("{proxy+}") && { pathParameters: { proxy: path.slice("/v1/".length) } };
  return {
    version: "2.0",
    routeKey,
    rawPath: path,
    rawQueryString: "",
    headers: { authorization: `Bearer ${TOKEN}`, host: "r3pmxmplak.execute-api.us-east-1.amazonaws.com" },
    requestContext: {
      accountId: "123456789012",
      apiId: "r3pmxmplak",
      http: { method, path, protocol: "HTTP/1.1", sourceIp: "192.0.2.1", userAgent: "curl" },
      requestId: "JKJaXmPLvHcESHA=",
      routeKey,
      stage: "$default",
      timeEpoch: Date.now(),
    },
    isBase64Encoded: false,
    ...proxy,
    ...more,
  };
}

function busEvent(source: string, type: string, detail: object) {
  const time = new Date().toISOString().replace(/\.\d+/, "");
  const id = "53dc4d37-cffa-4f76-80c9-8b7d4a4d2eaa";
  return { version: "0", id, "detail-type": type, source, account: "123456789012", time, resources: [], detail };
}

/** Takes a connection and hangs up, which is enough to show that a driver has loaded and dials. */
async function rudeServer() {
  const heard = { connections: 0 };
  const server = createServer((socket) => {
    heard.connections++;
    socket.destroy();
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return { heard, address: `127.0.0.1:${server.address().port}` };
}

test.runIf(process.env.BELFRY_NODE24)("BELFRY_NODE24 is the functions' runtime", () => {
  expect(VERSION).toMatch(/^v24\./);
});

test(`the bundles run tasks from empty tables on Node ${VERSION}, and their logs feed the metrics`, async () => {
  const { belfry, template, lines } = await deploy();
  const invoke = (name: string, event: object) => belfry.cloud.invoke(name, event);

  const page = await invoke("console", httpEvent("$default", "GET", "/"));
  expect(Buffer.from(page.body, "base64").toString()).toMatch(/^<!doctype html>/i);

  const script = { program: { type: "procedure", name: "report" }, parameters: [{ name: "label" }] };
  const put = httpEvent("ANY /v1/{proxy+}", "PUT", "/v1/scripts/SYS$LOAD#1", { body: JSON.stringify(script) });
  expect(JSON.parse((await invoke("api", put)).body)).toMatchObject({ name: expect.stringContaining("SYS$LOAD#1") });
  const body = JSON.stringify({ script: "SYS$LOAD#1", parameters: { label: "first" } });
  const task = JSON.parse((await invoke("submit", httpEvent("POST /v1/tasks", "POST", "/v1/tasks", { body }))).body);
  expect(await belfry.statuses(task)).toEqual(["finished"]);
  expect(await belfry.output(task)).toContain(`first ${EMPTY_MD5} ${VERSION} [BELFRY_PROCESS_TREE]`);
  expect(belfry.states[0].execution).toBe(`SYS_LOAD_1-${task.id}-1`);

  await belfry.script("report");
  // The grammar of expressions is loaded only now.
  await belfry.script("report", { parameters: [{ name: "label", default: "'a' || 'b'" }] }, "computed");
  expect(await belfry.output(await belfry.submit("computed"))).toContainEqual(expect.stringMatching(/^ab /));
  await belfry.put("/queues/quick", { dispatch: "direct" });
  expect(await belfry.submit("report", { queue: "quick" })).toMatchObject({ status: "finished" });
  await belfry.script("delegate");
  expect(await belfry.submit("delegate")).toMatchObject({ status: "finished" });

  await belfry.put("/connections/dwh", { type: "postgres", url: db.url("postgres:secret") });
  const insert = { type: "sql", connection: "dwh", statement: "insert into loads values (:label)" };
  await belfry.put("/scripts/load", { program: insert, parameters: [{ name: "label" }] });
  const parameters = { label: "$.detail.object.key" };
  await belfry.put("/triggers/inbox", { watch: { bucket: "inbox" }, task: { script: "load" }, parameters });
  const object = { key: "orders.csv", size: 5, etag: "b1946ac9", sequencer: "00617F08299329D189" };
  await invoke("events", busEvent("aws.s3", "Object Created", { version: "0", bucket: { name: "inbox" }, object }));
  await belfry.idle();
  expect(await db.column("select label from loads")).toEqual(["orders.csv"]);

  for (const type of ["mysql", "oracle"]) {
    const { heard, address } = await rudeServer();
    await belfry.put(`/connections/${type}`, { type, url: `${type}://scott:tiger@${address}/orders` });
    const { detail } = await belfry.post(`/connections/${type}/test`);
    expect(heard.connections, detail).toBeGreaterThan(0);
  }
  await belfry.put("/connections/mail", { type: "smtp", url: (await startMailServer()).url });
  expect(await belfry.post("/connections/mail/test")).toMatchObject({ ok: true });

  await invoke("tick", busEvent("aws.events", "Scheduled Event", {}));
  expect(lines.filter(({ level }) => level === "ERROR")).toEqual([]);
  await expect(invoke("settle", { taskId: task.id })).rejects.toThrow();
  await belfry.until(() => lines.some(({ level }) => level === "ERROR"));
  expect(lines.filter(({ taskId }) => taskId === task.id).map(({ level }) => level)).toEqual(["INFO", "INFO", "ERROR"]);

  const filters = template.all(
    "AWS::Logs::MetricFilter",
    z.object({
      LogGroupName: z.string(),
      FilterPattern: z.string(),
      MetricTransformations: z.array(z.looseObject({})),
    }),
  );
  const points = filters.map(({ properties: { LogGroupName, FilterPattern, MetricTransformations } }) => {
    const [, field, wanted] = /^\{ \$\.(\w+) = "(.+)" \}$/.exec(FilterPattern);
    const [{ MetricName, MetricValue }] = MetricTransformations;
    const matched = lines.filter((line) => line.logGroup === LogGroupName && line[field] === wanted);
    return [MetricName, matched.map((line) => line[MetricValue.replace("$.", "")] ?? Number(MetricValue))];
  });
  const { Sweeps, Faults, Lateness } = Object.fromEntries(points);
  expect({ Sweeps, Faults }).toEqual({ Sweeps: [1], Faults: [1] });
  expect(Lateness.filter((ms) => ms >= 0).length).toBeGreaterThanOrEqual(4);
}, 240_000);
