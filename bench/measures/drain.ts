import { setTimeout as pause } from "node:timers/promises";
import { MINUTE, SECOND } from "../../shared/model/clock.js";
import { HEAP_NOISE, type LocalServer, startLocalServer } from "../harness/local-server.js";
import { figure, MB, type Report, type Settings, table } from "../harness/report.js";
import { scoped } from "../harness/scope.js";
import { until } from "../harness/until.js";

const QUEUE = "BACKLOG";
const LIMIT = 50;
const MAX_RATIO = 12;

interface Drained {
  size: number;
  seconds: number;
  live: number;
}

export function drain(settings: Settings): Promise<Report> {
  return scoped(async (scope) => {
    const server = await startLocalServer(scope, settings);
    const size = settings.small ? 50 : 1000;
    // A cold first round would flatter the ratio.
    await backlog(server, size / 2);
    const [few, many] = [await backlog(server, size), await backlog(server, 10 * size)];

    const rows = [few, many].map(({ size, seconds, live }) => [
      size,
      figure(seconds, 1),
      size / seconds,
      figure(live / MB, 1),
    ]);
    const [ratio, growth] = [many.seconds / few.seconds, many.live / few.live - 1];
    const sizes = `${figure(many.size)} against ${figure(few.size)}`;
    const head = ["Tasks", "Time, s", "Tasks a second", "Live memory afterwards, MB"];
    return {
      sections: [table(`Draining a queue with a limit of ${LIMIT}`, head, rows)],
      targets: [
        {
          measure: `Draining ${sizes}`,
          target: `At most ${MAX_RATIO} times as long`,
          result: `${figure(ratio, 1)} times`,
          isMet: ratio <= MAX_RATIO,
        },
        {
          measure: `Memory after draining ${sizes}`,
          target: `No growth, within ${figure(100 * HEAP_NOISE)}%`,
          result: `${figure(100 * growth, 1)}%`,
          isMet: growth <= HEAP_NOISE,
        },
      ],
    };
  });
}

/** Fills a closed queue, and takes the time from its opening to the first line of its last task. */
async function backlog({ client, submit, starts, liveMemory }: LocalServer, size: number): Promise<Drained> {
  const queues = client.definitions("queues");
  const total = (await starts()).length + size;
  await queues.put(QUEUE, { limit: LIMIT, open: false });
  await submit(Array(size).fill({ script: "STAMP", queue: QUEUE }));
  await pause(SECOND);

  const opened = Date.now();
  await queues.edit(QUEUE, { open: true });
  await until(`${size} tasks to start`, 5 * MINUTE, async () => (await starts()).length >= total, SECOND);
  const query = { status: ["scheduled" as const, "running" as const], limit: 1 };
  await until(
    "the last tasks to end",
    MINUTE,
    async () => (await client.call("listTasks", { query })).items.length === 0,
  );
  // The tick is still announcing starts, and the procedures' spare processes have not been retired.
  await pause(15 * SECOND);
  const last = Math.max(...(await starts()).map(({ at }) => at));
  return { size, seconds: (last - opened) / SECOND, live: await liveMemory() };
}
