import { expect, test } from "vitest";
import * as z from "zod";
import { environmentSchema } from "../../functions/services.js";
import { Template } from "../../infra/local/template.js";
import { ServiceError } from "../../infra/local/transport.js";
import { type World, world } from "../support/world.js";
import { arnOf, describeAccess, distinctAccesses, isAllowed, onTable, POLICIES } from "./policies.js";

const [{ properties }] = new Template().all(
  "AWS::Lambda::Function",
  z.object({ Environment: z.object({ Variables: environmentSchema }) }),
);
const names = properties.Environment.Variables;
const STATE = names.BELFRY_STATE_TABLE;
const WRITES = ["PutItem", "UpdateItem", "DeleteItem", "BatchWriteItem", "PartiQLInsert", "PartiQLUpdate"];
const READS = ["GetItem", "BatchGetItem", "Query", "PartiQLSelect"];

const whoMay = (actions: string[], keys?: string[], table = STATE) =>
  Object.keys(POLICIES)
    .filter((from) => actions.some((action) => isAllowed(POLICIES, onTable(from, action, table, keys))))
    .sort();
const whoMayCall = (action: string, resource: string) =>
  Object.keys(POLICIES)
    .filter((from) => isAllowed(POLICIES, { from, action, resource }))
    .sort();

/** Has each function do each kind of thing that it can come to. */
async function exercise(belfry: World) {
  for (const name of ["note", "fail", "parent"]) await belfry.script(name);
  const parameters = [{ name: "label" }, { name: "password", hidden: true }];
  await belfry.script("note", { parameters, check: { procedure: "refuseBad" } }, "checked");

  // Whichever function writes a change also fires the triggers on it, and so runs their checks.
  const task = { script: "checked", parameters: { password: "sesame" } };
  const fired = { task: { script: "checked" }, parameters: { password: "$.source" }, whileRunning: "parallel" };
  const ownEvents = { source: ["belfry"], detail: { task: { script: ["FAIL"] } } };
  await belfry.put("/triggers/own", { pattern: ownEvents, ...fired });
  await belfry.put("/triggers/shop", { pattern: { source: ["shop"] }, ...fired });
  await belfry.cloud.invoke("events", { id: "1", source: "shop", "detail-type": "closed", detail: {} });
  await belfry.post("/events", { source: "shop", type: "closed" });
  await belfry.submit("checked", { parameters: { password: "sesame" } });
  await belfry.submit("parent", { parameters: { label: JSON.stringify([task, { script: "fail" }]) } });

  const schedule = { every: "1m", start: "2027-01-06T12:00:30Z", maxRuns: 2 };
  const first = await belfry.submit("note", { name: "series", schedule, keepDays: 1 });
  await belfry.submit("note", { flow: { after: [first.id] } });
  await belfry.put("/windows/noon", { schedule: { days: { time: "12:01" } }, duration: "5m" });
  await belfry.submit("fail", { parameters: { times: 1 }, retry: { attempts: 1, delay: "10s" } });
  for (const step of ["30s", "1m"]) await belfry.advance(step);

  await belfry.put("/queues/quick", { dispatch: "direct" });
  await belfry.script("gate");
  await belfry.post("/task-batches", { tasks: Array(12).fill({ script: "note", queue: "quick" }) });
  await belfry.cue(await belfry.submit("gate", { queue: "quick" }));

  await belfry.get("/capacity");
  await belfry.put("/scripts/boxed", { program: { type: "procedure", name: "gate", runOn: "container" } });
  const boxed = await belfry.submit("boxed");
  await belfry.until(() => belfry.stage.waiting.has(boxed.id));
  await belfry.advance("2m");
  await belfry.post(`/tasks/${boxed.id}/kill`);
  await belfry.until(() => belfry.cloud.containers.processes().length === 0);
  belfry.intercept = async (call, send) => {
    if (call.action === "RunTask") throw new ServiceError("ECS.AmazonECSException", "Capacity is unavailable");
    return send(call);
  };
  await belfry.post(`/tasks/${(await belfry.submit("boxed")).id}/hold`);
  belfry.errors.length = 0;

  await belfry.put("/agents/far", {});
  const agent = belfry.as((await belfry.post("/agents/far/tokens")).token);
  await belfry.put("/scripts/remote", { program: { type: "shell", agent: "far", script: "true" } });
  await agent.post("/agent/claim", {});
  const once = { "idempotency-key": "once" };
  const remote = await belfry.post("/tasks", { script: "remote" }, once);
  await belfry.idle();
  const claim = "0123456789abcdef";
  await agent.post("/agent/claim", { claim });
  await belfry.post("/tasks", { script: "remote" }, once);
  await agent.post("/agent/finish", { taskId: remote.id, leg: 1, claim, outcome: { status: "finished" } });
  const unclaimed = await belfry.submit("remote");
  await belfry.post(`/tasks/${unclaimed.id}/kill`);
  expect(await belfry.statuses(remote, unclaimed)).toEqual(["finished", "killed"]);
  await belfry.get("/tasks");

  await belfry.delete(`/tasks/${remote.id}`);
  await belfry.delete("/triggers/shop");
  for (let day = 0; day < 2; day++) await belfry.advance("25h");
}

