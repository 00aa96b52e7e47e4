import { join } from "node:path";
import { setImmediate as nextTurn, setTimeout as pause } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished } from "vitest";
import * as z from "zod";
import { environmentSchema } from "../../functions/services.js";
import { Cloud, type CloudOptions } from "../../infra/local/cloud.js";
import { Database } from "../../infra/local/dynamodb.js";
import { Template } from "../../infra/local/template.js";
import type { AwsCall } from "../../infra/local/transport.js";
import { FUNCTION_NAMES } from "../../infra/package-files.js";
import { parseDuration } from "../../shared/calendar/index.js";
import { bundleProcedures } from "../../shared/programs/procedure/bundle.js";
import { HOST_FILE } from "../../shared/programs/procedure/host-file.js";
import { deniedCalls } from "../infra/policies.js";
import { Api } from "./api.js";
import { TestClock } from "./clock.js";
import { HostileAws, RETRY_AT_ONCE } from "./hostile/proxy.js";
import { type Rates, TRANSIENT_FAULTS } from "./hostile/random-faults.js";
import { afterThisFile, scratch } from "./scratch.js";
import { type Cue, Stage } from "./stage.js";

export const TOKEN = "the-admin-token";
/** A Wednesday. */
export const NOW = "2027-01-06T12:00:00Z";

/** Set by BELFRY_HOSTILE, which puts every world behind the proxy. */
export const HOSTILE_SEED = process.env.BELFRY_HOSTILE || undefined;

/** Set by BELFRY_DISPATCH, for the queue DEFAULT and the queues of the fault tests. */
export const DISPATCH = process.env.BELFRY_DISPATCH || undefined;

const STANDARD_PROCEDURES = fileURLToPath(new URL("procedures.ts", import.meta.url));
const TIMEOUT_MS = 60_000;
const template = new Template();
const [anyFunction] = template.all(
  "AWS::Lambda::Function",
  z.object({ Environment: z.object({ Variables: environmentSchema }) }),
);
const { BELFRY_STATE_TABLE, BELFRY_OUTPUT_TABLE } = anyFunction.properties.Environment.Variables;
const TABLES = { state: BELFRY_STATE_TABLE, output: BELFRY_OUTPUT_TABLE };
const bundles = new Map<string, string>();

/** The folder that holds a procedures module's bundle. */
export function bundled(procedures = STANDARD_PROCEDURES) {
  if (!bundles.has(procedures)) {
    const folder = scratch();
    bundleProcedures(procedures, join(folder, HOST_FILE));
    bundles.set(procedures, folder);
    afterThisFile(() => bundles.delete(procedures));
  }
  return bundles.get(procedures);
}

export interface WorldOptions {
  now?: string;
  procedures?: string;
  env?: NodeJS.ProcessEnv;
  /** A concurrent test gives that of its own context. */
  onTestFinished?: typeof onTestFinished;
  /** Without this, a test fails if a function logs an error. */
  expectErrors?: boolean;
  /** Puts the world behind a proxy with these faults. False keeps BELFRY_HOSTILE away, as for counting calls. */
  hostile?: { seed: number | string; rates: Rates } | false;
  /** Gives each invocation its own handler, as Lambda does. Behind the proxy that is always so. */
  isolated?: boolean;
  /** That of the queue DEFAULT. */
  dispatch?: string;
  /** Another template than that of local mode. It must have the same tables. */
  template?: Template;
}

/** A whole Belfry on its own store: the real handlers and state machines, and a clock that the test moves. */
export class World extends Api {
  readonly clock: TestClock;
  readonly stage = new Stage();
  /** Every AWS call so far. */
  readonly calls: AwsCall[] = [];
  readonly states: { execution: string; state: string; input: unknown }[] = [];
  readonly errors: unknown[] = [];
  /** What the functions have logged that is no error. */
  readonly logged: object[] = [];
  /** A test sets this to break calls. */
  intercept: CloudOptions["intercept"];
  hostile: HostileAws | undefined;
  cloud!: Cloud;
  database!: Database;
  private halt = () => {};
  /** The direct invocations of the runner that have neither ended nor reported that they are slow. */
  private unreported = new Set<AwsCall>();

  constructor(private readonly options: WorldOptions) {
    super((request) => this.cloud.gateway.handle(request), TOKEN);
    this.clock = new TestClock(Date.parse(options.now ?? NOW));
  }

