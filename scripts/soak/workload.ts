export const LIMITS = { SINGLE: 1, NARROW: 3, WIDE: 6 };

export type Manner = "brief" | "spawns" | "holds";

export interface PlannedTask {
  key: string;
  queue: keyof typeof LIMITS;
  manner: Manner;
  /** The keys of its predecessors, which are submitted with it. */
  after: string[];
}

const QUEUES = ["WIDE", "NARROW", "WIDE", "WIDE", "NARROW", "WIDE", "SINGLE"] as const;
/** For each task of a submission, which of the earlier ones it follows: one alone, a chain, a diamond, three alone. */
const SHAPES = [[[]], [[], [0], [1]], [[]], [[], [0], [0], [1, 2]], [[], [], []]];
const SPAWNS_EVERY = 40;

/** Submissions that hold `tasks` tasks in all. */
export function workload(tasks: number): PlannedTask[][] {
  const submissions: PlannedTask[][] = [];
  for (let first = 0; first < tasks; first += submissions.at(-1)?.length ?? 0) {
    const shape = SHAPES[submissions.length % SHAPES.length] ?? [];
    const planned = shape.slice(0, tasks - first).map((after, index): PlannedTask => {
      const number = first + index;
      return {
        key: `T${number}`,
        queue: QUEUES[number % QUEUES.length] ?? "WIDE",
        manner: number % SPAWNS_EVERY === 0 ? "spawns" : "brief",
        after: after.map((earlier) => `T${first + earlier}`),
      };
    });
    submissions.push(planned);
  }
  return submissions;
}

/** As many tasks as there are slots. They can all run at once only if no slot has leaked. */
export function slotFillers(): PlannedTask[] {
  return [...new Set(QUEUES)].flatMap((queue) =>
    Array.from(
      { length: LIMITS[queue] },
      (_, n): PlannedTask => ({ key: `${queue}${n}`, queue, manner: "holds", after: [] }),
    ),
  );
}

/** A kill leaves the programs that it interrupts unknown, and each is to run again until it has finished. */
export function requestFor({ key, queue, manner, after }: PlannedTask): object {
  const flow = after.length > 0 ? { after } : undefined;
  return { script: "WORK", queue, parameters: { key, manner }, flow, recover: { attempts: 1000 } };
}
