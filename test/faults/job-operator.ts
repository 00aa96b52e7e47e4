import { expect } from "vitest";
import type { RandomFaults } from "../support/hostile/random-faults.js";
import type { World } from "../support/world.js";
import { LIMITS, type Plan, planned, someResources } from "./plan.js";
import { stepsOf, stored } from "./rules.js";

const RUNS = 6;
const KINDS = [{}, { overlap: true }, { precreate: true }];

/** What the operator may expect of a job, from Belfry's answers alone. */
interface Belief {
  id: string;
  plan: Plan;
  /** The last name that was acknowledged. */
  name: string;
  /** That name, and those asked for since without an answer. */
  names: string[];
  /** By name, only one of the tasks that were created ahead is changed. */
  isPrecreated: boolean;
  /** Each acknowledged edit, with the tasks that had begun by then. */
  edits: { edit: number; begun: string[] }[];
  /** The tasks that had begun when the job was disabled or deleted. No other may begin. */
  stoppedWith?: string[];
  deleted?: "surely" | "perhaps";
}

/** Changes jobs at random, by their own routes and by name on /tasks, and keeps the model of what was promised. */
export class JobOperator {
  private readonly beliefs: Belief[] = [];
  private readonly busy = new Set<string>();
  private serial = 0;

  constructor(
    private readonly belfry: World,
    private readonly dice: RandomFaults,
  ) {}

  /** Requests of one turn race each other. Two never set the same field of a job, so the result is known. */
  nextTurn() {
    this.busy.clear();
  }

  readonly moves = {
    create: () => this.create(),
    edit: () =>
      this.on("edit", async (job, byName) => {
        const edit = ++this.serial;
        const parameters = { label: JSON.stringify({ ...job.plan, edit }) };
        const reply = await this.ask("PATCH", byName ? `/tasks/${job.name}` : `/jobs/${job.id}`, { parameters });
        if (reply) job.edits.push({ edit, begun: await this.begunOf(job) });
      }),
    disable: () =>
      this.on("state", async (job, byName) => {
        const reply = await this.ask("POST", byName ? `/tasks/${job.name}/hold` : `/jobs/${job.id}/disable`);
        if (reply) job.stoppedWith ??= await this.begunOf(job);
      }),
    enable: () => this.on("state", (job, byName) => this.enable(job, byName)),
    rename: () =>
      this.on("name", async (job) => {
        // Few names, so that jobs compete for them and take back their own.
        const to = `SHARED${this.dice.below(3)}`;
        if (this.busy.has(`${job.id}by name`)) return;
        job.names.push(to);
        const reply = await this.ask("POST", `/jobs/${job.id}/rename`, { to });
        if (reply) Object.assign(job, { name: to, names: [to] });
        else if (reply === false) job.names.pop();
      }),
    delete: () =>
      this.on("state", async (job, byName) => {
        const before = job.deleted;
        job.deleted = "perhaps";
        const reply = await this.ask("DELETE", byName ? `/tasks/${job.name}` : `/jobs/${job.id}`);
        if (reply === false) job.deleted = before;
        if (!reply) return;
        job.deleted = "surely";
        job.stoppedWith ??= await this.begunOf(job);
      }),
  };

  async letGo({ id, series }: { id: string; series: string }) {
    const job = this.beliefs.find((each) => each.id === series);
    if (job?.deleted === "surely") return;
    if (job) await this.enable(job, false);
    await this.ask("POST", `/tasks/${id}/release`);
  }

  async expectKept(tasks) {
    const { jobs } = await stored(this.belfry);
    const steps = stepsOf(this.belfry);
    for (const belief of this.beliefs) {
      const { id, plan, deleted } = belief;
      this.expectStopped(belief);
      const ownSteps = steps.filter(({ key }) => key === plan.key);
      for (const { edit, begun } of belief.edits) {
        const outdated = ownSteps.filter((step) => !begun.includes(step.taskId) && (step.edit ?? 0) < edit);
        expect(outdated, `the runs of ${plan.key} that missed edit ${edit}`).toEqual([]);
      }
      const own = tasks.filter(({ series }) => series === id);
      expect(new Set(own.map(({ asOf }) => asOf)).size, `the dates of ${plan.key}`).toBe(own.length);
      const job = jobs.find((each) => each.id === id);
      if (deleted !== "perhaps") expect(job !== undefined, `${plan.key} exists`).toBe(!deleted);
      if (!job) continue;
      expect(belief.names).toContain(job.name);
      const ended = own.filter(({ startedAt }) => startedAt !== undefined);
      expect(job, `the counts of ${plan.key}`).toMatchObject({
        completed: true,
        runs: ended.length,
        failures: ended.filter(({ status }) => status !== "finished").length,
      });
      expect(own, `the runs of ${plan.key}`).toHaveLength(RUNS);
    }
  }

  private async create() {
    const { dice } = this;
    const name = `J${++this.serial}`;
    const kind: { overlap?: boolean; precreate?: boolean } = dice.pick(KINDS);
    const isSeries = !kind.overlap && !kind.precreate;
    const plan = {
      key: name,
      queue: dice.pick(Object.keys(LIMITS)),
      waits: dice.chance(0.7),
      series: isSeries,
      resources: someResources(dice),
    };
    // A start in the past gives runs back to back.
    const start = new Date(this.belfry.clock.now() - dice.pick([0, 60_000]));
    const schedule = { every: "20 SECOND", start, maxRuns: RUNS, catchUp: true, ...kind };
    const request = planned(plan, { schedule, ...(dice.chance(0.3) && { retry: { attempts: 1, delay: "7s" } }) });
    const reply = await this.ask("PUT", `/jobs/${name}`, request);
    if (!reply) return;
    this.beliefs.push({ id: reply.body.id, plan, name, names: [name], isPrecreated: !!kind.precreate, edits: [] });
  }

  private async enable(job: Belief, byName: boolean) {
    this.expectStopped(job);
    job.stoppedWith = undefined;
    await (byName
      ? this.ask("POST", `/tasks/${job.name}/release`)
      : this.ask("POST", `/jobs/${job.id}/enable`, { missed: "first" }));
  }

  private async on(field: string, act: (job: Belief, byName: boolean) => unknown) {
    const job = this.dice.pick(this.beliefs.filter(({ deleted }) => deleted !== "surely").slice(-4));
    if (!job || this.busy.has(job.id + field)) return;
    this.busy.add(job.id + field);
    const isNameSure = job.names.length === 1 && !job.deleted && !this.busy.has(`${job.id}name`);
    const byName = isNameSure && !job.isPrecreated && this.dice.chance(0.5);
    if (byName) this.busy.add(`${job.id}by name`);
    await act(job, byName);
  }

  /** Gives the reply, false for a refusal, and nothing when the function failed. */
  private async ask(method: string, path: string, body?: unknown) {
    const reply = await this.belfry.request(method, path, body);
    expect(reply.status, JSON.stringify(reply.body)).not.toBe(400);
    return reply.status < 400 ? reply : reply.status < 500 && reply.status !== 429 ? false : undefined;
  }

  private async begunOf({ id }: Belief) {
    const { begun } = await stored(this.belfry);
    return begun.filter(({ series }) => series === id).map((task) => task.id);
  }

  private expectStopped({ plan, stoppedWith }: Belief) {
    if (!stoppedWith) return;
    const later = stepsOf(this.belfry).filter(({ key, taskId }) => key === plan.key && !stoppedWith.includes(taskId));
    expect(later, `the runs of ${plan.key} that began after it was stopped`).toEqual([]);
  }
}
