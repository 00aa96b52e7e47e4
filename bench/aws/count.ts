import * as z from "zod";
import type { TaskRequest } from "../../clients/sdk/index.js";
import type { AwsCall } from "../../infra/local/transport.js";
import { DAY, MINUTE, SECOND } from "../../shared/model/clock.js";
import { alarmSchema } from "../../shared/model/wake.js";
import { PREFIX } from "../../shared/store/schema.js";
import { openRig, type Rig } from "../harness/rig.js";
import { scoped } from "../harness/scope.js";
import { Capacity, type Item, sizeOf } from "./capacity.js";
import { Usage } from "./usage.js";

export const KEPT_DAYS = 365;
/** The level, time and request id that the logger and Lambda put around a line. */
const LOG_ENVELOPE = 200;

type Dispatch = "workflow" | "direct";

export interface Scenario {
  name: string;
  runs: number;
  dispatch: Dispatch;
  /** The most that a million runs may cost, in dollars. */
  target: number;
  /** `pass` lets time go by in steps of ten seconds, with a tick each minute. */
  play(rig: Rig, pass: (time: number) => Promise<void>): Promise<void>;
}

export interface Count extends Pick<Scenario, "name" | "target"> {
  /** From the submit to the purge, less what the minute ticks would have used anyway. */
  perRun: Usage;
  idleTick: Usage;
  /** The ledger at its fullest. */
  ledger: Item;
}

const script = "HELLO";

function submittedForNow(name: string, rounds: number, atOnce: number): Scenario {
  return {
    name,
    dispatch: "workflow",
    target: 300,
    runs: rounds * atOnce,
    async play({ client, rest }) {
      for (let round = 0; round < rounds; round++) {
        await Promise.all(Array.from({ length: atOnce }, () => client.tasks.submit({ script })));
        await rest();
      }
    },
  };
}

function recurring(name: string, dispatch: Dispatch, every: number, series: number, maxRuns: number): Scenario {
  return {
    name,
    dispatch,
    target: dispatch === "direct" ? 60 : 260,
    runs: series * maxRuns,
    async play({ client, clock, rest }, pass) {
      // Half a minute off the minute tick, so that only an alarm can start them on time.
      const schedule = {
        start: new Date(clock.now() + 4.5 * MINUTE).toISOString(),
        every: `${every / SECOND}s`,
        maxRuns,
      };
      await client.tasks.submitBatch(
        Array.from({ length: series }, (_, n): TaskRequest => ({ script, name: `SERIES_${n}`, schedule })),
      );
      await rest();
      await pass(4.5 * MINUTE + every * maxRuns);
    },
  };
}

export const SCENARIOS = [
  submittedForNow("For now", 20, 1),
  recurring("Every 5 minutes", "workflow", 5 * MINUTE, 1, 40),
  recurring("Every 10 s", "workflow", 10 * SECOND, 1, 100),
  recurring("Every 5 minutes, direct", "direct", 5 * MINUTE, 1, 40),
  recurring("Every 10 s, direct", "direct", 10 * SECOND, 1, 100),
  recurring("20 jobs at once, direct", "direct", 5 * MINUTE, 20, 8),
];

