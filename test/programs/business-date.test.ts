import { expect, test } from "vitest";
import { ended, Network, printed, startAgent } from "../agent/harness.js";
import { type World, world } from "../support/world.js";
import { startEndpoint } from "./http/endpoint.js";
import { usePglite } from "./sql/pglite.js";

const AS_OF = "2027-01-05T02:00:00.000Z";
const db = usePglite("create table t (v text)");

/** Runs a program for yesterday, and then again at a time of its own, which moves `scheduledAt`. */
async function runTwice(belfry: World, program: object, parameters: object[] = []) {
  await belfry.put("/scripts/load", { program, parameters });
  await belfry.put("/jobs/load", { script: "load" });
  const task = await ended(belfry, await belfry.post("/jobs/load/run", { asOf: AS_OF }));
  await belfry.post(`/tasks/${task.id}/restart`, { at: new Date(belfry.clock.now() + 1000).toISOString() });
  expect(await ended(belfry, task)).toMatchObject({ status: "finished", attempt: 2 });
  return printed(belfry, task);
}

test.each([
  { type: "procedure", name: "businessDate" },
  { type: "procedure", name: "businessDate", agent: "far" },
  { type: "shell", agent: "far", script: "echo $BELFRY_AS_OF" },
])("%j reads the same business date in each attempt", async (program) => {
  const belfry = await world();
  await startAgent(belfry);
  expect(await runTwice(belfry, program)).toEqual([AS_OF, AS_OF]);
});

test("an http program gets it in a header", async () => {
  const [belfry, { url, requests }] = [await world(), await startEndpoint()];
  await belfry.put("/connections/api", { type: "http", url });
  await runTwice(belfry, { type: "http", connection: "api", method: "POST", path: "/close" });
  expect(requests.map(({ headers }) => headers["belfry-as-of"])).toEqual([AS_OF, AS_OF]);
});

test("a lambda program gets it in the client context", async () => {
  const functionArn = "arn:aws:lambda:eu-west-1:123456789012:function:close";
  const belfry = await world({ env: { BELFRY_ALLOWED_FUNCTIONS: functionArn } });
  const dates = [];
  belfry.intercept = async (call, send) =>
    call.input.FunctionName === functionArn
      ? dates.push(JSON.parse(atob(call.input.ClientContext)).custom.asOf)
      : send(call);
  await runTwice(belfry, { type: "lambda", functionArn });
  expect(dates).toEqual([AS_OF, AS_OF]);
});

test("a sql program gets it in a parameter whose default is SYSDATE", async () => {
  const belfry = await world();
  await belfry.put("/connections/dwh", { type: "postgres", url: db.url() });
  const program = { type: "sql", connection: "dwh", statement: "insert into t values (:as_of::timestamp)" };
  await runTwice(belfry, program, [{ name: "as_of", type: "date", default: "SYSDATE" }]);
  expect(await db.column("select v from t")).toEqual(Array(2).fill("2027-01-05 02:00:00"));
});

test("an agent whose server sends no business date gives the scheduled time", async () => {
  const belfry = await world();
  const network = new Network(belfry);
  const fetch = async (url, init) => {
    const response = await network.fetch(url, init);
    if (!url.endsWith("/claim")) return response;
    const reply = await response.json();
    return Response.json({ ...reply, job: reply.job && { ...reply.job, asOf: undefined } });
  };
  await startAgent(belfry, { fetch });
  const script = 'test "$BELFRY_AS_OF" = "$BELFRY_SCHEDULED_AT" && echo same';
  expect(await runTwice(belfry, { type: "shell", agent: "far", script })).toEqual(["same", "same"]);
});
