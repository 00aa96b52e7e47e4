import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test } from "vitest";
import { startMailServer } from "../programs/notify/mail-server.js";
import { world } from "../support/world.js";

const email = { connection: "mail", from: "belfry@example.com", to: ["ops@example.com"] };

async function withMail() {
  const [belfry, server] = await Promise.all([world(), startMailServer()]);
  for (const name of ["note", "fail"]) await belfry.script(name);
  await belfry.put("/connections/mail", { type: "smtp", url: server.url });
  const subjects = () => server.mails.map((mail) => mail.subject).sort();
  return { belfry, server, subjects };
}

describe("Oracle's examples", () => {
  test("a mail when a job starts and when it succeeds, until one of the two is taken off", async () => {
    const { belfry, server, subjects } = await withMail();
    const events = ["job_started", "job_succeeded"];
    await belfry.put("/notifications/mine", {
      task: "test_job",
      events,
      subject: "%job_name% %event_type% %run_count%",
      email,
    });
    await belfry.submit("note", { name: "other" });
    await belfry.submit("note", { name: "test_job", schedule: { every: "1m", start: "2027-01-06T12:00:30Z" } });
    await belfry.advance("30s");
    expect(subjects().map((subject) => subject.slice(0, -2))).toEqual([
      "TEST_JOB JOB_STARTED",
      "TEST_JOB JOB_SUCCEEDED",
    ]);
    expect(subjects()[1]).toBe("TEST_JOB JOB_SUCCEEDED 1");
    await belfry.patch("/notifications/mine", { events: ["job_started"] });
    await belfry.advance("1m");
    expect(server.mails).toHaveLength(3);
  });

  test("a mail only when a job fails with the code 600", async () => {
    const { belfry, subjects } = await withMail();
    const ending = (code) => ({
      type: "chain",
      steps: { a: { script: "note" } },
      rules: [
        { when: "TRUE", do: "START a" },
        { when: "a COMPLETED", do: `END ${code}` },
      ],
    });
    await belfry.put("/notifications/mine", {
      events: ["job_failed"],
      filter: ":event.error_code=600",
      subject: "%job_name%",
      email,
    });
    for (const code of [600, 601]) {
      await belfry.put(`/scripts/ends_${code}`, { program: ending(code) });
      await belfry.submit(`ends_${code}`);
    }
    expect(subjects()).toEqual(["ENDS_600"]);
  });
});

test("a notification covers its script or queue, and only tasks that its owner may see", async () => {
  const { belfry, subjects } = await withMail();
  const ada = await belfry.user("ada", { developer: true });
  await belfry.put("/queues/batch", {});
  expect((await ada.refusal("PUT", "/notifications/hers", { email })).code).toBe("connection-not-granted");
  await belfry.put("/connections/mail/grants/ada");
  await ada.put("/notifications/hers", { subject: "ada", email });
  await belfry.put("/notifications/by_script", { script: "fail", subject: "script", email });
  await belfry.put("/notifications/by_queue", { queue: "batch", subject: "queue", email });
  await belfry.submit("fail");
  await belfry.submit("note", { queue: "batch" });
  expect(subjects()).toEqual(["script"]);
});

test("a series that is held after its failures, and a task that is too late, raise their events", async () => {
  const { belfry, subjects } = await withMail();
  await belfry.put("/notifications/all", { subject: "%event_type%", email });
  await belfry.submit("fail", { schedule: { every: "1h" }, maxFailures: 1 });
  await belfry.submit("note", { schedule: { start: "2027-01-06T10:00" }, overtime: { after: "1h" } });
  expect(subjects()).toEqual(["JOB_BROKEN", "JOB_FAILED", "JOB_SCH_LIM_REACHED"]);
});

