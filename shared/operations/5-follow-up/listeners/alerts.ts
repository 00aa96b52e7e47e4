import { formatInstant } from "../../../calendar/index.js";
import type { Change } from "../../../model/change.js";
import { type Definition, ownerOf } from "../../../model/definitions/kinds.js";
import { type Message, shortened } from "../../../model/notify/index.js";
import { DEFAULT_DESTINATION } from "../../../model/run.js";
import { factsOf } from "../../../model/task/consequences.js";
import { hasEnded, type Task } from "../../../model/task/task.js";
import { collect } from "../../../store/merge.js";
import { mayReceive } from "../../callers.js";
import type { Context } from "../../context.js";

const MAX_OUTPUT_LINE_LENGTH = 300;
/** A failed procedure's output ends in a stack trace and Belfry's last line, which would crowd out its own lines. */
const STACK_FRAME = /^\s+at .*(\)|:\d+)$/;
const FIRST_OR_LAST_LINE = /^== (Ended \d|\S+, task \w+, attempt \d)/;
const EXTRA_LINES_READ = 50;
const ENDS = /^task\.(error|unknown|killed|passed)$/;

/** The task at the top of a step's or a child's ancestors. Any other task is its own. */
export async function topOf({ store }: Context, task: Task): Promise<Task> {
  let top = task;
  while (top.parent !== undefined) {
    const parent = await store.tasks.get(top.parent);
    if (!parent) break;
    top = parent;
  }
  return top;
}

/** If the change is the end of a task that another one caused, returns the change with which that other task ended. */
export async function rootChangeOf({ store }: Context, change: Change): Promise<Change | undefined> {
  const cause = ENDS.test(change.type) ? change.task?.cause : undefined;
  const root = cause ? await store.tasks.get(cause) : undefined;
  if (!root) return undefined;
  // The root may have been restarted or resolved since.
  const attempt = hasEnded(root) && !root.resolution ? root : root.history.at(-1);
  if (attempt?.endedAt === undefined) return undefined;
  const { status, startedAt, endedAt, error } = attempt;
  return {
    ...{ id: `${root.id}-end-${attempt.attempt}`, type: `task.${status}`, by: change.by, subject: root.id },
    at: formatInstant(endedAt),
    task: factsOf({ ...root, status, startedAt, endedAt, error, attempt: attempt.attempt }),
  };
}

/** The console's page for what the change is about. */
export async function linkFor(
  { lookups }: Context,
  { origin }: Definition<"notifications">,
  { task, job }: Pick<Change, "task" | "job">,
): Promise<string | undefined> {
  const base = ((await lookups.ownSettings()).consoleUrl ?? origin)?.replace(/\/+$/, "");
  const page = task ? `/tasks/${task.id}` : job ? `/jobs/${encodeURIComponent(job.series)}` : "/";
  return base && base + page;
}

/** The last lines of output, if the notification asks for them. They are the root's if its owner may see that task. */
export async function outputFor(
  context: Context,
  { spec }: Definition<"notifications">,
  change: Change,
  root: Change | undefined,
): Promise<Message["output"]> {
  const { output } = context.store;
  if (!spec.outputLines) return undefined;
  const id = (root && (await mayReceive(context, ownerOf(spec), root)) ? root : change).task?.id;
  if (id === undefined) return undefined;
  const { lines } = await output.extent(id, DEFAULT_DESTINATION);
  const count = spec.outputLines + EXTRA_LINES_READ;
  const last = await collect(output.lines(id, DEFAULT_DESTINATION, Math.max(0, lines - count)), count);
  const texts = last
    .filter(({ text }) => !STACK_FRAME.test(text) && !FIRST_OR_LAST_LINE.test(text))
    .slice(-spec.outputLines)
    .map(({ text }) => shortened(text, MAX_OUTPUT_LINE_LENGTH));
  return texts.length > 0 ? texts : undefined;
}
