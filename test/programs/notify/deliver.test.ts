import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingHttpHeaders } from "node:http";
import { type AddressInfo, createServer as createTcpServer, type Server } from "node:net";
import { text } from "node:stream/consumers";
import type { SMTPServerOptions } from "smtp-server";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import type { Connection } from "../../../shared/model/definitions/connection.js";
import {
  checkConnection,
  openConnection,
  secretsOf,
  tlsModeOf,
} from "../../../shared/model/definitions/connection-url.js";
import { composeMessage, type Message } from "../../../shared/model/notify/index.js";
import { sendMessage, testSmtp } from "../../../shared/programs/notify/index.js";
import { signedHeaders } from "../../../shared/programs/notify/webhook.js";
import { startMailServer } from "./mail-server.js";

const now = Date.parse("2030-01-31T22:00:00Z");
const change = { id: "c1", type: "task.error", at: "2030-01-31T21:59:00.000Z", by: "(belfry)", subject: "1abc" };
const message: Message = { id: "c1", subject: "Clôture failed", body: "Line one\n.\nZürich\n", change };
const email = { from: "belfry@example.com", to: ["ops@example.com", "books@example.com"], connection: "MAIL" };
const KEY = `whsec_${Buffer.from("a key of exactly 32 bytes length").toString("base64")}`;

const smtp = (url: string, more: Partial<Connection> = {}) =>
  openConnection("MAIL", { type: "smtp", url, ...more }, undefined);
const mail = (url: string, more: Partial<Connection> = {}, sent = message) =>
  sendMessage(sent, { email }, { connection: smtp(url, more), sdk: {}, now });

const login: SMTPServerOptions = {
  authOptional: false,
  allowInsecureAuth: true,
  onAuth: ({ username, password }, _, done) =>
    password === "p@ss/word" ? done(null, { user: username }) : done(new Error(`${password} is wrong`)),
};

