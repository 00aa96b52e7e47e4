import type { Instant } from "../calendar/index.js";
import { rankOf } from "../model/admission.js";
import type { Status } from "../model/task/status.js";
import { asOfOf, seriesOf, type Task } from "../model/task/task.js";
import { agendaTimeOf, dueAt } from "../model/task/timing.js";
import { onAgenda } from "./agenda.js";
import { DocumentStore } from "./documents.js";
import { collect, merge } from "./merge.js";
import { AFTER_ALL, fromSortable, PREFIX, SINGLE_ITEM, sortable } from "./schema.js";
import { attributeOf, type Item, type Table } from "./table.js";

export interface DueEntry {
  id: string;
  rank: number;
  at: Instant;
}

export type TaskSet = { statuses: readonly Status[] } | { script: string } | { series: string[] } | { parent: string };

export interface ListOptions {
  from?: Instant;
  to?: Instant;
  descending?: boolean;
  /** The position of the last entry that was seen. */
  after?: string;
  pageSize?: number;
}

export interface ListEntry {
  id: string;
  position: string;
  /** The queue is undefined when tasks are listed by series or by parent. */
  queue: string | undefined;
}

const RANK_DIGITS = 3;

function rankKey(rank: number): string {
  return String(rank).padStart(RANK_DIGITS, "0");
}

function dueKeys(task: Task): { duePk?: string; dueSk?: string } {
  const at = dueAt(task);
  return at === undefined
    ? {}
    : {
        duePk: task.options.queue,
        dueSk:
          rankKey(rankOf(task)) +
          sortable(at) +
          sortable(task.createdAt) +
          String(task.order ?? 0).padStart(3, "0") +
          task.id,
      };
}

function listPositionOf(task: Task): string {
  return sortable(asOfOf(task)) + task.id;
}

function indexesOf(task: Task): Record<string, string | undefined> {
  const working = { ...dueKeys(task), ...onAgenda(agendaTimeOf(task), task.id) };
  if (task.deletedAt !== undefined) return working;
  const position = listPositionOf(task);
  return {
    ...working,
    queue: task.options.queue,
    ...{ statusPk: task.status, statusSk: position },
    ...{ scriptPk: task.script, scriptSk: position },
    ...{ familyPk: task.parent ? `parent ${task.parent}` : `series ${seriesOf(task)}`, familySk: position },
  };
}

function idOf({ pk }: Item): string {
  return pk.slice(PREFIX.task.length);
}

export class TaskStore extends DocumentStore<Task> {
  constructor(table: Table) {
    super(table, { key: (id) => ({ pk: PREFIX.task + id, sk: SINGLE_ITEM }), indexes: indexesOf });
  }

  /**
   * Lists a queue's tasks in the order of admission. For each rank it lists the tasks that are due, and then the first
   * one that is not due yet, with a second if they are due at the same time. It skips the rest of that rank, so the
   * cost does not depend on how many tasks are scheduled for later.
   */
  async *due(
    queue: string,
    now: Instant,
    ranks: { from?: number; below?: number },
    pageSize: number,
  ): AsyncGenerator<DueEntry, void> {
    const to = ranks.below === undefined ? undefined : rankKey(ranks.below);
    let from: string | undefined = rankKey(ranks.from ?? 0);
    while (from !== undefined) {
      const items = this.table.query({ index: "due", pk: queue, from, to, pageSize });
      from = undefined;
      let ahead: { rank: number; at: Instant; seen: number } | undefined;
      for await (const item of items) {
        const key = attributeOf(item, "dueSk");
        const entry = {
          id: idOf(item),
          rank: Number(key.slice(0, RANK_DIGITS)),
          at: fromSortable(key.slice(RANK_DIGITS)),
        };
        if (ahead?.rank !== entry.rank) {
          yield entry;
          ahead = entry.at > now ? { rank: entry.rank, at: entry.at, seen: 1 } : undefined;
          continue;
        }
        if (ahead.seen === 1 && entry.at === ahead.at) yield entry;
        if (++ahead.seen >= pageSize / 2) {
          from = rankKey(entry.rank + 1);
          break;
        }
      }
    }
  }

  /** Whether the index of due tasks already lists the task with its current rank and time. */
  async isListedAsDue(task: Task): Promise<boolean> {
    const { duePk, dueSk } = dueKeys(task);
    return (
      duePk !== undefined && (await this.table.first({ index: "due", pk: duePk, from: dueSk, to: dueSk })) !== undefined
    );
  }

  /** Lists tasks in order of their run time. */
  async *list(
    set: TaskSet,
    { from, to, descending, after, pageSize = 100 }: ListOptions = {},
  ): AsyncGenerator<ListEntry, void> {
    const [index, keys] = partitionsOf(set);
    const lowest = [from === undefined ? "" : sortable(from), descending ? "" : (after ?? "")].sort()[1];
    const highest = [
      to === undefined ? AFTER_ALL : sortable(to) + AFTER_ALL,
      descending ? (after ?? AFTER_ALL) : AFTER_ALL,
    ].sort()[0];
    const positionOf = (item: Item): string => attributeOf(item, `${index}Sk`);
    const sources = keys.map((pk) => this.table.query({ index, pk, from: lowest, to: highest, descending, pageSize }));
    for await (const item of merge(sources, (a, b) => positionOf(a) < positionOf(b) !== Boolean(descending))) {
      if (positionOf(item) !== after) yield { id: idOf(item), position: positionOf(item), queue: item.queue };
    }
  }

  /** As `list`, but for a few tasks that no index sets apart. It reads them all. */
  async *listAmong(
    ids: AsyncIterable<string>,
    { from = Number.NEGATIVE_INFINITY, to = Number.POSITIVE_INFINITY, descending, after }: ListOptions,
  ): AsyncGenerator<ListEntry, void> {
    const isBefore = (a: string, b: string): boolean => (descending ? a > b : a < b);
    yield* (await this.getMany(await collect(ids)))
      .filter((task) => asOfOf(task) >= from && asOfOf(task) <= to)
      .map((task) => ({ id: task.id, position: listPositionOf(task), queue: task.options.queue }))
      .filter(({ position }) => after === undefined || isBefore(after, position))
      .sort((a, b) => (isBefore(a.position, b.position) ? -1 : 1));
  }
}

function partitionsOf(set: TaskSet): ["status" | "script" | "family", readonly string[]] {
  if ("statuses" in set) return ["status", set.statuses];
  if ("script" in set) return ["script", [set.script]];
  return ["family", "series" in set ? set.series.map((name) => `series ${name}`) : [`parent ${set.parent}`]];
}
