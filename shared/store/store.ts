import { deflateSync, inflateSync } from "node:zlib";
import type { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import type { Instant } from "../calendar/index.js";
import type { Batch } from "../model/batch.js";
import type { BulkAction, BulkTarget } from "../model/bulk-action.js";
import type { StoredKind } from "../model/definitions/kinds.js";
import type { DeferredEvent, Firings, Receipt } from "../model/firing.js";
import { outboxDueAt } from "../model/follow-up.js";
import type { ForecastEntry } from "../model/forecast.js";
import type { InboxState } from "../model/inbox/state.js";
import type { Incidents } from "../model/notify/incidents.js";
import type { ResourceWaiter } from "../model/resources.js";
import type { RunnerShares } from "../model/runner-shares.js";
import { Agenda, onAgenda } from "./agenda.js";
import { DefinitionStore } from "./definitions.js";
import { DeliveryStore } from "./deliveries.js";
import { DocumentStore } from "./documents.js";
import { BackfillStore, type FormerSeries, JobListStore, JobStore } from "./jobs.js";
import { LedgerStore } from "./ledgers.js";
import { LinkStore } from "./links.js";
import { LogStore } from "./log.js";
import { MigrationStore } from "./migrations.js";
import { OfferStore } from "./offers.js";
import { OutputStore } from "./output.js";
import { PageStore } from "./pages.js";
import { QuestionStore } from "./questions.js";
import { RunRecordStore } from "./runs.js";
import { PREFIX, SINGLE_ITEM } from "./schema.js";
import { Table } from "./table.js";
import { TaskStore } from "./tasks.js";

/**
 * An item that exists only to be written conditionally, so that decisions that involve several items happen one at a
 * time.
 */
export interface Guard {
  names?: string[];
}

/**
 * What the last applied manifest said about one entry. It is kept after a series has ended, so that applying the
 * manifest again does not repeat a one-off job.
 */
export interface Applied {
  marks: Record<string, string>;
  digest?: string;
  submits?: number;
}

/** How far the tick has come with work that a release must do once for each task. */
export interface Upgrade {
  /** How many statuses' tasks have been gone through. */
  statuses: number;
  /** The position of the last task that was seen in the next status. */
  after?: string;
}

export interface Store {
  tasks: TaskStore;
  jobs: JobStore;
  jobList: JobListStore;
  formerSeries: DocumentStore<FormerSeries>;
  upgrades: DocumentStore<Upgrade>;
  backfills: BackfillStore;
  backfillDates: PageStore<Instant>;
  bulkActions: DocumentStore<BulkAction>;
  bulkTargets: PageStore<BulkTarget>;
  forecastRuns: PageStore<ForecastEntry>;
  batches: DocumentStore<Batch>;
  guards: DocumentStore<Guard>;
  /** There is one of each, with an empty id. The second is also the guard under which resources are taken. */
  runnerShares: DocumentStore<RunnerShares>;
  resourceWaiters: DocumentStore<{ waiters: ResourceWaiter[] }>;
  /** The times for which each queue has an alarm, by queue. */
  alarmTimes: DocumentStore<{ times: Instant[] }>;
  definitions<K extends StoredKind>(kind: K): DefinitionStore<K>;
  /** Keyed by the trigger's incarnation. */
  firings: DocumentStore<Firings>;
  /** Keyed by the trigger's incarnation, a dot, and a digest of the file's name. */
  receipts: DocumentStore<Receipt>;
  deferredEvents: DocumentStore<DeferredEvent>;
  /** Removes a deleted trigger's firings and receipts. */
  forgetTrigger(incarnation: string): Promise<void>;
  deliveries: DeliveryStore;
  /** Keyed by the id of a series. */
  incidents: DocumentStore<Incidents>;
  /** The events that were posted with an idempotency key, by a digest of the user and the key. */
  posted: DocumentStore<{ fingerprint: string; expiresAt: Instant }>;
  /** Keyed by section/NAME. */
  applied: DocumentStore<Applied>;
  /** Keyed by the connection's name. */
  inboxes: DocumentStore<InboxState>;
  ledgers: LedgerStore;
  agenda: Agenda;
  links: LinkStore;
  log: LogStore;
  runs: RunRecordStore;
  output: OutputStore;
  offers: OfferStore;
  questions(agent: string): QuestionStore;
  migrations: MigrationStore;
}

export function openStore(client: DynamoDBClient, tables: { state: string; output: string }): Store {
  const state = new Table(client, tables.state);
  const output = new Table(client, tables.output);
  const kinds = new Map<StoredKind, unknown>();
  return {
    tasks: new TaskStore(state),
    jobs: new JobStore(state),
    jobList: new JobListStore(state),
    upgrades: new DocumentStore(state, { key: (name) => ({ pk: `${PREFIX.guard}upgrade-${name}`, sk: SINGLE_ITEM }) }),
    backfills: new BackfillStore(state),
    backfillDates: new PageStore(state),
    bulkActions: new DocumentStore(state, {
      key: (id) => ({ pk: PREFIX.action + id, sk: SINGLE_ITEM }),
      indexes: ({ dueAt }, id) => onAgenda(dueAt, id),
    }),
    bulkTargets: new PageStore(state),
    forecastRuns: new PageStore(state),
    formerSeries: new DocumentStore(state, { key: (key) => ({ pk: PREFIX.series + key, sk: SINGLE_ITEM }) }),
    batches: new DocumentStore(state, {
      key: (id) => ({ pk: PREFIX.batch + id, sk: SINGLE_ITEM }),
      indexes: (batch, id) => onAgenda(outboxDueAt(batch), id),
      encode: (json) => deflateSync(json).toString("base64"),
      decode: (text) => inflateSync(Buffer.from(text, "base64")).toString(),
    }),
    guards: new DocumentStore(state, { key: (name) => ({ pk: PREFIX.guard + name, sk: SINGLE_ITEM }) }),
    runnerShares: new DocumentStore(state, { key: () => ({ pk: `${PREFIX.guard}runners`, sk: SINGLE_ITEM }) }),
    resourceWaiters: new DocumentStore(state, { key: () => ({ pk: `${PREFIX.guard}resources`, sk: SINGLE_ITEM }) }),
    alarmTimes: new DocumentStore(state, {
      key: (queue) => ({ pk: `${PREFIX.guard}alarms-${queue}`, sk: SINGLE_ITEM }),
    }),
    definitions<K extends StoredKind>(kind: K): DefinitionStore<K> {
      if (!kinds.has(kind)) kinds.set(kind, new DefinitionStore(state, kind));
      return kinds.get(kind) as DefinitionStore<K>;
    },
    firings: new DocumentStore(state, { key: (id) => ({ pk: PREFIX.trigger + id, sk: SINGLE_ITEM }) }),
    receipts: new DocumentStore(state, { key: (id) => ({ pk: PREFIX.trigger + id.split(".")[0], sk: id }) }),
    deferredEvents: new DocumentStore(state, {
      key: (id) => ({ pk: PREFIX.event + id, sk: SINGLE_ITEM }),
      indexes: ({ since }, id) => onAgenda(since, id),
    }),
    forgetTrigger: (incarnation) => state.deleteRange({ pk: PREFIX.trigger + incarnation }),
    applied: new DocumentStore(state, { key: (key) => ({ pk: PREFIX.applied + key, sk: SINGLE_ITEM }) }),
    deliveries: new DeliveryStore(state),
    incidents: new DocumentStore(state, {
      key: (series) => ({ pk: `${PREFIX.guard}incidents-${series}`, sk: SINGLE_ITEM }),
      indexes: ({ expiresAt }, series) => onAgenda(expiresAt, series),
    }),
    posted: new DocumentStore(state, {
      key: (id) => ({ pk: PREFIX.posted + id, sk: SINGLE_ITEM }),
      indexes: ({ expiresAt }, id) => onAgenda(expiresAt, id),
    }),
    inboxes: new DocumentStore(state, { key: (name) => ({ pk: `${PREFIX.guard}inbox-${name}`, sk: SINGLE_ITEM }) }),
    ledgers: new LedgerStore(state),
    agenda: new Agenda(state),
    links: new LinkStore(state),
    log: new LogStore(state),
    runs: new RunRecordStore(output),
    output: new OutputStore(output),
    offers: new OfferStore(output),
    questions: (agent) => new QuestionStore(output, agent),
    migrations: new MigrationStore(state),
  };
}
