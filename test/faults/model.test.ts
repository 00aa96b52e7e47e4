import { describe, expect, test } from "vitest";
import { PERSISTENT_FAULTS, RandomFaults, type Rates, TRANSIENT_FAULTS } from "../support/hostile/random-faults.js";
import type { World } from "../support/world.js";
import { JobOperator } from "./job-operator.js";
import { Operator } from "./operator.js";
import { worldOfPlans } from "./plan.js";
import { cutAfter } from "./power-cut.js";
import { expectAllDone, pass } from "./rules.js";

// A seed fixes the choices, not the order in which processes answer. BELFRY_SEEDS=100-200 tries others.
const [FIRST_SEED, LAST_SEED = FIRST_SEED] = (process.env.BELFRY_SEEDS ?? "2").split("-").map(Number);
const SEEDS = Array.from({ length: LAST_SEED - FIRST_SEED + 1 }, (_, index) => FIRST_SEED + index);
const SLOW = { timeout: 600_000 };
const TURNS = 50;
const CONTAINERS = 3;
const WEIGHTS = {
  ...{ submit: 5, batch: 2, comment: 2, priority: 2, move: 3, hold: 2, release: 2, delete: 2, restart: 2 },
  ...{ runNow: 3, kill: 2, suspend: 2, cue: 14, tick: 5 },
};
const JOB_WEIGHTS = { create: 2, edit: 5, disable: 3, enable: 4, rename: 2, delete: 1, cue: 14, tick: 3 };

async function play(seed: number, rates: Rates, on: "tasks" | "jobs" = "tasks", containers = 0) {
  const dice = new RandomFaults(`operator ${seed}`);
  const serverLoad = seed % 2 === 0 ? 5 : undefined;
  const belfry = await worldOfPlans({ hostile: { seed, rates }, expectErrors: true }, serverLoad);
  const operator = on === "tasks" ? new Operator(belfry, dice, containers) : new JobOperator(belfry, dice);
  const weights = on === "tasks" ? WEIGHTS : JOB_WEIGHTS;
  const choices = Object.entries(weights).flatMap(([move, weight]) => Array(weight).fill(move));
  const moves = {
    ...operator.moves,
    tick: () => belfry.cloud.invoke("tick", { "detail-type": "Scheduled Event" }, "rules"),
    cue: () => {
      const id = dice.pick([...belfry.stage.waiting.keys()]);
      if (id) belfry.stage.cue(id, dice.chance(0.8) ? "finish" : dice.pick(["fail", "fail", "crash"]));
    },
  };
  const race = () => Promise.all(Array.from({ length: 1 + dice.below(6) }, () => moves[dice.pick(choices)]()));

  for (let turn = 0; turn < TURNS; turn++) {
    operator.nextTurn();
    if (!dice.chance(0.12)) await race();
    else if ((await cutAfter(belfry, 1 + dice.below(12), race)) && dice.chance(0.5)) await recover(belfry);
    // Otherwise the next turn's requests meet this one's work in flight.
    if (dice.chance(0.7)) await belfry.idle();
    if (dice.chance(0.4)) await pass(belfry, dice.pick([1, 1, 2, 7, 20, 40]));
  }

  belfry.hostile.faults.rates = { ...rates, death: 0 };
  await belfry.idle();
  const releaseHeld = async (open) => {
    for (const task of open) if (task.status === "held") await operator.letGo(task);
  };
  await operator.expectKept(await expectAllDone(belfry, { minutes: 60, serverLoad, each: releaseHeld }));
  expect(belfry.errors.filter(({ error }) => !isDeath(error))).toEqual([]);
  expect(belfry.stage.visits.length).toBeGreaterThan(5);
}

/** Local mode's start. Time goes on meanwhile, or the runs that it starts would seem to date from before it. */
async function recover(belfry: World) {
  belfry.intercept = (call, send) => {
    if (call.from === "tick") {
      belfry.intercept = undefined;
      belfry.clock.set(belfry.clock.now() + 1000);
    }
    return send(call);
  };
  // A function may die in this tick as in any other.
  await belfry.cloud.start().catch(() => {});
}

function isDeath(error) {
  return error?.name === "Died" || error?.errors?.every(isDeath);
}

describe(
  "random requests, power cuts and overlapping ticks lose nothing, start nothing twice and break no limit",
  SLOW,
  () => {
    test.each(SEEDS)("when calls only differ in speed, seed %i", (seed) => play(seed, { slowCall: 0.3 }));

    test.each(SEEDS)("when AWS is at its worst, seed %i", (seed) =>
      play(1000 + seed, { ...TRANSIENT_FAULTS, ...PERSISTENT_FAULTS }, "tasks", CONTAINERS),
    );

    test.each(SEEDS)("when jobs are changed at any moment, seed %i", (seed) =>
      play(2000 + seed, seed % 2 === 0 ? { ...TRANSIENT_FAULTS, ...PERSISTENT_FAULTS } : { slowCall: 0.3 }, "jobs"),
    );
  },
);
