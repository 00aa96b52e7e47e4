import pMap from "p-map";
import type { Definition } from "../../../sdk/index.js";
import type { CheckContext, CheckResult, DoctorCheck } from "../check.js";
import { CONTAINER_TIMEOUT_MS, runProbe, whyNotFinished } from "../probe.js";

/** Each test takes a runner, and a new account has few. */
const AT_ONCE = { concurrency: 2 };

/** Where a SQL program runs, as its fields say it. With none of them, it runs in the runner. */
interface RunsOn {
  agent?: string;
  runOn?: "container";
}

/** Tests each connection from every place where a script uses it, because each place has its own network. */
export const connections: DoctorCheck = {
  name: "connections",
  async run(context) {
    const { client, signal } = context;
    const [all, scripts, groups] = await Promise.all([
      client.definitions("connections").list({}, { signal }).all(),
      client.definitions("scripts").list({}, { signal }).all(),
      client.definitions("groups").list({}, { signal }).all(),
    ]);
    const tests = all.flatMap((connection) =>
      placesOf(connection.name, scripts, groups).map((place) => ({ connection, place })),
    );
    return pMap(
      tests,
      ({ connection, place }, index) =>
        place.agent || place.runOn ? testByTask(context, connection, place, index) : testInRunner(context, connection),
      AT_ONCE,
    );
  },
};

function placesOf(name: string, scripts: Definition<"scripts">[], groups: Definition<"groups">[]): RunsOn[] {
  const holders = groups.filter(({ type, members }) => type === "connections" && members.includes(name));
  const names = [name, ...holders.map((group) => group.name)];
  const places = scripts.flatMap(({ program }): RunsOn[] =>
    program.type === "sql" && names.includes(program.connection)
      ? [{ agent: program.agent, runOn: program.runOn }]
      : [],
  );
  return places.length > 0 ? [...new Map(places.map((place) => [JSON.stringify(place), place])).values()] : [{}];
}

async function testInRunner({ client, signal }: CheckContext, { name }: Definition): Promise<CheckResult> {
  const { ok, detail } = await client.call("testConnection", { path: { name }, signal });
  if (ok) return { subject: name, status: "ok", detail };
  const advice =
    "Check its URL and password. A private address needs the prop runner.vpc, and a secretArn the prop secrets.";
  return { subject: name, status: "failed", detail, advice };
}

async function testByTask(
  context: CheckContext,
  { name, type }: Definition<"connections">,
  place: RunsOn,
  index: number,
): Promise<CheckResult> {
  const statement = type === "oracle" ? "select 1 from dual" : "select 1";
  const program = { type: "sql", connection: name, statement, ...place } as const;
  const task = await runProbe(context, { label: `SQL${index}`, program }, place.runOn && CONTAINER_TIMEOUT_MS);
  const subject = `${name} on ${place.agent ?? "a container"}`;
  if (task.status === "finished") return { subject, status: "ok", detail: "A query ran." };
  if (task.status === "scheduled") return { subject, status: "skipped", detail: whyNotFinished(task) };
  const advice = "Check its URL and password, and that the database can be reached from there.";
  return { subject, status: "failed", detail: whyNotFinished(task), advice };
}
