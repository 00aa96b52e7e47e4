import * as z from "zod";
import { MAX_BATCH_TASKS } from "../../shared/model/task/requests.js";
import { figure, percentile, type Report, type Settings, table } from "../harness/report.js";
import { openRig, type Rig } from "../harness/rig.js";
import { scoped } from "../harness/scope.js";

const WIDTH = 10;
const REPEATS = 9;
const MAX_RATIO = 12;

const batchGet = z.object({ RequestItems: z.record(z.string(), z.object({ Keys: z.array(z.unknown()) })) });

interface Cost {
  tasks: number;
  items: number;
  ms: number;
}

/** What it costs to predict the last task of a flow, which depends on all the others. */
export function prediction(settings: Settings): Promise<Report> {
  return scoped(async (scope) => {
    let items = 0;
    const rig = await openRig(scope, () => ({
      intercept(call, send) {
        if (call.action === "GetItem") items++;
        const tables = call.action === "BatchGetItem" ? batchGet.parse(call.input).RequestItems : {};
        for (const { Keys } of Object.values(tables)) items += Keys.length;
        return send(call);
      },
    }));
    const sizes = settings.small ? [10, 100] : [200, 2000];
    const flows: { tasks: number; last: string; items: number; times: number[] }[] = [];
    for (const tasks of sizes) flows.push({ tasks, last: await submitFlow(rig, tasks), items: 0, times: [] });
    // The two take turns, so that a busy moment of the machine slows both.
    for (let repeat = 0; repeat < REPEATS; repeat++) {
      for (const flow of flows) {
        const [before, start] = [items, performance.now()];
        const { criticalPath = [] } = await rig.client.tasks.get(flow.last);
        flow.times.push(performance.now() - start);
        flow.items = items - before;
        if (criticalPath.length <= flow.tasks / WIDTH) throw new Error("The prediction did not cover the flow.");
      }
    }
    const costs = flows.map((flow): Cost => ({ ...flow, ms: percentile(flow.times, 50) }));
    const ratioOf = (key: "items" | "ms"): number => (costs[1]?.[key] ?? 0) / (costs[0]?.[key] ?? 0);
    const rows = costs.map(({ tasks, items, ms }) => [tasks, items, ms]);
    return {
      sections: [table("Predicting a flow", ["Tasks", "Items read", "Time, ms"], rows)],
      targets: [
        {
          measure: `Predicting ${sizes
            .toReversed()
            .map((size) => figure(size))
            .join(" tasks against ")}`,
          target: `At most ${MAX_RATIO} times the cost`,
          result: `${figure(ratioOf("items"), 1)} times the reads, ${figure(ratioOf("ms"), 1)} times the time`,
          isMet: Math.max(ratioOf("items"), ratioOf("ms")) <= MAX_RATIO,
        },
      ],
    };
  });
}

/** Submits rows of jobs, in which each follows two of the row before, and a last one that follows its whole row. */
async function submitFlow({ client, rest }: Rig, size: number): Promise<string> {
  const nameOf = (index: number): string => `F${size}_${index}`;
  const predecessorsOf = (index: number): number[] => {
    if (index === size - 1) return Array.from({ length: Math.min(WIDTH, index) }, (_, back) => index - 1 - back);
    const row = index - WIDTH - (index % WIDTH);
    return row < 0 ? [] : [index - WIDTH, row + ((index + 1) % WIDTH)];
  };
  for (let first = 0; first < size; first += MAX_BATCH_TASKS) {
    const batch = Array.from({ length: Math.min(MAX_BATCH_TASKS, size - first) }, (_, offset) => {
      const [name, after] = [nameOf(first + offset), predecessorsOf(first + offset).map(nameOf)];
      const when = after.length > 0 ? { flow: { after } } : { schedule: { start: "2027-01-06T22:00:00Z" } };
      return { script: "HELLO", name, ref: name, ...when };
    });
    await client.tasks.submitBatch(batch);
    await rest();
  }
  return nameOf(size - 1);
}
