import { BelfryError, conflict, invalid } from "../../model/errors.js";
import { derivedId, randomId } from "../../model/ids.js";
import { inFlowOrder } from "../../model/task/flow.js";
import type { BatchEntry } from "../../model/task/requests.js";
import { seriesOf, type Task } from "../../model/task/task.js";
import { withCause } from "../../time/with-cause.js";
import { createTask } from "../5-follow-up/change-task.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import { resumeBatch, writeBatch } from "../5-follow-up/write-batch.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { draftTasks } from "../tasks/draft.js";
import { copyFlow } from "./copy-flow.js";
import { reserveName } from "./reserve-name.js";

const MAX_SUBMISSION_TASKS = 2000;

export interface Submission {
  /** One task for each entry, in the order of the entries. */
  tasks: Task[];
  created: boolean;
}

export interface SubmitOptions {
  lookups?: Lookups;
  parent?: Task;
  /** The path of the entries in the request body, which error messages quote. */
  path?: string;
}

/**
 * Submits all of the entries or none of them. If the request has an idempotency key, the task ids are derived from it,
 * so a repeated request finds the tasks that the first one created.
 */
export async function submit(
  request: Request,
  entries: BatchEntry[],
  options: SubmitOptions = {},
): Promise<Submission> {
  const { store, caller, idempotencyKey: key } = request;
  const id = key === undefined ? randomId() : derivedId(caller.name, key);
  const ids = entries.map((_, index) => idInSubmission(id, index));
  const fingerprint = key === undefined ? undefined : await request.vault.digest(entries);

  let written = key === undefined ? undefined : await earlierSubmission(request, id, ids);
  if (!written) {
    const tasks = await draftAll(request, entries, id, options);
    written = await commit(
      request,
      id,
      tasks.map((task) => ({ ...task, fingerprint })),
      options.path,
    );
  }
  const { tasks, created } = written;
  checkReplay(tasks[0], fingerprint);
  if (!written.inBatch) return { tasks, created };
  await flushOutbox(request);
  const known = [...(await store.tasks.getMany(ids)), ...tasks];
  return { tasks: ids.flatMap((wanted) => known.find((task) => task.id === wanted) ?? []), created };
}

function idInSubmission(submission: string, index: number): string {
  return derivedId(submission, index);
}

export function checkReplay(task: Task | undefined, fingerprint: string | undefined): void {
  if (task?.fingerprint !== fingerprint)
    throw conflict("idempotency-key-reused", "This Idempotency-Key was used for a different request.");
  if (task?.deletedAt !== undefined)
    throw conflict("idempotency-key-reused", `This Idempotency-Key made task ${task.id}, which has been deleted.`);
}

type Written = Submission & { inBatch: boolean };

async function earlierSubmission(request: Request, id: string, ids: string[]): Promise<Written | undefined> {
  const batch = await request.store.batches.get(id);
  if (batch) return { tasks: resumeBatch(request, batch).tasks, created: false, inBatch: true };
  const tasks = await request.store.tasks.getMany(ids);
  return tasks.length > 0 ? { tasks, created: false, inBatch: false } : undefined;
}

async function commit(request: Request, id: string, tasks: Task[], path: string | undefined): Promise<Written> {
  const [only] = tasks;
  if (only && tasks.length === 1 && only.name === undefined) {
    const { task, created } = await createTask(request, only, { type: "task.submitted", by: request.caller.name });
    return { tasks: [task], created, inBatch: false };
  }
  for (const first of tasks.filter(({ name, sequence }) => name !== undefined && sequence === 1)) {
    const entry = { name: seriesOf(first), id: first.series, batch: id };
    await atEntry(path, first.order ?? 0, () => reserveName(request, entry));
  }
  const { batch, created } = await writeBatch(request, { id, tasks });
  return { tasks: batch.tasks, created, inBatch: true };
}

async function draftAll(
  request: Request,
  entries: BatchEntry[],
  submission: string,
  options: SubmitOptions,
): Promise<Task[]> {
  const { lookups = new Lookups(request.store), parent, path } = options;
  const now = request.clock.now();
  const labels = labelsOf(entries, submission, path);
  const nodes = entries.map(({ ref: _, ...entry }, index) => {
    const after = entry.flow?.after.map((reference) => labels.get(reference.toUpperCase()) ?? reference) ?? [];
    return {
      id: idInSubmission(submission, index),
      after,
      index,
      entry: { ...entry, flow: entry.flow && { ...entry.flow, after } },
    };
  });

  const tasks: Task[] = [];
  for (const { id, entry, index } of inFlowOrder(nodes, (node) => (path ? `${path}.${node.index}.` : ""))) {
    const drafting = { id, now, lookups, siblings: tasks, parent };
    await atEntry(path, index, async () => {
      const series = await draftTasks(request, entry, drafting);
      tasks.push(...series.map((task) => ({ ...task, order: index || undefined })));
      if (entry.copyFlowFrom) tasks.push(...(await copyFlow(request, entry.copyFlowFrom, series[0], drafting)));
    });
    if (tasks.length > MAX_SUBMISSION_TASKS) {
      throw new BelfryError(413, "too-large", `One request can create at most ${MAX_SUBMISSION_TASKS} tasks.`);
    }
  }
  return tasks;
}

/** Maps each ref and series name, by which entries can refer to each other, to the id of its task. */
function labelsOf(entries: BatchEntry[], submission: string, path: string | undefined): Map<string, string> {
  const labels = new Map<string, string>();
  for (const [index, { ref, name }] of entries.entries()) {
    for (const label of new Set([ref?.toUpperCase(), name].filter((each) => each !== undefined))) {
      if (labels.has(label)) throw invalid(`${path}.${index}`, `Two tasks in the batch are called ${label}.`);
      labels.set(label, idInSubmission(submission, index));
    }
  }
  return labels;
}

/** Runs `work`. If the request is a batch, a BelfryError from `work` gets the path of the entry that caused it. */
async function atEntry(path: string | undefined, index: number, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    throw path !== undefined && error instanceof BelfryError
      ? withCause(within(`${path}.${index}`, error), error)
      : error;
  }
}

function within(path: string, { status, code, detail, fields }: BelfryError): BelfryError {
  const placed = fields.map((field) => ({ ...field, path: `${path}.${field.path}` }));
  return new BelfryError(status, code, `${path}: ${detail}`, placed.length > 0 ? placed : [{ path, detail }]);
}
