import { type Backfill, backfillDueAt } from "../model/job/backfill.js";
import { type Job, type JobCounts, jobDueAt } from "../model/job/job.js";
import type { JobEntry } from "../model/job/summary.js";
import { onAgenda } from "./agenda.js";
import { DocumentStore } from "./documents.js";
import { type Key, PREFIX, SINGLE_ITEM } from "./schema.js";
import { stamped } from "./stamps.js";
import type { Table } from "./table.js";

/** What format 1 stored for a named or recurring series. It is removed when the series has become a job. */
export interface FormerSeries extends JobCounts {
  /** The name, or the first task's id. */
  key: string;
  id: string;
  sequence: number;
  precreated?: number;
  batch?: string;
}

export class JobStore extends DocumentStore<Job> {
  constructor(table: Table) {
    super(table, {
      key: (id) => ({ pk: PREFIX.job + id, sk: SINGLE_ITEM }),
      indexes: (job, id) => onAgenda(jobDueAt(job), id),
    });
  }
}

const TOTAL: Key = { pk: `${PREFIX.jobList}total`, sk: SINGLE_ITEM };
const DEFAULT_PAGE_SIZE = 2000;

/** The jobs by name. The entries share a partition, so listing them needs no index and never lags. */
export class JobListStore extends DocumentStore<JobEntry> {
  private readonly totals: DocumentStore<{ total?: number }>;

  constructor(table: Table) {
    super(table, { key: (name) => ({ pk: PREFIX.jobList, sk: name }) });
    this.totals = new DocumentStore(table, { key: () => TOTAL });
  }

  /** Yields the entries that are more than a reserved name. */
  async *list(
    after = "",
    pageSize = DEFAULT_PAGE_SIZE,
  ): AsyncGenerator<Required<Pick<JobEntry, "name" | "id" | "summary">>> {
    for await (const item of this.table.query({ pk: PREFIX.jobList, from: after, pageSize })) {
      const { name, id, summary } = this.read(item);
      if (summary && name !== after) yield { name, id, summary };
    }
  }

  /**
   * Returns the number of jobs. It is counted once and stored, unless `forgetTotal` is called meanwhile. A counter
   * could not be kept exact, because it cannot be written together with an entry.
   */
  async total(): Promise<number> {
    const known = await this.totals.get("");
    if (known?.total !== undefined) return known.total;
    let total = 0;
    for await (const _ of this.list()) total++;
    await this.totals.replace("", known, { total });
    return total;
  }

  /** Call this after adding or removing an entry. */
  async forgetTotal(): Promise<void> {
    await this.table.put({ ...TOTAL, stamps: stamped(undefined), doc: "{}" });
  }
}

/** A job's backfills share a partition. The id of each is what `backfillKey` returns. */
export class BackfillStore extends DocumentStore<Backfill> {
  constructor(table: Table) {
    super(table, {
      key: (key) => ({ pk: PREFIX.backfill + key.slice(0, key.indexOf(" ")), sk: key }),
      indexes: (backfill, key) => onAgenda(backfillDueAt(backfill), key),
    });
  }

  async *of(job: string): AsyncGenerator<Backfill, void> {
    for await (const item of this.table.query({ pk: PREFIX.backfill + job })) yield this.read(item);
  }
}
