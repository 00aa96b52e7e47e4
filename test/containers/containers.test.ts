import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Template } from "../../infra/local/template.js";
import { ServiceError } from "../../infra/local/transport.js";
import { built } from "../../infra/package-files.js";
import { world } from "../support/world.js";

const busy = { idle: false };
const inContainer = (name: string) => ({ program: { type: "procedure", name, runOn: "container" } });

async function withContainers(options = {}) {
  const belfry = await world({ hostile: false, ...options });
  for (const name of ["note", "gate", "parent", "steps"]) await belfry.script(name, inContainer(name));
  /** A container keeps real time, so the test waits for it. */
  const reaches = async (task, status: string) => {
    await belfry.until(async () => (await belfry.get(`/tasks/${task.id}`)).status === status, busy);
    return belfry.task(task);
  };
  return Object.assign(belfry, { reaches });
}

const runTasksOf = (belfry) => belfry.calls.filter(({ action }) => action === "RunTask");

describe("a program in a container", () => {
  test("is a branch of the state machine, and its container is gone afterwards", async () => {
    const belfry = await withContainers();
    const parameters = [{ name: "PASSWORD", hidden: true }];
    const program = { type: "shell", runOn: "container", script: "env" };
    await belfry.put("/scripts/shell", { program, parameters });
    const task = await belfry.submit("shell", { parameters: { PASSWORD: "open-sesame" } });
    expect(task.status).toBe("finished");
    expect(belfry.path(task)).toEqual(expect.arrayContaining(["Run in a container", "Finished"]));
    expect(belfry.path(task)).not.toContain("Run");
    expect(belfry.cloud.containers.processes()).toEqual([]);
    expect((await belfry.output(task)).join()).toContain("PASSWORD=********");
    expect((await belfry.output(task)).join()).not.toMatch(/BELFRY_(DATA_KEY|URL|LEG|STATE)|the-data-key/);
    expect(JSON.stringify([runTasksOf(belfry), belfry.states])).not.toContain("open-sesame");
  });

  test("has live output, outlasts the runner's limit, and can be killed", async () => {
    const belfry = await withContainers();
    const task = await belfry.submit("gate");
    await belfry.until(async () => (await belfry.output(task)).includes("at the gate"));
    await belfry.advance("3h");
    expect(await belfry.task(task)).toMatchObject({ status: "running", waitingFor: null });
    await belfry.post(`/tasks/${task.id}/kill`);
    expect(await belfry.reaches(task, "killed")).toMatchObject({ error: { code: "killed" } });
  });

  test("waits for its children without a container, and goes on in a new one", async () => {
    const belfry = await withContainers();
    await belfry.script("gate", {}, "child");
    const task = await belfry.submit("parent", { parameters: { label: '[{"script":"child"}]' } });
    await belfry.reaches(task, "suspended");
    await belfry.until(() => belfry.cloud.containers.processes().length === 0);
    await belfry.cue({ id: [...belfry.stage.waiting.keys()][0] });
    await belfry.reaches(task, "finished");
    expect(runTasksOf(belfry)).toHaveLength(2);
  });

  test("is retried in a new container", async () => {
    const belfry = await withContainers();
    await belfry.put("/scripts/second", { program: { type: "shell", runOn: "container", script: "exit 3" } });
    const task = await belfry.submit("second", { retry: { attempts: 1, delay: "0s" } });
    expect(await belfry.reaches(task, "error")).toMatchObject({ attempt: 2 });
    expect(runTasksOf(belfry)).toHaveLength(2);
  });

  test("starts once if RunTask is doubled", async () => {
    const belfry = await withContainers();
    belfry.intercept = async (call, send) =>
      call.action === "RunTask" ? (await Promise.all([send(call), send(call)]))[0] : send(call);
    const task = await belfry.post("/tasks", { script: "note" });
    await belfry.reaches(task, "finished");
    await belfry.until(() => belfry.cloud.containers.processes().length === 0);
    expect(belfry.stage.visits).toHaveLength(1);
  });

  test.each([
    ["SIGKILL", "exit code 137"],
    ["SIGTERM", "was stopped during the task"],
  ])("is unknown at once when its container gets %s", async (signal, words) => {
    const belfry = await withContainers();
    const task = await belfry.submit("gate");
    belfry.cloud.containers.processes()[0].kill(signal);
    const { error } = await belfry.reaches(task, "unknown");
    expect(error).toEqual({ code: "container-stopped", message: expect.stringContaining(words) });
  });

  test("keeps its slot while it cannot reach Belfry, and is stopped through ECS when it is killed", async () => {
    const belfry = await withContainers();
    const task = await belfry.submit("gate");
    belfry.intercept = async (call, send) => {
      if (call.action === "StopTask") belfry.cloud.containers.processes()[0].kill("SIGKILL");
      if (String(call.input.Payload).includes("/iam/v1/agent/")) throw new ServiceError("Unreachable", "No route");
      return send(call);
    };
    await belfry.advance("5m");
    expect(await belfry.statuses(task)).toEqual(["running"]);
    await belfry.post(`/tasks/${task.id}/kill`);
    await belfry.reaches(task, "killed");
    expect(belfry.calls.map(({ action }) => action)).toContain("StopTask");
  });

  test("is unknown after a power cut", async () => {
    const belfry = await withContainers();
    const task = await belfry.submit("gate");
    await belfry.restart();
    expect(await belfry.task(task)).toMatchObject({ status: "unknown", error: { code: "container-stopped" } });
  });

  test.each([
    ["ECS.AmazonECSException", "Capacity is unavailable at this time", /Capacity is unavailable/],
    ["ECS.AmazonECSException", "Rate exceeded", /Rate exceeded/],
    ["States.TaskFailed", '{"TaskArn":"task/c/1","StoppedReason":"CannotPullContainerError: not found"}', /CannotPull/],
  ])("waits and says why after %s: %s", async (name, cause, detail) => {
    const belfry = await withContainers({ expectErrors: true });
    belfry.intercept = async (call, send) => {
      if (call.action === "RunTask") throw new ServiceError(name, cause);
      return send(call);
    };
    const task = await belfry.submit("note");
    await belfry.advance("10s");
    const waitingFor = { reason: "container", detail: expect.stringMatching(detail) };
    expect(await belfry.task(task)).toMatchObject({ status: "scheduled", attempt: 1, waitingFor });
    expect(runTasksOf(belfry)).toHaveLength(2);
    if (name === "ECS.AmazonECSException") return;
    belfry.intercept = undefined;
    await belfry.advance("20s");
    expect(await belfry.task(task)).toMatchObject({ status: "finished", attempt: 1 });
    expect(belfry.events(task).filter(({ type }) => type === "task.started")).toHaveLength(1);
  });

  test("cannot act on another container's task, or as a user", async () => {
    const belfry = await withContainers();
    const [own, other] = [await belfry.submit("gate"), await belfry.submit("gate")];
    const records = (await belfry.items("output")).filter(({ sk }) => sk.S === "RUN#1");
    const recordOf = ({ id }) => JSON.parse(records.find(({ pk }) => pk.S === id).doc.S);
    const call = belfry.calls.find(({ input }) => String(input.Payload).includes(recordOf(own).container));
    const signedBy = JSON.parse(call.input.Payload).requestContext.authorizer.iam.userArn;
    const ask = async (path: string, body: object) => {
      const headers = { "content-type": "application/json" };
      const request = { method: "POST", url: `/iam/v1${path}`, headers, body: Buffer.from(JSON.stringify(body)) };
      return belfry.cloud.gateway.handle({ ...request, signedBy });
    };
    const legOf = (task) => ({ taskId: task.id, leg: 1, claim: recordOf(task).claim });
    expect((await ask("/agent/pulse", legOf(own))).statusCode).toBe(200);
    expect((await ask("/agent/pulse", legOf(other))).statusCode).toBe(409);
    expect(JSON.parse((await ask("/agent/claim", { claim: recordOf(other).claim })).body).job).toBeNull();
    expect((await ask("/tasks", { script: "note" })).statusCode).toBe(403);
  });
});

test("a stack without containers refuses a script that asks for one, and names the prop", async () => {
  // The functions know of containers only through these variables.
  const without = (key: string, value: unknown) => (key.startsWith("BELFRY_CONTAINER_") ? undefined : value);
  const template = new Template(JSON.parse(readFileSync(built("template.json"), "utf8"), without));
  const belfry = await world({ template });
  const program = { type: "shell", script: "true", runOn: "container" };
  const refusal = { code: "no-containers", detail: expect.stringContaining("the construct's prop `containers`") };
  expect((await belfry.request("PUT", "/scripts/long", { program })).body).toMatchObject(refusal);
  const manifest = { version: 1, scripts: { long: { program } } };
  expect((await belfry.request("POST", "/import", { manifest })).body).toMatchObject(refusal);
  expect(await belfry.get("/capacity")).toMatchObject({ containers: false });
});

test("a script with both an agent and runOn is refused", async () => {
  const belfry = await world();
  await belfry.put("/agents/far", {});
  const program = { type: "shell", script: "true", agent: "far", runOn: "container" };
  await expect(belfry.put("/scripts/both", { program })).rejects.toThrow("Give agent or runOn, not both");
});
