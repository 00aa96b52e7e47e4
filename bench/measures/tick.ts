import pMap from "p-map";
import { DAY, MINUTE } from "../../shared/model/clock.js";
import { randomId } from "../../shared/model/ids.js";
import { withDate } from "../../shared/model/task/timing.js";
import { figure, percentile, type Report, type Settings, table } from "../harness/report.js";
import { openRig, type Rig } from "../harness/rig.js";
import { type Scope, scoped } from "../harness/scope.js";

const FEW = 1000;
const MAX_RATIO = 1.2;
const PRIORITIES = [10, 30, 50, 70, 90];

interface Subject {
  size: number;
  times: number[];
  calls: number[];
  sample(): Promise<void>;
}

export function tick({ small }: Settings): Promise<Report> {
  return scoped(async (scope) => {
    const [few, many] = [await subjectOf(scope, FEW), await subjectOf(scope, small ? 3000 : 100_000)];
    const rounds = small ? 10 : 200;
    // Taking turns spreads any other load on the machine over both.
    for (let round = 0; round < rounds; round++) for (const subject of [few, many]) await subject.sample();

    const rows = [few, many].map(({ size, times, calls }) => [
      size,
      figure(percentile(times, 50), 1),
      percentile(calls, 50),
    ]);
    const ratioOf = (what: "times" | "calls"): number => percentile(many[what], 50) / percentile(few[what], 50);
    const [time, calls] = [ratioOf("times"), ratioOf("calls")];
    return {
      sections: [table(`The minute tick: the median of ${rounds}`, ["Future tasks", "Time, ms", "Store calls"], rows)],
      targets: [
        {
          measure: `The tick, ${figure(many.size)} future tasks against ${figure(few.size)}`,
          target: `At most ${MAX_RATIO} times`,
          result: `${figure(time, 2)} times the time, ${figure(calls, 2)} times the calls`,
          isMet: Math.max(time, calls) <= MAX_RATIO,
        },
      ],
    };
  });
}

async function subjectOf(scope: Scope, size: number): Promise<Subject> {
  let count = 0;
  const rig = await openRig(scope, () => ({
    intercept(call, send) {
      if (call.service === "dynamodb") count++;
      return send(call);
    },
  }));
  await seed(rig, size);
  const [times, calls]: [number[], number[]] = [[], []];
  const sample = async (): Promise<void> => {
    const [began, before] = [performance.now(), count];
    await rig.tick();
    times.push(performance.now() - began);
    calls.push(count - before);
    await rig.rest();
  };
  return { size, times, calls, sample };
}

/** One task of each priority goes through the API. The rest are copies of those, spread over the coming year. */
async function seed({ client, clock, store: { tasks }, rest }: Rig, size: number): Promise<void> {
  const tomorrow = clock.now() + DAY;
  const schedule = { start: new Date(tomorrow).toISOString() };
  const submitted = await client.tasks.submitBatch(
    PRIORITIES.map((priority) => ({ script: "HELLO", priority, schedule })),
  );
  await rest();

  const step = Math.floor((365 * DAY) / size / MINUTE) * MINUTE;
  for (const original of await tasks.getMany(submitted.map(({ id }) => id))) {
    const dates = Array.from(
      { length: size / PRIORITIES.length - 1 },
      (_, n) => tomorrow + n * PRIORITIES.length * step,
    );
    const copy = async (movedTo: number): Promise<void> => {
      const id = randomId();
      await tasks.create(id, withDate({ ...original, id, series: id, position: { ...original.position, movedTo } }));
    };
    await pMap(dates, copy, { concurrency: 32 });
  }
}
