import { expect, test } from "vitest";
import { endpoints } from "../../shared/model/api/endpoints.js";
import { routes, splitRoute } from "../../shared/model/api/routes.js";
import { KINDS } from "../../shared/model/definitions/kinds.js";
import { DAILY_AT_7, labelled } from "../engine/stocked.js";
import { world } from "../support/world.js";

// OWNER has the scripts. GRANTEE and READER have grants for them, and DEVELOPER and STRANGER have none.
const USERS = {
  administrator: { administrator: true },
  owner: { developer: true },
  developer: { developer: true },
  grantee: {},
  stranger: {},
  reader: { readOnly: true, developer: true },
  blocked: { blocked: true, administrator: true },
};
const ADMINISTER = ["administrator"];
const MANAGE = [...ADMINISTER, "owner"];
const USE = [...MANAGE, "grantee"];
const SEE = [...USE, "reader"];
const READ = [...SEE, "developer", "stranger"];
const WRITE = READ.filter((who) => who !== "reader");
const ANYONE = [...READ, "blocked", "agent", "nobody"];
const AGENT = ["agent"];

const procedure = (name: string) => ({
  program: { type: "procedure", name },
  parameters: [{ name: "label", editable: true, values: ["a"] }],
});
const submit = { script: "owner.note", schedule: DAILY_AT_7 };

const task =
  (request: object, more: object = {}) =>
  async (belfry) => ({ id: (await belfry.submit("owner.note", request)).id, ...more });
const waiting = task(submit);
const ended = task({});
const started = task({ script: "owner.parent", ...labelled('[{"script":"note","hold":true}]') });
const after = (action: string, make) => async (belfry) => {
  const { id } = await make(belfry);
  await belfry.post(`/tasks/${id}/${action}`);
  return { id };
};
const failed = async (belfry) => {
  const { id } = await ended(belfry);
  await belfry.post(`/tasks/${id}/resolve`, { status: "error", note: "Nothing was posted" });
  return { id };
};
let jobs = 0;
const job =
  (body?: (name: string) => object, more: object = {}) =>
  async (belfry) => {
    const name = `job_${++jobs}`;
    await belfry.put(`/jobs/${name}`, { ...submit, ...more });
    return { name, body: body?.(name) };
  };
const RANGE = { from: "2027-01-04", to: "2027-01-05" };
const backfill = async (belfry) => {
  const { name } = await job()(belfry);
  return { name, id: (await belfry.post(`/jobs/${name}/backfill`, RANGE)).id };
};
const claimed = { taskId: "0", leg: 1, claim: "c".repeat(28) };

/** A definition of each kind, which nothing else uses. */
const SAMPLES = {
  scripts: procedure("note"),
  queues: {},
  resources: {},
  users: {},
  calendars: { dates: ["2027-12-25"] },
  connections: { type: "http", url: "http://127.0.0.1:1" },
  agents: {},
  groups: { members: ["worker"] },
  windows: { schedule: DAILY_AT_7, duration: "1h" },
  triggers: { pattern: { source: ["shop"] }, task: { script: "owner.note" }, owner: "owner" },
  notifications: { script: "owner.spare", email: { to: ["a@example.com"], from: "b@example.com" }, owner: "owner" },
};
const OWNED = { scripts: MANAGE, triggers: MANAGE, notifications: MANAGE };
const READERS = { ...OWNED, users: ADMINISTER, connections: ADMINISTER };

function forEachKind(allowed: (kind: string) => string[], body: (kind: string) => unknown = () => undefined) {
  return KINDS.map((kind) => [
    allowed(kind),
    async (belfry) => {
      const name = kind === "scripts" ? "owner.sample" : `sample_${kind}`;
      await belfry.put(`/${kind}/${name}`, SAMPLES[kind]);
      return { kind, name, body: body(kind) };
    },
  ]);
}
const writers = (kind: string) => OWNED[kind] ?? ADMINISTER;
const token = (kind: string, name: string) => async (belfry) => ({
  kind,
  name,
  id: (await belfry.post(`/${kind}/${name}/tokens`)).id,
});
const TOKENS = [
  [[...ADMINISTER, "grantee"], token("users", "grantee")],
  [ADMINISTER, token("agents", "worker")],
];
const GRANTS = [
  [MANAGE, { kind: "scripts", name: "owner.spare", user: "stranger" }],
  [ADMINISTER, { kind: "connections", name: "site", user: "stranger" }],
];