  async open() {
    await this.stage.open();
    this.database = await Database.open(template, {});
    this.hostile = await this.proxy();
    this.boot();
    (this.options.onTestFinished ?? onTestFinished)(async () => {
      const errors = [...this.errors];
      await this.crash();
      this.stage.close();
      if (!this.options.expectErrors) expect(errors).toEqual([]);
      expect(this.hostile?.breaches ?? []).toEqual([]);
      expect(deniedCalls(this.calls), "calls that infra/grants.ts does not allow").toEqual([]);
    });
    await this.cloud.start();
    const { dispatch = DISPATCH } = this.options;
    if (dispatch === "direct") await this.patch("/queues/default", { dispatch }).then(() => this.idle());
  }

  private async proxy() {
    const { hostile } = this.options;
    if (hostile) return HostileAws.before(this, template, hostile);
    if (hostile === false || HOSTILE_SEED === undefined) return undefined;
    const seed = `${HOSTILE_SEED} ${expect.getState().currentTestName}`;
    return HostileAws.before(this, template, { seed, rates: TRANSIENT_FAULTS, makesUp: true });
  }

  /** Starts a new cloud on the same store. Its minute rule is off until `cloud.start()`. */
  boot() {
    let isHalted = false;
    this.halt = () => {
      isHalted = true;
    };
    this.unreported = new Set();
    const { hostile, unreported } = this;
    const never = new Promise(() => {});
    const record = (message: string, fields: object) => void (isHalted || this.errors.push({ message, ...fields }));
    this.cloud = new Cloud({
      template: this.options.template ?? template,
      database: this.database,
      clock: this.clock,
      isolated: this.options.isolated || hostile !== undefined,
      log: { info: (message, fields) => void this.logged.push({ message, ...fields }), error: record },
      runnerRoot: bundled(this.options.procedures),
      env: { PATH: process.env.PATH, STAGE_URL: this.stage.url, ...this.options.env },
      secrets: { adminToken: TOKEN, dataKey: "the-data-key" },
      onState: (execution, state, input) => this.states.push({ execution, state, input }),
      ...(hostile && { retryStrategy: RETRY_AT_ONCE, endOfWait: (at) => hostile.endOfWait(at) }),
      intercept: async (call, direct) => {
        if (isHalted) return never;
        const send = hostile ? (each: AwsCall) => hostile.intercept(each, direct) : direct;
        this.calls.push(call);
        noteDirectRun(unreported, call);
        try {
          const reply = await (this.intercept ? this.intercept(call, send) : send(call));
          return isHalted ? never : reply;
        } finally {
          unreported.delete(call);
        }
      },
    });
  }

  /** As a power cut: from this moment no call is made or answered, and the procedures die. */
  async crash() {
    this.halt();
    this.hostile?.forgetWorkInFlight();
    // The procedures are killed at once, but the pool would wait for ever for a submit that the cut has stranded.
    await Promise.race([this.cloud.close(0), pause(500)]);
    this.clock.forgetShortSleeps();
    await this.until(() => this.stage.waiting.size === 0, { idle: false });
  }

  async restart() {
    await this.crash();
    this.boot();
    await this.cloud.start();
    await this.idle();
  }

  /** Resolves when nothing is at work but procedures that wait for their cue. */
  async idle() {
    do await this.quiet();
    while (await this.hostile?.catchUp());
  }

  private async quiet() {
    const isQuiet = () => {
      const { activity } = this.cloud;
      const waiting = this.stage.waiting.size;
      const executions = activity.count("execution");
      const { shortSleeps } = this.clock;
      return (
        this.unreported.size === 0 &&
        activity.count("runner") <= waiting &&
        executions <= waiting + shortSleeps &&
        activity.count() <= activity.count("runner") + executions + shortSleeps
      );
    };
    const end = Date.now() + TIMEOUT_MS;
    for (let calm = 0; calm < 5; calm = isQuiet() ? calm + 1 : 0) {
      if (Date.now() > end) throw new Error(`Belfry does not come to rest: ${this.atWork()}`);
      await (calm === 0 ? pause(1) : nextTurn());
    }
  }

  private atWork() {
    const { activity } = this.cloud;
    const counts = ["execution", "call", ...FUNCTION_NAMES].map((kind) => `${activity.count(kind)} ${kind}`);
    const last = this.calls.slice(-8).map(({ from, action }) => `${action} by ${from}`);
    return `${counts.join(", ")}; ${this.stage.waiting.size} wait for a cue; the last calls were ${last.join(", ")}`;
  }

