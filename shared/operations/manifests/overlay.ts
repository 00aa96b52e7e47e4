import type { Definition, StoredKind } from "../../model/definitions/kinds.js";
import { type Job, nameOf, newJob } from "../../model/job/job.js";
import type { JobEntry } from "../../model/job/summary.js";
import type { Task } from "../../model/task/task.js";
import type { Store } from "../../store/store.js";

function overriding<Base extends object>(base: Base, methods: Partial<Base>): Base {
  return Object.assign(Object.create(base) as Base, methods);
}

/** The store as it would be after the entries checked so far. The real validators can read it; nothing is written. */
export class Overlay {
  readonly store: Store;
  private readonly definitions = new Map<string, Promise<unknown>>();
  private readonly tasks = new Map<string, Task>();
  private readonly jobs = new Map<string, Job>();
  private readonly jobList = new Map<string, JobEntry>();

  constructor(real: Store) {
    this.store = {
      ...real,
      tasks: overriding(real.tasks, { get: async (id) => this.tasks.get(id) ?? real.tasks.get(id) }),
      jobs: overriding(real.jobs, { get: async (id) => this.jobs.get(id) ?? real.jobs.get(id) }),
      jobList: overriding(real.jobList, { get: async (name) => this.jobList.get(name) ?? real.jobList.get(name) }),
      definitions: <K extends StoredKind>(kind: K) =>
        overriding(real.definitions(kind), {
          find: (name) => {
            const found = this.definitions.get(`${kind}/${name}`) ?? real.definitions(kind).find(name);
            this.definitions.set(`${kind}/${name}`, found);
            return found as Promise<Definition<K> | undefined>;
          },
        }),
    };
  }

  define(definition: Definition): void {
    this.definitions.set(`${definition.kind}/${definition.name}`, Promise.resolve(definition));
  }

  add(job: Job, first: Task | undefined): void {
    if (first) this.tasks.set(first.id, first);
    this.jobs.set(job.id, job);
    this.jobList.set(nameOf(job), { name: nameOf(job), id: job.id });
  }

  addSeries(first: Task): void {
    const { script, owner, anchor, recurring, parameters, createdAt } = first;
    const definition = { script, owner, anchor, recurring, parameters, options: { ...first.options, flow: undefined } };
    this.add({ ...newJob(first.series, first.name, definition, createdAt), sequence: 1 }, first);
  }
}
