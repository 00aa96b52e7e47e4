import { fileURLToPath } from "node:url";
import type { RandomFaults } from "../support/hostile/random-faults.js";
import { DISPATCH, type WorldOptions, world } from "../support/world.js";

export const LIMITS = { ONE: 1, TWO: 2, THREE: 3 };
export const UNITS = { LEDGER: 1, CPU: 3 };

/** What a task does, and what it may run beside. It travels in a parameter, so the stage's record holds it. */
export interface Plan {
  key: string;
  queue: string;
  load?: number;
  exclusive?: boolean;
  resources?: Record<string, number | "all">;
  /** The resources of its parent, whose key is `of`. They count once for the two. */
  shared?: { of: string; resources: Plan["resources"] };
  inContainer?: boolean;
  /** A child that does not count against its queue's limit. */
  uncounted?: boolean;
  /** Its tasks do not run beside each other. */
  series?: boolean;
  /** The keys of the tasks that must have run before. */
  after?: string[];
  /** Each step waits for a cue. */
  waits?: boolean;
  /** How many attempts fail. */
  fails?: number;
  checkpoint?: boolean;
  children?: object[];
  /** Rises with each edit of its job. */
  edit?: number;
}

/** The fields that an edit must change together with the plan. */
export function placed(plan: Plan) {
  const { queue, load = 1, exclusive = false, resources } = plan;
  return { queue, load, exclusive, resources, parameters: { label: JSON.stringify(plan) } };
}

/** About half of all tasks need something. */
export function someResources(dice: RandomFaults): Plan["resources"] {
  const needs = [{ LEDGER: 1 }, { CPU: 1 }, { CPU: 2 }, { CPU: "all" }, { LEDGER: 1, CPU: 2 }] as const;
  return dice.chance(0.5) ? dice.pick([...needs]) : undefined;
}

export function planned(plan: Plan, more: object = {}) {
  return { script: plan.inContainer ? "contained" : plan.uncounted ? "uncounted" : "work", ...placed(plan), ...more };
}

export async function worldOfPlans(options: WorldOptions = {}, serverLoad?: number) {
  const procedures = fileURLToPath(new URL("procedures.ts", import.meta.url));
  const belfry = await world({ procedures, hostile: false, ...options, ...calm(options) });
  for (const [name, limit] of Object.entries(LIMITS))
    await belfry.put(`/queues/${name}`, { limit, dispatch: DISPATCH });
  await belfry.script("work", { childQueue: true });
  await belfry.script("work", {}, "uncounted");
  await belfry.script("work", { program: { type: "procedure", name: "work", runOn: "container" } }, "contained");
  for (const [name, units] of Object.entries(UNITS)) await belfry.put(`/resources/${name}`, { units });
  if (serverLoad !== undefined) await belfry.patch("/settings", { serverLoad });
  await belfry.idle();
  if (belfry.hostile && options.hostile) belfry.hostile.faults.rates = options.hostile.rates;
  return belfry;
}

/** The faults begin once the definitions are in place. */
function calm({ hostile }: WorldOptions) {
  return hostile ? { hostile: { ...hostile, rates: {} } } : {};
}