  /** For what happens in a procedure's own process, which `idle` cannot see. */
  async until(condition: () => unknown, { idle = true } = {}) {
    for (const end = Date.now() + TIMEOUT_MS; !(await condition()); await pause(5)) {
      if (Date.now() > end) throw new Error(`This never came true: ${condition}`);
      // The proxy holds a late event back for a number of calls, which may never come.
      if (idle) await this.hostile?.catchUp();
      else this.hostile?.deliverIfMakingUp();
    }
    if (idle) await this.idle();
  }

  /** Jumps to the instant, then lets all whose time has come go on, in the order of their times. */
  async moveTo(at: string | number) {
    await this.idle();
    this.clock.set(typeof at === "string" ? Date.parse(at) : at);
    while (this.clock.wakeNext()) await this.idle();
  }

  advance(duration: string) {
    return this.moveTo(this.clock.now() + parseDuration(duration));
  }

  async tick() {
    await this.cloud.invoke("tick", { "detail-type": "Scheduled Event" });
    await this.idle();
  }

  async cue(task: { id: string }, cue: Cue = "finish") {
    await this.until(() => this.stage.waiting.has(task.id));
    this.stage.cue(task.id, cue);
    await this.idle();
  }

  /** Defines a script on a test procedure of the same name. */
  script(procedure: string, more: object = {}, name = procedure) {
    const parameters = [{ name: "label" }, { name: "times", type: "number" }];
    return this.put(`/scripts/${name}`, { program: { type: "procedure", name: procedure }, parameters, ...more });
  }

  /** Submits, and gives the task as it stands once Belfry has done all that it can for now. */
  async submit(script: string, more: object = {}) {
    return this.task(await this.post("/tasks", { script, ...more }));
  }

  async task(task: { id: string } | string) {
    await this.idle();
    return this.get(`/tasks/${typeof task === "string" ? task : task.id}`);
  }

  async statuses(...tasks: { id: string }[]) {
    await this.idle();
    return Promise.all(tasks.map(async ({ id }) => (await this.get(`/tasks/${id}`)).status));
  }

  /** A series' tasks, oldest first. */
  async series(task: { series: string }) {
    await this.idle();
    return (await this.get(`/tasks?series=${task.series}&order=asc&limit=1000`)).items;
  }

  async output(task: { id: string }, destination = "output") {
    const { items } = await this.get(`/tasks/${task.id}/output?destination=${encodeURIComponent(destination)}`);
    return items.map(({ text }) => text);
  }

  /** The states that a task's executions went through. */
  path(task: { id: string }) {
    return this.states.filter(({ execution }) => execution.includes(task.id)).map(({ state }) => state);
  }

  /** The lifecycle events that were put on the bus. */
  events(task?: { id: string }) {
    const entries = this.calls.flatMap(({ action, input }) => (action === "PutEvents" ? input.Entries : []));
    const changes = entries.filter(({ Source }) => Source === "belfry").map(({ Detail }) => JSON.parse(Detail));
    // Behind the proxy, an event is put again when its call fails.
    const distinct = this.hostile ? [...new Map(changes.map((change) => [change.id, change])).values()] : changes;
    return distinct.filter(({ subject }) => !task || subject === task.id);
  }

  /** Writes items straight into the tables, as a restore does. */
  async load(items: Record<keyof typeof TABLES, object[]>) {
    for (const [table, TableName] of Object.entries(TABLES)) {
      for (const Item of items[table]) await this.database.call("PutItem", { TableName, Item });
    }
  }

  /** Every stored item, of one table or of both. */
  async items(table?: keyof typeof TABLES) {
    const tables = table ? [TABLES[table]] : Object.values(TABLES);
    const items = [];
    for (const TableName of tables) {
      for (
        let page = { LastEvaluatedKey: undefined }, isFirst = true;
        isFirst || page.LastEvaluatedKey;
        isFirst = false
      ) {
        page = await this.database.call("Scan", { TableName, ExclusiveStartKey: page.LastEvaluatedKey });
        items.push(...page.Items);
      }
    }
    return items;
  }
}

function noteDirectRun(unreported: Set<AwsCall>, call: AwsCall) {
  const { legs, reports = [] } = call.action === "Invoke" ? JSON.parse(String(call.input.Payload)) : {};
  if (legs && call.from === "lambda") unreported.add(call);
  for (const { taskId } of reports)
    for (const run of unreported) if (String(run.input.Payload).includes(taskId)) unreported.delete(run);
}

export async function world(options: WorldOptions = {}) {
  const created = new World(options);
  await created.open();
  return created;
}
