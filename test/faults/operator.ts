import { expect } from "vitest";
import type { RandomFaults } from "../support/hostile/random-faults.js";
import type { World } from "../support/world.js";
import { LIMITS, type Plan, placed, planned, someResources } from "./plan.js";

const SERIES_RUNS = 3;

/** What the operator may expect of a task, from Belfry's answers alone. */
interface Belief {
  id: string;
  plan: Plan;
  /** The values that each field can have: the last acknowledged, and those since whose request got no answer. */
  values: { comment: unknown[]; priority: unknown[]; queue: unknown[] };
  deleted?: "surely" | "perhaps";
  /** How many steps it had made when it was held, or deleted before its start. It must make no more. */
  frozenAt?: number;
}

/** Makes random requests, and keeps the model of what they have promised. */
export class Operator {
  readonly acknowledged: Record<string, number> = {};
  private readonly beliefs: Belief[] = [];
  private readonly submissions: { keys: string[]; answer?: "yes" | "no" }[] = [];
  private readonly busy = new Set<string>();
  private serial = 0;

  constructor(
    private readonly belfry: World,
    private readonly dice: RandomFaults,
    /** How many tasks run in containers. Each start takes half a second. */
    private containers = 0,
  ) {}

  /** Requests of one turn race each other. Two never set the same field of a task, so the result is known. */
  nextTurn() {
    this.busy.clear();
  }

  readonly moves = {
    submit: () => this.submit([this.draft()]),
    batch: () => {
      const drafts = [this.draft()];
      while (drafts.length < 2 || (drafts.length < 5 && this.dice.chance(0.5))) drafts.push(this.draft(drafts));
      return this.submit(drafts);
    },
    comment: () => this.edit("comment", `edit ${++this.serial}`),
    priority: () => this.edit("priority", this.dice.below(100)),
    move: () => this.edit("queue", this.dice.pick(Object.keys(LIMITS))),
    hold: () =>
      this.on("hold", async (task) => {
        if (await this.ask("hold", "POST", `/tasks/${task.id}/hold`)) task.frozenAt ??= this.stepsOf(task);
      }),
    release: () => this.on("hold", (task) => this.letGo(task), { frozen: true }),
    delete: () => this.on("hold", (task) => this.delete(task, this.dice.chance(0.5))),
    restart: () => this.on("restart", ({ id }) => this.ask("restart", "POST", `/tasks/${id}/restart`), { old: true }),
    runNow: () => this.on("run", ({ id, plan }) => plan.series && this.ask("run", "POST", `/tasks/${id}/run`)),
    kill: () => this.onRunning("kill"),
    suspend: () => this.onRunning("suspend"),
  };

  async letGo({ id }: { id: string }) {
    const task = this.beliefs.find((each) => each.id === id && each.deleted !== "surely");
    if (task) this.thaw(task);
    await this.ask("release", "POST", `/tasks/${id}/release`);
  }

  /** Rule 1: all that was acknowledged is there, a refusal changed nothing, and a batch is all or none. */
  expectKept(tasks) {
    for (const belief of this.beliefs) {
      const task = tasks.find(({ id }) => id === belief.id);
      this.thaw(belief);
      if (belief.deleted !== "perhaps") expect(task !== undefined, `${belief.plan.key} exists`).toBe(!belief.deleted);
      if (!task) continue;
      for (const [field, values] of Object.entries(belief.values)) expect(values).toContain(task.options[field]);
      expect(task.plan.queue).toBe(task.options.queue);
      expect(task.plan.resources ?? {}).toEqual(task.options.resources ?? {});
    }
    for (const { keys, answer } of this.submissions.filter(({ answer }) => answer !== "yes")) {
      const present = keys.filter((key) => tasks.some(({ plan }) => plan.key === key));
      expect(answer === "no" ? [[]] : [[], keys]).toContainEqual(present);
    }
    for (const { plan } of this.beliefs.filter(({ plan, deleted }) => plan.series && !deleted)) {
      const series = tasks.filter((task) => task.plan.key === plan.key && !task.extra);
      expect(series, `the series ${plan.key}`).toHaveLength(SERIES_RUNS);
    }
  }