test("each call of each function is allowed, and without any grant that it rests on is not", async () => {
  const belfry = await world({ hostile: false });
  await exercise(belfry);
  const accesses = distinctAccesses(belfry.calls);
  expect(accesses.filter((access) => !isAllowed(POLICIES, access)).map(describeAccess)).toEqual([]);

  const unused = Object.entries(POLICIES).flatMap(([from, statements]) =>
    statements.flatMap((statement) => {
      const without = { [from]: statements.filter((other) => other !== statement) };
      const own = accesses.filter((access) => access.from === from && statement.Action.includes(access.action));
      // Lambda itself writes logs and dead letters.
      const isLambdas = statement.Action.every((action) => /^(logs|sqs):/.test(action));
      return isLambdas || own.some((access) => !isAllowed(without, access))
        ? []
        : [
            `${from} ${statement.Action} ${statement.Resource[0]
              .split(":")
              .at(-1)
              .replace(/[0-9A-F]{8}/, "")}`,
          ];
    }),
  );
  expect(unused).toEqual([
    // Like the function children, it reads an index only when one of its writes ends a backfill's date.
    expect.stringMatching(/^events dynamodb:Query .*\/index\//),
    // It erases output only when it finishes off a chain's step whose parent has just been deleted.
    expect.stringMatching(/^events .* table\/SchedulerOutput$/),
    expect.stringMatching(/^children dynamodb:Query .*\/index\//),
  ]);
});

test("tokens are read by the API and the tick alone, and users written by them alone", () => {
  expect(whoMay(READS, ["DEF#tokens"])).toEqual(["api", "submit", "tick"]);
  expect(whoMay(["BatchGetItem"], ["TASK#1", "DEF#tokens"])).toEqual(["api", "submit", "tick"]);
  expect(whoMayCall("secretsmanager:GetSecretValue", names.BELFRY_ADMIN_TOKEN)).toEqual(["api", "submit"]);
  for (const kind of ["tokens", "users", "scripts", "connections", "triggers", "settings"])
    expect(whoMay(WRITES, [`DEF#${kind}`]), kind).toEqual(["api", "tick"]);
});

test("the runner writes nothing in the state table, and has no way round", () => {
  const runnerMay = (actions: string[], keys?: string[], table?: string) =>
    whoMay(actions, keys, table).includes("runner");
  expect(runnerMay(READS, ["TASK#1"])).toBe(true);
  expect(runnerMay(WRITES, ["TASK#1"])).toBe(false);
  expect(runnerMay(READS)).toBe(false);
  expect(runnerMay(["Query"], ["DEF#tokens"], `${STATE}/index/agenda`)).toBe(false);
  expect(whoMay(["Scan", "ExportTableToPointInTime", "CreateBackup", "UpdateTable"])).toEqual([]);
  expect(whoMayCall("events:PutEvents", arnOf("events", `event-bus/${names.BELFRY_BUS}`))).not.toContain("runner");
  expect(whoMayCall("states:StartExecution", names.BELFRY_TASK_MACHINE)).toEqual(["api", "settle", "tick"]);

  // A function that could be invoked directly could be told any identity.
  const invokers = new Template()
    .all("AWS::Lambda::Function", z.object({ Handler: z.string() }))
    .filter(({ arn }) => whoMayCall("lambda:InvokeFunction", arn).includes("runner"));
  expect(invokers.map(({ properties }) => properties.Handler)).toEqual(["settle.handler", "children.handler"]);
});

test("the console may only write its log", () => {
  expect(POLICIES.console.flatMap(({ Action }) => Action)).toEqual(["logs:CreateLogStream", "logs:PutLogEvents"]);
});