export function count({ name, runs, dispatch, target, play }: Scenario): Promise<Count> {
  return scoped(async (scope) => {
    let usage = new Usage();
    let ledger: Item = {};
    const executions = new Set<string>();
    const rig: Rig = await openRig(scope, ({ template, database }) => {
      const capacity = new Capacity(template, database, {
        read: (units) => usage.add("readUnits", "all", units),
        write({ index, partition, units, bytes, item }) {
          usage.add("writeUnits", index ?? "tables", units);
          usage.add("keyUnits", index ? `${index}: ${partition}` : partition, units);
          usage.add("storedBytes", index ? "indexes" : "tables", bytes);
          if (index || !partition.startsWith(PREFIX.ledger)) return;
          usage.add("ledgerWrites", partition);
          if (item && sizeOf(item) > sizeOf(ledger)) ledger = item;
        },
      });
      return {
        intercept(call, send) {
          record(usage, call);
          if (call.from === "sqs") usage.add("waitSeconds", "engine", earlinessOf(call, rig.clock.now()));
          return call.service === "dynamodb" ? capacity.measure(call, send) : send(call);
        },
        onState(execution, state) {
          usage.add("states", state);
          if (!executions.has(execution)) usage.add("executions", "all");
          executions.add(execution);
        },
        onLog: (line) => usage.add("logBytes", "all", JSON.stringify(line).length + LOG_ENVELOPE),
      };
    });
    const { clock, client, rest } = rig;
    let ticks = 0;
    const tickAfter = async (time: number): Promise<void> => {
      clock.set(clock.now() + time);
      await rest();
      ticks++;
      await rig.tick();
      await rest();
    };
    const pass = async (time: number): Promise<void> => {
      for (let step = 1; step * 10 * SECOND <= time; step++) {
        // Alarms arrive in the second before their time.
        for (const part of [9 * SECOND, SECOND]) {
          clock.set(clock.now() + part);
          await rest();
        }
        if (step % 6 === 0) await tickAfter(0);
      }
    };
    const during = async (work: () => Promise<unknown>): Promise<Usage> => {
      const used = new Usage();
      usage = used;
      await work();
      usage = new Usage();
      return used;
    };
    const finished = async (): Promise<number> =>
      (await client.call("listTasks", { query: { status: ["finished"], limit: 1000 } })).items.length;

    await client.definitions("queues").put("DEFAULT", { dispatch });
    // What setting up has left in the log must not be counted with the runs' purge.
    await tickAfter((KEPT_DAYS + 1) * DAY);
    const idleTick = await during(() => tickAfter(MINUTE));
    ticks = 0;
    const running = await during(() => play(rig, pass));
    if ((await finished()) !== runs) throw new Error(`${name}: ${await finished()} of ${runs} runs finished.`);
    const purging = await during(async () => {
      for (const days of [KEPT_DAYS + 1, 2]) await tickAfter(days * DAY);
    });
    if ((await finished()) > 0) throw new Error(`${name}: tasks are kept for more than ${KEPT_DAYS} days.`);
    for (const [place, bytes] of purging.entries("storedBytes")) purging.add("storedBytes", place, -bytes);
    const all = running.plus(purging, 1).plus(idleTick, -ticks);
    return { name, target, perRun: all.times(1 / runs), idleTick, ledger };
  });
}

/** The seconds for which the tick waits, because an alarm has arrived before its time. */
function earlinessOf({ input }: AwsCall, now: number): number {
  const event = z
    .object({ Records: z.tuple([z.object({ body: z.string() })]) })
    .parse(JSON.parse(String(input.Payload)));
  return Math.max(0, Date.parse(alarmSchema.parse(JSON.parse(event.Records[0].body)).at) - now) / SECOND;
}

function record(usage: Usage, { from, service, action, input }: AwsCall): void {
  if (service === "lambda" && (from === "tick" || from === "runner" || from === "settle"))
    usage.add("otherCalls", from);
  // An asynchronous invocation is counted when Lambda carries it out.
  if (input.InvocationType === "Event") return;
  if (service === "lambda") {
    // A function's name or ARN has its role in it.
    usage.add("invocations", /runner/i.test(String(input.FunctionName)) ? "runner" : "engine");
    if (from === "gateway") usage.add("requests", "all");
    return;
  }
  // Secrets are cached, so reading them grows with time and not with runs.
  if (service === "secretsmanager") return;
  usage.add(service === "dynamodb" ? "storeCalls" : "otherCalls", from);
  if (service === "sqs") usage.add("messages", "all");
  if (action === "PutEvents") usage.add("events", "all", z.array(z.unknown()).parse(input.Entries).length);
}