// For each route: who may call it, with what, and the status if even they cannot succeed in this world.
const RULES = {
  health: [[ANYONE]],
  openApi: [[ANYONE]],
  whoAmI: [[READ]],
  submitTask: [[USE, { body: submit }]],
  submitBatch: [[USE, { body: { tasks: [submit] } }]],
  listTasks: [[READ]],
  getTask: [[SEE, ended]],
  editTask: [[USE, task(submit, { body: { priority: 1 } })]],
  deleteTask: [[USE, waiting]],
  skipTask: [[USE, waiting]],
  unskipTask: [[USE, after("skip", waiting)]],
  holdTask: [[USE, waiting]],
  releaseTask: [[USE, after("hold", waiting)]],
  runTask: [[USE, waiting]],
  restartTask: [[USE, ended]],
  resolveTask: [[USE, task({}, { body: { status: "error", note: "Nothing was posted" } })]],
  acknowledgeTask: [[USE, failed]],
  actOnTasks: [[USE, async (belfry) => ({ body: { ids: [(await failed(belfry)).id], action: "acknowledge" } })]],
  listJobs: [[READ]],
  getJob: [[SEE, job()]],
  putJob: [
    [USE, job(() => submit)],
    [USE, async () => ({ name: `job_${++jobs}`, body: submit })],
  ],
  editJob: [[USE, job(() => ({ priority: 1 }))]],
  deleteJob: [[USE, job()]],
  disableJob: [[USE, job()]],
  enableJob: [[USE, job(undefined, { hold: true })]],
  renameJob: [[USE, job((name) => ({ to: `${name}_new` }))]],
  runJob: [[USE, job()]],
  backfillJob: [[USE, job(() => RANGE)]],
  listBackfills: [[SEE, backfill]],
  getBackfill: [[SEE, backfill]],
  cancelBackfill: [[USE, backfill]],
  actOnJobs: [[WRITE, { body: { all: true, action: "disable", dryRun: true } }]],
  killTask: [[USE, started]],
  suspendTask: [[USE, started]],
  resumeTask: [[USE, after("suspend", started)]],
  changeStep: [[USE, task({ script: "owner.chain" }, { step: "a", body: { pause: true } })]],
  readOutput: [[SEE, ended]],
  listDestinations: [[SEE, ended]],
  getFlow: [[SEE, waiting]],
  getSeries: [[SEE, async (belfry) => ({ name: (await waiting(belfry)).id })]],
  previewSchedule: [[READ, { body: { schedule: DAILY_AT_7 } }]],
  forecast: [[READ]],
  queueUse: [[READ]],
  capacity: [[READ]],
  metrics: [[READ]],
  readLog: [[READ]],
  purgeLog: [[ADMINISTER]],
  publishEvent: [[WRITE, { body: { source: "till", type: "closed" } }]],
  exportDefinitions: [[READ]],
  importDefinitions: [
    [ADMINISTER, { body: { manifest: { version: 1, queues: { imported: {} } }, dryRun: true } }],
    [MANAGE, { body: { manifest: { version: 1, scripts: { "owner.imported": procedure("note") } }, dryRun: true } }],
  ],
  openWindow: [[ADMINISTER, { name: "night" }]],
  closeWindow: [[ADMINISTER, { name: "night" }]],
  listDeliveries: [[MANAGE, { name: "mail" }]],
  testNotification: [[MANAGE, { name: "chat" }]],
  getSettings: [[READ]],
  editSettings: [[ADMINISTER, { body: { serverLoad: 100 } }]],
  agentClaim: [[AGENT, { body: { claim: claimed.claim } }]],
  agentWrite: [[AGENT, { body: {} }, 400]],
  agentSession: [
    [AGENT, { body: { ...claimed, session: { connection: "DB", login: "x", number: "7", marks: {} } } }, 409],
  ],
  agentPulse: [[AGENT, { body: claimed }, 409]],
  agentSubmit: [[AGENT, { body: {} }, 400]],
  agentFinish: [[AGENT, { body: {} }, 400]],
  agentAnswer: [[AGENT, { body: { id: "late" } }]],
  listMigrations: [[ADMINISTER]],
  listMigratedJobs: [[ADMINISTER, { source: "site" }, 400]],
  planMigration: [[ADMINISTER, { source: "site" }, 400]],
  checkMigration: [[ADMINISTER, { source: "site" }, 400]],
  cutOver: [[ADMINISTER, { source: "site" }, 400]],
  moveBack: [[ADMINISTER, { source: "site" }, 400]],
  agentWatches: [[AGENT]],
  agentFile: [[AGENT, { body: {} }, 400]],
  agentInbox: [[AGENT, { name: "site", body: {} }, 400]],
  installSql: [[ADMINISTER, { name: "site" }, 400]],
  uninstallSql: [[ADMINISTER, { name: "site" }, 400]],
  getInbox: [[ADMINISTER, { name: "site" }, 409]],
  listValues: [[SEE, { name: "owner.note", parameter: "label" }]],
  testConnection: [[MANAGE, { name: "granted" }]],
  readSignature: [[MANAGE, { name: "granted", procedure: "p" }, 400]],
  createToken: TOKENS,
  listTokens: TOKENS,
  revokeToken: TOKENS,
  grant: GRANTS,
  revoke: GRANTS,
  listDefinitions: KINDS.map((kind) => [READ, { kind }]),
  getDefinition: forEachKind((kind) => READERS[kind] ?? READ),
  putDefinition: forEachKind(writers, (kind) => SAMPLES[kind]),
  editDefinition: forEachKind(writers, () => ({ description: "changed" })),
  deleteDefinition: forEachKind((kind) => (kind === "scripts" ? ["owner"] : writers(kind))),
};

