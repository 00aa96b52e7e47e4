import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test } from "vitest";
import { BelfryClient } from "../../clients/sdk/index.js";
import { redactUrl } from "../../shared/model/definitions/connection-url.js";
import { pagerDutyPayload, slackPayload, teamsPayload } from "../../shared/programs/notify/payloads.js";
import { HOSTILE_SEED, TOKEN, world } from "../support/world.js";

const KEY = "0123456789abcdef0123456789abcdef";
const pagerDuty = { connection: "pd", routingKey: KEY };

async function withServices(options?) {
  const belfry = await world(options);
  const requests = [];
  const seen = new Set();
  const service = { status: 202 };
  const server = createServer(async (request, response) => {
    const body = await text(request);
    // Behind the hostile proxy, the runner is invoked again when its reply is lost.
    const isRepeat = () => HOSTILE_SEED !== undefined && seen.size === seen.add(request.url + body).size;
    if (service.status < 300 && !isRepeat())
      requests.push({ url: request.url, method: request.method, body: body && JSON.parse(body) });
    response.writeHead(service.status).end(service.status < 300 ? "" : `refused ${body}`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const base = `http://127.0.0.1:${server.address().port}`;
  for (const [name, path] of Object.entries({ slack: "/slack", teams: "/teams", pd: "", monitor: "/monitor" }))
    await belfry.put(`/connections/${name}`, { type: "http", url: base + path });
  for (const name of ["gate", "note", "fail"]) await belfry.script(name);
  const sent = (url) => requests.filter((request) => request.url === url).map(({ body }) => body);
  const pages = () =>
    sent("/v2/enqueue").map(({ event_action, dedup_key }) => `${event_action} ${dedup_key.split("/")[2]}`);
  return { belfry, base, service, requests, sent, pages };
}

test("one failure with many followers is one alert, with its cause, its output and a link", async () => {
  const { belfry, sent, pages } = await withServices();
  await belfry.request(
    "PUT",
    "/notifications/a",
    { slack: { connection: "slack" }, outputLines: 2, events: ["JOB_FAILED", "job.recovered"] },
    { host: "localhost:7070" },
  );
  await belfry.put("/notifications/b", { teams: { connection: "teams" }, label: ["app=billing"], outputLines: 20 });
  await belfry.put("/notifications/c", { pagerDuty });
  const load = await belfry.submit("gate", { name: "load", schedule: { every: "1d" } });
  const follower = (n) => ({
    script: "note",
    name: `f${n}`,
    labels: { app: "billing" },
    flow: { after: [n < 4 ? "load" : "f0"] },
    ref: `f${n}`,
  });
  await belfry.post("/task-batches", { tasks: Array.from({ length: 6 }, (_, n) => follower(n)) });
  await belfry.cue(load, "fail");

  expect(sent("/slack")).toMatchObject([{ text: "LOAD failed" }]);
  const [, cause, output, link] = sent("/slack")[0].blocks.map((block) => block.text.text);
  expect(cause).toContain((await belfry.task(load)).error.message);
  expect(output).toMatch(/^at the gate\n.*Error.*$/);
  expect(link).toBe(`<http://localhost:7070/tasks/${load.id}|Open in Belfry>`);
  expect(sent("/teams"), "it covers only the followers").toHaveLength(1);
  expect(JSON.stringify(sent("/teams"))).toMatch(/Not run, because LOAD failed.*at the gate/);
  expect(sent("/v2/enqueue")).toMatchObject([{ routing_key: KEY, payload: { source: "LOAD", severity: "error" } }]);

  await belfry.post(`/tasks/${load.id}/restart`, {});
  await belfry.cue(load);
  expect(sent("/slack").map((message) => message.text)).toEqual(["LOAD failed", "LOAD has recovered"]);
  expect(pages()).toEqual(["trigger failure", "resolve failure"]);
  expect(sent("/v2/enqueue")[1].dedup_key).toBe(sent("/v2/enqueue")[0].dedup_key);
});

describe("a PagerDuty incident", () => {
  test("stays open while the latest date has failed, and is resolved when the job recovers", async () => {
    const { belfry, pages } = await withServices();
    await belfry.put("/notifications/n", { pagerDuty, events: ["task.error", "job.recovered"] });
    const monday = await belfry.submit("gate", { name: "j", schedule: { every: "1d" } });
    await belfry.cue(monday, "fail");
    await belfry.advance("1d");
    const tuesday = await belfry.task("j");
    await belfry.cue(tuesday, "fail");
    await belfry.post(`/tasks/${monday.id}/restart`, {});
    await belfry.cue(monday);
    expect(pages()).toEqual(["trigger failure", "trigger failure"]);
    await belfry.post(`/tasks/${tuesday.id}/resolve`, { status: "finished", note: "Checked" });
    await belfry.idle();
    expect(pages().slice(2)).toEqual(["resolve failure"]);
  });

  test("about a deadline or a chain's step is resolved when the work is done", async () => {
    const { belfry, sent, pages } = await withServices();
    await belfry.put("/notifications/n", { pagerDuty, events: ["task.error", "task.deadline-missed"] });
    const rules = [
      { when: "TRUE", do: "START a, b" },
      { when: "a COMPLETED AND b COMPLETED", do: "END" },
    ];
    await belfry.put("/scripts/chain", {
      program: { type: "chain", steps: { a: { script: "fail" }, b: { script: "gate" } }, rules },
    });
    await belfry.submit("chain", { name: "close", deadline: { after: "10s" } });
    await belfry.until(() => belfry.stage.waiting.size === 1 && pages().length === 1);
    await belfry.advance("10s");
    expect(sent("/v2/enqueue")[0].payload.summary).toBe("FAIL, a part of CLOSE, failed: No luck [E_LUCK]");
    await belfry.cue({ id: [...belfry.stage.waiting.keys()][0] });
    expect(pages().sort()).toEqual([
      "resolve failure",
      "resolve task.deadline-missed",
      "trigger failure",
      "trigger task.deadline-missed",
    ]);
  });

  test("is not triggered after its resolve, if PagerDuty was down", async () => {
    const { belfry, service, pages } = await withServices();
    await belfry.put("/notifications/n", { pagerDuty });
    service.status = 500;
    const task = await belfry.submit("fail", { name: "j", parameters: { times: 1 } });
    service.status = 202;
    await belfry.post(`/tasks/${task.id}/restart`, {});
    await belfry.advance("1h");
    expect(pages()).toEqual(["resolve failure"]);
  });

  test("is not closed by the delayed resolve of an earlier failure", async () => {
    const { belfry, service, pages } = await withServices();
    await belfry.put("/notifications/n", { pagerDuty });
    await belfry.put("/jobs/j", { script: "gate" });
    const run = async (cue) => belfry.cue(await belfry.post("/jobs/j/run", {}), cue);
    await run("fail");
    service.status = 500;
    await run("finish");
    service.status = 202;
    await run("fail");
    await belfry.advance("1m");
    expect(pages()).toEqual(["trigger failure", "trigger failure"]);
    await run("finish");
    expect(pages().slice(2)).toEqual(["resolve failure"]);
  });
});

test("a notification is tested with one request, and its routing key is shown nowhere", async () => {
  const { belfry, service, sent, pages } = await withServices();
  const saved = await belfry.put("/notifications/n", { pagerDuty });
  await belfry.patch("/notifications/n", { description: "On call" });
  const exported = await belfry.get("/export");
  expect((await belfry.post("/import", { manifest: exported })).changes).toEqual([]);
  expect(await belfry.post("/notifications/n/test")).toMatchObject({ ok: true });
  expect([pages(), sent("/v2/enqueue")[0].routing_key]).toEqual([["trigger test", "resolve test"], KEY]);
  service.status = 400;
  const failed = await belfry.post("/notifications/n/test");
  expect(failed).toMatchObject({ ok: false, detail: expect.stringContaining("400") });
  expect(JSON.stringify([saved, exported, failed, await belfry.items(), belfry.calls])).not.toContain(KEY);

  const ada = await belfry.user("ada", { developer: true });
  expect((await ada.refusal("POST", "/notifications/n/test")).status).toBe(403);
  expect((await belfry.refusal("PATCH", "/notifications/n", { pagerDuty: { connection: "slack" } })).detail).toMatch(
    /routingKey again/,
  );
  expect((await belfry.refusal("DELETE", "/connections/pd")).status).toBe(409);
  expect(redactUrl("https://hooks.slack.com/services/T0/B0/secret")).toBe("https://hooks.slack.com/********");
  expect(redactUrl("http://relay/slack/services/T0/B0/secret")).toBe("http://relay/********");
});

test("users' text mentions nobody, is no markup, and fits each service's limits", () => {
  const hostile = "<!channel> <@U1> @here <at>Ada</at> [a](b) \u001b[31m&";
  const change = { id: "1", type: "task.error", at: "2027-01-06T12:00:00Z", by: "X", subject: "J" };
  const message = {
    id: "1",
    subject: hostile.repeat(4),
    body: hostile + "語".repeat(50_000),
    output: Array(50).fill(hostile + "語".repeat(240)),
    change,
  };
  const [slack, teams, pager] = [slackPayload(message), teamsPayload(message), pagerDutyPayload(message, KEY)];
  for (const payload of [slack, teams, pager]) expect(JSON.stringify(payload)).not.toMatch(/<!|<@|@here/);
  expect(slack.blocks.map((block) => block.text.type)).toEqual(["plain_text", "plain_text", "plain_text"]);
  for (const [index, most] of [150, 3000, 3000].entries())
    expect(slack.blocks[index].text.text.length).toBeLessThanOrEqual(most);
  expect(JSON.stringify(teams)).not.toMatch(/<at>|"TextBlock"|entities/);
  expect(Buffer.byteLength(JSON.stringify(teams))).toBeLessThan(28_000);
  expect(pager.payload.summary.length).toBeLessThanOrEqual(1024);
});

test("each minute tick calls the heartbeat, and goes on if the monitor is down", async () => {
  const { belfry, base, service, requests } = await withServices({ expectErrors: true });
  for (const heartbeat of [{ connection: "none" }, { connection: "monitor", path: "../x" }])
    expect((await belfry.refusal("PATCH", "/settings", { heartbeat })).fields[0].path).toMatch(/^heartbeat/);
  const settings = { heartbeat: { connection: "fresh", path: "/ping" } };
  await belfry.post("/import", {
    manifest: { version: 1, settings, connections: { fresh: { type: "http", url: base } } },
  });
  await belfry.tick();
  expect(requests).toMatchObject([{ method: "GET", url: "/ping" }]);
  expect((await belfry.refusal("DELETE", "/connections/fresh")).detail).toContain("heartbeat");
  service.status = 503;
  await belfry.tick();
  expect(belfry.errors).toMatchObject([{ message: "Could not send the heartbeat" }]);
});

describe("the metrics", () => {
  async function measured() {
    const belfry = await world();
    await belfry.script("note");
    await belfry.put("/queues/shut", { open: false, limit: 3 });
    await belfry.submit("note", { name: "done", schedule: { every: "1d" } });
    await belfry.submit("note", { name: "stuck", queue: "shut", schedule: { every: "1d" }, deadline: { after: "1m" } });
    await belfry.advance("90s");
    const metricsOf = (token = TOKEN) =>
      new BelfryClient({ url: "http://belfry", token, fetch: belfry.fetch }).metrics();
    return { belfry, metricsOf };
  }

  test("give last successes, lateness and queue use, for the jobs that the caller may see", async () => {
    const { belfry, metricsOf } = await measured();
    expect((await metricsOf()).split("\n")).toEqual(
      expect.arrayContaining([
        'belfry_job_last_success_timestamp_seconds{name="DONE",queue="DEFAULT"} 1799236800',
        'belfry_job_overdue_seconds{name="STUCK",queue="SHUT"} 90',
        'belfry_job_deadline_missed{name="STUCK",queue="SHUT"} 1',
        'belfry_queue_limit{queue="SHUT"} 3',
      ]),
    );
    await belfry.patch("/queues/shut", { open: true });
    await belfry.idle();
    expect(await metricsOf()).toContain('belfry_job_lateness_seconds{name="STUCK",queue="SHUT"} 90\n');
    expect(await metricsOf((await belfry.user("ada")).token)).not.toContain("name=");
    expect((await belfry.as(undefined).refusal("GET", "/metrics")).status).toBe(401);
  });

  test.skipIf(spawnSync("promtool", ["--version"]).error)("pass promtool", async () => {
    const input = await (await measured()).metricsOf();
    const { status, stdout, stderr } = spawnSync("promtool", ["check", "metrics"], { input, encoding: "utf8" });
    expect([status, stdout + stderr]).toEqual([0, ""]);
  });
});