async function listen(server: Server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

async function httpServer(status: number, answer = "", headers = {}) {
  const requests: { url?: string; headers: IncomingHttpHeaders; body: string }[] = [];
  const port = await listen(
    createServer(async (request, response) => {
      requests.push({ url: request.url, headers: request.headers, body: await text(request) });
      response.writeHead(status, headers).end(answer);
    }),
  );
  const url = `http://127.0.0.1:${port}`;
  const sdk = { endpoint: url, region: "us-east-1", credentials: { accessKeyId: "x", secretAccessKey: "x" } };
  return { url, requests, sdk };
}

describe("mail by SMTP", () => {
  it("reaches each recipient with its text intact, and with the same id when sent again", async () => {
    const { url, mails } = await startMailServer();
    await mail(url);
    await mail(url);
    expect(mails[0]).toMatchObject({ from: email.from, to: email.to, subject: message.subject, body: message.body });
    expect(Date.parse(mails[0]?.headers.date ?? "")).toBe(now);
    expect(mails[0]?.headers["message-id"]).toMatch(/^<\w+@example.com>$/);
    expect(mails[1]?.headers["message-id"]).toBe(mails[0]?.headers["message-id"]);
  });

  it("lets no line break in a name add a header", async () => {
    const { url, mails } = await startMailServer();
    const name = "LOAD\r\nBcc: other@example\nX-Extra: 1";
    const facts = { id: "1abc", script: "LOAD", scriptOwner: "APP", owner: "APP", series: name, queue: "DEFAULT" };
    const times = { scheduledAt: change.at, startedAt: null, endedAt: null };
    const task = { ...facts, ...times, parent: null, status: "error", attempt: 1, error: null } as const;
    const composed = composeMessage(
      { events: ["JOB_FAILED"], subject: "%job_name%" },
      { ...change, task },
      { runs: 1, failures: 1 },
    );
    await mail(url, {}, composed);
    await mail(url, {}, { ...message, subject: name });
    expect(mails).toHaveLength(2);
    for (const { headers, to, subject } of mails) {
      expect(Object.keys(headers).filter((header) => /bcc|x-extra/.test(header))).toEqual([]);
      expect(to).toEqual(email.to);
      expect(subject).toBe("LOAD Bcc: other@example X-Extra: 1");
    }
  });

  it("logs in with the credentials of the URL or of a secret", async () => {
    const { url, mails } = await startMailServer(login);
    await mail(url.replace("//", "//app:p%40ss%2Fword@"));
    const secret = JSON.stringify({ username: "vault", password: "p@ss/word" });
    const connection = openConnection("MAIL", { type: "smtp", url }, secret);
    await sendMessage(message, { email }, { connection, sdk: {}, now });
    expect(await testSmtp(connection)).toBe("SMTP without TLS, logged in");
    expect(mails.map(({ user }) => user)).toEqual(["app", "vault"]);
  });

  it("reports a refused login without the password that the server echoes", async () => {
    const { url } = await startMailServer(login);
    const error = await testSmtp(smtp(url.replace("//", "//app:not-this-one@"))).catch((thrown) => thrown);
    expect(error.message).toMatch(/^Could not connect to MAIL: .*535.* is wrong/);
    expect(error.message).not.toContain("not-this-one");
  });

  it.each([false, true])("refuses an untrusted certificate unless told not to check (smtps: %s)", async (secure) => {
    const { url, mails } = await startMailServer({ secure });
    await expect(mail(url, secure ? {} : { tls: "verify" })).rejects.toThrow(/certificate/);
    await mail(url, { tls: "unverified" });
    expect(mails).toMatchObject([{ secure: true }]);
  });

  it("sends nothing in the clear to a server that lacks STARTTLS", async () => {
    const { url, mails } = await startMailServer({ disabledCommands: ["STARTTLS"] });
    await expect(mail(url, { tls: "unverified" })).rejects.toThrow(/STARTTLS/);
    expect(mails).toEqual([]);
  });

  it("names a recipient that the server refuses", async () => {
    const { url } = await startMailServer({
      onRcptTo: ({ address }, _, done) => done(address.startsWith("books") ? new Error("No such user") : undefined),
    });
    await expect(mail(url)).rejects.toThrow("refused books@example.com");
  });

  it("says so when nothing listens", async () => {
    const { url, close } = await startMailServer();
    await close();
    await expect(mail(url)).rejects.toThrow(/through MAIL: .*ECONNREFUSED/);
  });

  it("hangs up on a silent server after 15 seconds", async () => {
    const server = createTcpServer();
    const port = await listen(server);
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    onTestFinished(() => void vi.useRealTimers());
    const failure = mail(`smtp://127.0.0.1:${port}`).catch((error) => error.message);
    const [socket] = await once(server, "connection");
    const closed = once(socket.resume(), "close");
    vi.advanceTimersByTime(15_000);
    expect(await failure).toBe("Could not deliver through MAIL: no answer within 15 seconds");
    await closed;
  });
});

describe("a webhook", () => {
  const post = (url: string, more: Partial<Connection> = { signingKey: KEY }, path = "belfry") =>
    sendMessage(
      message,
      { webhook: { connection: "HOOK", path } },
      { connection: openConnection("HOOK", { type: "http", url, ...more }, undefined), sdk: {}, now },
    );

  it("gives the signature of the Standard Webhooks test vector", () => {
    const key = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw";
    const headers = signedHeaders(key, "msg_p5jXN8AQM9LWM0D4loKWxJek", '{"test": 2432232314}', 1_614_265_330_000);
    expect(headers["webhook-signature"]).toBe("v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=");
  });

  it("posts the message below the base URL, signed over the bytes that arrive", async () => {
    const { url, requests } = await httpServer(204);
    await post(`${url}/hooks`);
    const body = requests[0]?.body ?? "";
    const digest = createHmac("sha256", "a key of exactly 32 bytes length")
      .update(`c1.${now / 1000}.${body}`)
      .digest("base64");
    const headers = { "webhook-id": "c1", "webhook-timestamp": `${now / 1000}`, "webhook-signature": `v1,${digest}` };
    expect(requests).toMatchObject([{ url: "/hooks/belfry", headers }]);
    expect(JSON.parse(body)).toEqual({ type: "task.error", timestamp: change.at, data: message });
  });

  it.each([302, 410, 503])("fails on the answer %i", async (status) => {
    const { url, requests } = await httpServer(status, "", { location: "/login" });
    await expect(post(url)).rejects.toThrow(`through HOOK: the server answered HTTP ${status}`);
    expect(requests).toHaveLength(1);
  });

  it("is never sent unsigned, or outside the base URL", async () => {
    const { url, requests } = await httpServer(204);
    await expect(post(url, {})).rejects.toThrow("no signingKey");
    await expect(post(`${url}/hooks`, { signingKey: KEY }, "../other")).rejects.toThrow("outside");
    expect(requests).toEqual([]);
  });
});

describe("AWS", () => {
  const byAws = { from: email.from, to: email.to };

  it("takes mail that names no connection through SES", async () => {
    const { sdk, requests } = await httpServer(200, '{"MessageId":"1"}');
    await sendMessage(message, { email: byAws }, { sdk, now });
    expect(requests[0]?.url).toBe("/v2/email/outbound-emails");
    expect(JSON.parse(requests[0]?.body ?? "")).toMatchObject({
      FromEmailAddress: email.from,
      Destination: { ToAddresses: email.to },
      Content: { Simple: { Subject: { Data: message.subject }, Body: { Text: { Data: message.body } } } },
    });
  });

  it("passes on why SES refused", async () => {
    const { sdk } = await httpServer(400, '{"message":"Not verified"}', { "x-amzn-errortype": "MessageRejected" });
    await expect(sendMessage(message, { email: byAws }, { sdk, now })).rejects.toThrow("through SES: Not verified");
  });

  it("publishes in the topic's region, with a subject of under 100 characters", async () => {
    const answer = "<PublishResponse><PublishResult><MessageId>1</MessageId></PublishResult></PublishResponse>";
    const { sdk, requests } = await httpServer(200, answer);
    const topicArn = "arn:aws:sns:eu-west-1:123456789012:ops";
    await sendMessage({ ...message, subject: "x".repeat(200) }, { sns: { topicArn } }, { sdk, now });
    const sent = Object.fromEntries(new URLSearchParams(requests[0]?.body));
    expect(sent).toMatchObject({ TopicArn: topicArn, Subject: `${"x".repeat(96)}...`, Message: message.body });
    expect(requests[0]?.headers.authorization).toContain("/eu-west-1/sns/");
  });
});

describe("a connection for notifications", () => {
  it.each<[Connection, string]>([
    [{ type: "smtp", url: "https://mail.example.com" }, "smtp:// or smtps://"],
    [{ type: "smtp", url: "smtp://mail.example.com?sendmail=true" }, "no options"],
    [{ type: "smtp", url: "smtps://mail.example.com", tls: "off" }, "cannot be off"],
    [{ type: "smtp", url: "smtp://mail.example.com", signingKey: KEY }, "Only an HTTP connection"],
    [{ type: "http", url: "https://example.com", signingKey: "whsec_c2hvcnQ=" }, "24 to 64"],
  ])("is refused as %j", (connection, why) => {
    expect(() => checkConnection(connection)).toThrow(why);
  });

  it("verifies TLS by default, but for plain SMTP on loopback", () => {
    const urls = ["smtp://mail.example.com", "smtps://localhost", "smtp://localhost:25"];
    expect(urls.map((url) => tlsModeOf({ type: "smtp" }, new URL(url)))).toEqual(["verify", "verify", "off"]);
  });

  it("counts its signing key among its secrets", () => {
    const connection = openConnection("HOOK", { type: "http", url: "https://example.com", signingKey: KEY }, undefined);
    expect(secretsOf(connection)).toEqual([KEY, KEY.slice(6)]);
  });
});