test("every route has a rule, and every kind a sample", () => {
  expect(Object.keys(RULES).sort()).toEqual(Object.keys(routes).sort());
  expect(Object.keys(SAMPLES).sort()).toEqual(KINDS.toSorted());
});

async function cast(belfry) {
  const callers = { nobody: belfry.as(undefined) };
  for (const [name, privileges] of Object.entries(USERS)) callers[name] = await belfry.user(name, privileges);
  for (const name of ["note", "parent", "spare"])
    await belfry.put(`/scripts/owner.${name}`, { ...procedure(name), grants: ["grantee", "reader"] });
  await belfry.put("/connections/site", { type: "http", url: belfry.stage.url });
  await belfry.put("/connections/granted", { type: "http", url: belfry.stage.url, grants: ["owner"] });
  await belfry.put("/agents/worker", {});
  await belfry.put("/windows/night", SAMPLES.windows);
  await belfry.put("/notifications/mail", SAMPLES.notifications);
  await belfry.put("/notifications/chat", { script: "owner.spare", slack: { connection: "granted" }, owner: "owner" });
  const rules = [
    { when: "TRUE", do: "START a" },
    { when: "a COMPLETED", do: "END" },
  ];
  const program = { type: "chain", steps: { a: { script: "owner.note", pauseBefore: true } }, rules };
  await belfry.put("/scripts/owner.chain", { program, grants: ["grantee", "reader"] });
  return { ...callers, agent: belfry.as((await belfry.post("/agents/worker/tokens")).token) };
}

test.each(["GET", "POST", "PUT", "PATCH", "DELETE"])(
  "each %s route serves whom its rule allows, and no other",
  async (verb) => {
    const belfry = await world();
    const callers = await cast(belfry);
    for (const [route, rules] of Object.entries(RULES)) {
      const { method, path } = splitRoute(route);
      if (method !== verb) continue;
      for (const [allowed, given = {}, failure] of rules) {
        let input: object | undefined;
        for (const [who, api] of Object.entries(callers)) {
          input ??= typeof given === "function" ? await given(belfry) : given;
          const url = path.slice("/v1".length).replace(/\{(\w+)\}/g, (_, name) => input[name]);
          const { status, body } = await api.request(method, url, input.body);
          const about = `${method} ${url} as ${who}: ${JSON.stringify(body)?.slice(0, 200)}`;

          if (!allowed.includes(who)) {
            expect.soft(status, about).toBe(who === "nobody" ? 401 : 403);
            if (allowed !== AGENT && who === "blocked") expect.soft(body?.code, about).toBe("OSC-10017");
            if (allowed !== AGENT && who === "reader" && method !== "GET")
              expect.soft(body?.code, about).toBe("OSC-10020");
            continue;
          }
          const { reply } = endpoints[route];
          expect.soft(failure ? [failure] : reply ? [200, 201] : [204], about).toContain(status);
          if (reply && status < 300) {
            // Parsing drops a field that the schema does not know. A definition's own fields depend on its kind.
            const parsed = reply.safeParse(body);
            expect.soft(parsed.error?.message, about).toBeUndefined();
            if (!input.kind) expect.soft(parsed.data, about).toEqual(body);
          }
          if (method !== "GET") input = undefined;
        }
      }
    }
  },
);

test("the manual's codes say why a script cannot be changed", async () => {
  const belfry = await world();
  const { grantee, developer } = await cast(belfry);
  expect((await grantee.refusal("PUT", "/scripts/mine", procedure("note"))).code).toBe("OSC-10028");
  expect((await developer.refusal("PUT", "/scripts/owner.note/grants/developer")).code).toBe("OSC-10027");
  expect((await developer.refusal("PATCH", "/scripts/owner.note", { blocked: true })).code).toBe("OSC-10027");
});