test("a webhook is signed; a failed one is shown and tried again, and leaves the task alone", async () => {
  const key = Buffer.alloc(32, 7);
  const received = [];
  const server = createServer(async (request, response) => {
    received.push({ headers: request.headers, body: await text(request) });
    response.writeHead(received.length === 1 ? 503 : 204).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const belfry = await world();
  await belfry.script("note");
  const url = `http://127.0.0.1:${server.address().port}`;
  const connection = await belfry.put("/connections/hook", {
    type: "http",
    url,
    signingKey: `whsec_${key.toString("base64")}`,
  });
  await belfry.put("/notifications/hook", {
    events: ["JOB_SUCCEEDED"],
    webhook: { connection: "hook", path: "/done" },
  });

  const task = await belfry.submit("note");
  const deliveries = async () => (await belfry.get("/notifications/hook/deliveries")).items;
  expect([task.status, connection.signingKey]).toEqual(["finished", "********"]);
  expect(await deliveries()).toMatchObject([
    { status: "pending", taskId: task.id, error: expect.stringContaining("503") },
  ]);
  await belfry.advance("5s");
  expect(await deliveries()).toMatchObject([{ status: "delivered", attempts: 2, error: null }]);
  const { headers, body } = received[1];
  const signature = createHmac("sha256", key)
    .update(`${headers["webhook-id"]}.${headers["webhook-timestamp"]}.${body}`)
    .digest("base64");
  expect([headers["webhook-signature"], headers["webhook-id"]]).toEqual([
    `v1,${signature}`,
    received[0].headers["webhook-id"],
  ]);
  expect(JSON.stringify(await belfry.items())).not.toContain(key.toString("base64"));
});

test("with every event lost, the minute tick still sends the mail", async () => {
  const { belfry, server } = await withMail();
  await belfry.put("/notifications/mine", { email });
  belfry.intercept = async (call, send) => (call.action === "PutEvents" ? { Entries: [] } : send(call));
  await belfry.submit("fail");
  for (let minute = 0; minute < 2; minute++) await belfry.advance("1m");
  expect(server.mails).toHaveLength(1);
});

test("a line break in an error message adds no header", async () => {
  const { belfry, server } = await withMail();
  await belfry.script("refuseBad");
  await belfry.put("/notifications/mine", { subject: "%error_message%", email });
  await belfry.submit("refuseBad", { parameters: { label: "bad\r\nBcc: all@example.com" } });
  expect(server.mails).toMatchObject([{ to: email.to, subject: "bad Bcc: all@example.com will not do" }]);
  expect(server.mails[0].headers).not.toHaveProperty("bcc");
});

test("a filter that cannot be worked out shows as a failed delivery", async () => {
  const { belfry, server } = await withMail();
  await belfry.put("/notifications/mine", { filter: ":event.error_message > 5", email });
  await belfry.submit("fail");
  const { items } = await belfry.get("/notifications/mine/deliveries");
  expect([items, server.mails]).toMatchObject([[{ status: "failed", error: expect.stringMatching(/filter/) }], []]);
});

test.each(["disabled", "replaced"])("a message that waits is not sent once its notification is %s", async (what) => {
  const { belfry, server } = await withMail();
  const gone = await startMailServer({ onConnect: (_, done) => done(new Error("Not now")) });
  await belfry.put("/connections/gone", { type: "smtp", url: gone.url });
  await belfry.put("/notifications/mine", { email: { ...email, connection: "gone" } });
  await belfry.submit("fail");
  await belfry.advance("1s");
  if (what === "replaced") await belfry.delete("/notifications/mine");
  await belfry.put("/notifications/mine", { email, disabled: what === "disabled" });
  await belfry.advance("1m");
  expect(server.mails).toEqual([]);
});

test("a bad address, filter or channel is refused when it is defined", async () => {
  const { belfry } = await withMail();
  const path = async (body) => (await belfry.refusal("PUT", "/notifications/bad", body)).fields[0].path;
  expect(await path({ email: { ...email, to: ["ops@example.com\r\nBcc: all@example.com"] } })).toBe("email.to.0");
  expect(await path({ email, filter: ":event.nonsense = 1" })).toBe("filter");
  expect(await path({ webhook: { connection: "mail" } })).toBe("webhook.connection");
});

test("each failed try is logged, and a delivery that is given up is an error", async () => {
  const belfry = await world({ expectErrors: true, hostile: false });
  const server = await startMailServer({ onConnect: (_, done) => done(new Error("Not now")) });
  await belfry.script("fail");
  await belfry.put("/connections/mail", { type: "smtp", url: server.url });
  await belfry.put("/notifications/mine", { email });
  await belfry.submit("fail");
  const entry = { notification: "MINE", cause: expect.stringContaining("Not now") };
  expect(belfry.logged).toContainEqual(expect.objectContaining({ ...entry, attempts: 1 }));
  for (let tries = 1; tries < 10; tries++) await belfry.advance("12h");
  expect(belfry.errors).toMatchObject([{ ...entry, message: "Gave up delivering a message", attempts: 10 }]);
});