  private draft(siblings: { plan: Plan }[] = []) {
    const { dice } = this;
    const key = `K${++this.serial}`;
    const simple = (key: string) => ({
      key,
      queue: dice.pick(Object.keys(LIMITS)),
      load: dice.below(4),
      waits: dice.chance(0.7),
    });
    const plan: Plan = {
      ...simple(key),
      exclusive: dice.chance(0.12),
      fails: dice.chance(0.2) ? 1 + dice.below(2) : 0,
    };
    const more = { comment: "new", priority: dice.below(100), holdExclusive: plan.exclusive && dice.chance(0.5) };
    const sometimes = (rate: number, options: object) => dice.chance(rate) && Object.assign(more, options);
    sometimes(0.4, { retry: { attempts: 2, delay: `${dice.below(3) * 7}s` } });
    sometimes(0.4, { recover: { delay: `${dice.below(2) * 5}s` } });
    sometimes(0.08, { timeout: "40s" });
    sometimes(0.08, { overtime: { after: "30s" } });
    const earlier = dice.chance(0.6) ? dice.pick(siblings) : dice.chance(0.4) && dice.pick(this.beliefs.slice(-8));
    if (earlier) {
      plan.after = [earlier.plan.key];
      Object.assign(more, { flow: { after: [earlier.id ?? earlier.plan.key] } });
    } else if (sometimes(0.2, { schedule: { every: "30 SECOND", maxRuns: SERIES_RUNS, catchUp: true } })) {
      plan.series = true;
      sometimes(0.5, { name: key });
    } else sometimes(0.2, { schedule: { start: new Date(this.belfry.clock.now() + 1000 * dice.below(90)) } });
    plan.resources = someResources(dice);
    if (!plan.exclusive && dice.chance(0.12)) {
      // Either a parent names resources or its children do.
      const own = () => ({
        uncounted: dice.chance(0.5),
        ...(plan.resources ? { shared: { of: key, resources: plan.resources } } : { resources: someResources(dice) }),
      });
      plan.children = [1, 2].map((n) => planned({ ...simple(`${key}.${n}`), ...own() }));
    } else plan.checkpoint = dice.chance(0.2);
    if (!plan.series && dice.chance(0.3) && this.containers-- > 0) plan.inContainer = true;
    return { plan, request: planned(plan, more) };
  }

  private async submit(drafts) {
    const submission = { keys: drafts.map(({ plan }) => plan.key), answer: undefined };
    this.submissions.push(submission);
    const entries = drafts.map(({ plan, request }) => ({ ...request, ref: plan.key }));
    const reply = await (drafts.length === 1
      ? this.ask("submit", "POST", "/tasks", drafts[0].request)
      : this.ask("batch", "POST", "/task-batches", { tasks: entries }));
    if (reply !== undefined) submission.answer = reply ? "yes" : "no";
    for (const [index, { id }] of (reply ? (reply.body.items ?? [reply.body]) : []).entries()) {
      const { plan, request } = drafts[index];
      this.beliefs.push({ id, plan, values: { comment: ["new"], priority: [request.priority], queue: [plan.queue] } });
    }
  }

  private edit(field: keyof Belief["values"], value) {
    return this.on(field, async ({ id, plan, values }) => {
      // A series is kept from overlapping within one queue.
      if (field === "queue" && plan.series) return;
      const before = values[field];
      values[field] = [...before, value];
      const patch = field === "queue" ? this.moveTo(plan, value) : { [field]: value };
      const reply = await this.ask("edit", "PATCH", `/tasks/${id}`, patch);
      if (reply !== undefined) values[field] = reply ? [value] : before;
    });
  }

  /** A move also changes the resources that the task needs. */
  private moveTo(plan: Plan, queue: string) {
    const resources = plan.children ? plan.resources : someResources(this.dice);
    return { ...placed({ ...plan, queue, resources }), resources: { LEDGER: null, CPU: null, ...resources } };
  }

  private async delete(task: Belief, force: boolean) {
    const before = task.deleted;
    task.deleted ??= "perhaps";
    const reply = await this.ask("delete", "DELETE", `/tasks/${task.id}?force=${force}`);
    if (reply !== undefined) task.deleted = reply ? "surely" : before;
    if (reply && !force) task.frozenAt ??= this.stepsOf(task);
  }

  private async on(field: string, act: (task: Belief) => unknown, { frozen = false, old = false } = {}) {
    const known = this.beliefs.filter((task) => task.deleted !== "surely" && (!frozen || task.frozenAt !== undefined));
    const task = this.dice.pick(old ? known : known.slice(-6));
    if (!task || this.busy.has(task.id + field)) return;
    this.busy.add(task.id + field);
    await act(task);
  }

  private async onRunning(verb: string) {
    const id = this.dice.pick([...this.belfry.stage.waiting.keys()]);
    const body = verb === "suspend" ? { until: new Date(this.belfry.clock.now() + 50_000) } : undefined;
    if (id) await this.ask(verb, "POST", `/tasks/${id}/${verb}`, body);
  }

  /** Gives the reply, false for a refusal, and nothing when the function failed. */
  private async ask(move: string, method: string, path: string, body?: unknown) {
    const reply = await this.belfry.request(method, path, body);
    expect(reply.status, JSON.stringify(reply.body)).not.toBe(400);
    if (reply.status >= 400) return reply.status >= 500 ? undefined : false;
    this.acknowledged[move] = (this.acknowledged[move] ?? 0) + 1;
    return reply;
  }

  private stepsOf({ id }: Belief) {
    return this.belfry.stage.visitsOf(id).length;
  }

  private thaw(task: Belief) {
    if (task.frozenAt !== undefined) expect(this.stepsOf(task), `the steps of ${task.plan.key}`).toBe(task.frozenAt);
    task.frozenAt = undefined;
  }
}
