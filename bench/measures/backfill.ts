import { setTimeout as pause } from "node:timers/promises";
import { HOUR, MINUTE, SECOND } from "../../shared/model/clock.js";
import { HEAP_NOISE, type LocalServer, startLocalServer } from "../harness/local-server.js";
import { figure, MB, type Report, type Settings, table } from "../harness/report.js";
import { scoped } from "../harness/scope.js";
import { until } from "../harness/until.js";

const QUEUE = "BACKFILL";
const FIRST_DATE = Date.UTC(2020, 0, 1);
const FEW = 100;
/** Memory is measured when this many dates have finished. */
const FINISHED = 50;

interface Measured {
  dates: number;
  live: number;
  replyBytes: number;
}

export function backfill(settings: Settings): Promise<Report> {
  return scoped(async (scope) => {
    const server = await startLocalServer(scope, settings);
    // The first backfill loads and compiles code, which would hide what the next one needs.
    await partOfBackfill(server, "WARM_UP", FEW);
    const few = await partOfBackfill(server, "FEW", FEW);
    const many = await partOfBackfill(server, "MANY", settings.small ? 1000 : 10_000);

    const rows = [few, many].map(({ dates, live, replyBytes }) => [dates, figure(live / MB, 1), replyBytes / 1024]);
    const growth = many.live / few.live - 1;
    const head = ["Dates", "Live memory, MB", "The reply, KB"];
    return {
      sections: [table(`A backfill, after its first ${FINISHED} dates`, head, rows)],
      targets: [
        {
          measure: `Memory during a backfill of ${figure(many.dates)} dates against ${figure(few.dates)}`,
          target: `No growth, within ${figure(100 * HEAP_NOISE)}%`,
          result: `${figure(100 * growth, 1)}%`,
          isMet: growth <= HEAP_NOISE,
        },
      ],
    };
  });
}

/** Starts a backfill of an hourly job, stops it part of the way by closing its queue, measures, and cancels it. */
async function partOfBackfill({ client, liveMemory }: LocalServer, name: string, dates: number): Promise<Measured> {
  const queues = client.definitions("queues");
  await queues.put(QUEUE, { open: true });
  const job = { script: "STAMP", queue: QUEUE, schedule: { cron: "0 * * * *" } };
  await client.call("putJob", { path: { name }, body: job });
  const [from, to] = [new Date(FIRST_DATE).toISOString(), new Date(FIRST_DATE + (dates - 1) * HOUR).toISOString()];
  const reply = await client.call("backfillJob", { path: { name }, body: { from, to, limit: 2 } });
  const path = { name, id: reply.id ?? "" };
  const hasComeFar = async (): Promise<boolean> => (await client.call("getBackfill", { path })).finished >= FINISHED;
  await until(`${FINISHED} dates to finish`, 2 * MINUTE, hasComeFar, 100);
  await queues.edit(QUEUE, { open: false });
  await pause(2 * SECOND);
  const live = await liveMemory();
  const { status } = await client.call("getBackfill", { path });
  if (status !== "running") throw new Error(`The backfill was ${status} when it was measured.`);
  await client.call("cancelBackfill", { path });
  return { dates: reply.dates.length, live, replyBytes: JSON.stringify(reply).length };
}
