import type { ReactNode } from "react";
import { navigate } from "wouter/use-browser-location";
import type { Task } from "../../sdk/index.js";
import { Checkbox, DateTimeField, Num } from "../form/fields.js";
import { Variants } from "../form/variants.js";
import { api, messageOf } from "../session/api.js";
import { count, pathTo, shortId, titleOf } from "../text/words.js";
import { ask, perform } from "../ui/ask.js";
import type { IconName } from "../ui/icon.js";
import { toast } from "../ui/toasts.js";

export interface TaskAction {
  label: string;
  done: string;
  icon: IconName;
  applies: (task: Task) => boolean;
  /** What follows from it. An action that has this asks first. */
  effect?: string;
  danger?: boolean;
  /** Offered only for one task at a time, as their times are in that task's zone. */
  fields?: (task: Task) => ReactNode;
  run: (task: Task, answer: object) => Promise<unknown>;
}

export function zoneOf(task: Task): string {
  return task.schedule?.timeZone ?? "UTC";
}

export function isWaiting({ status }: Task): boolean {
  return status === "scheduled" || status === "held";
}

function isUnderWay({ status }: Task): boolean {
  return status === "running" || status === "suspended";
}

function recurs({ schedule = {}, extra }: Task): boolean {
  const { days, rule, cron, every, expression, calendar, window, repeat } = schedule;
  return !extra && Boolean(days ?? rule ?? cron ?? every ?? expression ?? calendar ?? window ?? repeat);
}

export const RESTART: TaskAction = {
  label: "Restart",
  done: "Restarted",
  icon: "restart",
  applies: ({ endedAt }) => endedAt !== null,
  effect:
    "The program runs again as a new attempt. Tasks that follow in a flow are restarted too, unless they opt out.",
  fields: (task) => (
    <>
      <DateTimeField
        path="at"
        label="Start at"
        zone={zoneOf(task)}
        hint="Empty starts it now, for the same date."
        wide
      />
      {task.steps && <Checkbox path="keepSucceeded" label="Keep the steps that succeeded" wide />}
    </>
  ),
  run: ({ id }, answer) => api.tasks.restart(id, answer),
};

export const ACTIONS: TaskAction[] = [
  RESTART,
  {
    label: "Release",
    done: "Released",
    icon: "play",
    applies: ({ status }) => status === "held",
    effect: "A task whose date has gone runs at once.",
    fields: () => <Checkbox path="skipMissed" label="Skip the dates that were missed" wide />,
    run: ({ id }, answer) => api.tasks.release(id, answer),
  },
  {
    label: "Resume",
    done: "Resumed",
    icon: "play",
    applies: (task) => isUnderWay(task) && task.suspension !== null,
    run: ({ id }) => api.tasks.resume(id),
  },
  {
    label: "Run now",
    done: "Started an extra run of",
    icon: "play",
    applies: ({ parent }) => parent === null,
    effect: "This adds an extra run with the same parameters, without the flow. The schedule keeps its dates.",
    async run(task) {
      const { id } = await api.tasks.run(task.id);
      if (location.pathname === pathTo("tasks", task.id)) navigate(pathTo("tasks", id));
    },
  },
  {
    label: "Hold",
    done: "Held",
    icon: "pause",
    applies: ({ status }) => status === "scheduled",
    run: ({ id }) => api.tasks.hold(id),
  },
  {
    label: "Skip",
    done: "Skipped",
    icon: "skip",
    applies: (task) => isWaiting(task) && recurs(task),
    effect: "The task moves on to a later date of its schedule. Skipped dates can be restored while they lie ahead.",
    fields: (task) => (
      <>
        <Variants
          label="How far"
          of={[
            {
              label: "By count",
              paths: ["count"],
              fields: <Num path="count" label="Dates to skip" placeholder="1" wide />,
            },
            {
              label: "Until a time",
              paths: ["until"],
              fields: <DateTimeField path="until" label="Skip all before" zone={zoneOf(task)} required wide />,
            },
          ]}
        />
        {task.schedule?.maxRuns && <Checkbox path="countsTowardMax" label="Count them as runs" usual wide />}
      </>
    ),
    run: ({ id }, answer) => api.tasks.skip(id, answer),
  },
  {
    label: "Restore dates",
    done: "Restored the dates of",
    icon: "restart",
    applies: (task) => isWaiting(task) && task.skipped.some((date) => Date.parse(date) > Date.now()),
    run: ({ id }) => api.tasks.unskip(id),
  },
  {
    label: "Suspend",
    done: "Asked to suspend",
    icon: "pause",
    applies: ({ status, suspension, stopping }) => status === "running" && !suspension && !stopping,
    effect: "A procedure gives its slot back at its next checkpoint, and later goes on from there.",
    fields: (task) => (
      <DateTimeField path="until" label="Until" zone={zoneOf(task)} hint="Empty waits for a resume." wide />
    ),
    run: ({ id }, answer) => api.tasks.suspend(id, answer),
  },
  {
    label: "Kill",
    done: "Sent the kill to",
    icon: "stop",
    danger: true,
    applies: (task) => isUnderWay(task) && !task.stopping,
    effect: "The program is signalled and then ended, along with its children. Work that it has done is not undone.",
    run: ({ id }) => api.tasks.kill(id),
  },
  {
    label: "Delete",
    done: "Deleted",
    icon: "trash",
    danger: true,
    applies: (task) => !isUnderWay(task),
    effect: "Output and children go too, and this cannot be undone. Deleting a waiting task ends its series.",
    fields: ({ schedule }) => schedule?.precreate && <Checkbox path="following" label="Also the later tasks" wide />,
    async run({ id }, answer) {
      await api.tasks.delete(id, answer);
      if (location.pathname === pathTo("tasks", id)) navigate("/tasks", { replace: true });
    },
  },
];

export function runAction(
  { label, done, effect, danger, fields, run }: TaskAction,
  task: Task,
): Promise<void> | undefined {
  const news = `${done} ${titleOf(task)}.`;
  if (!effect) return perform(run(task, {}), news);
  const title = `${label}: ${titleOf(task)}`;
  ask({
    title,
    text: effect,
    fields: fields?.(task),
    confirm: label,
    danger,
    run: (answer) => run(task, answer).then(() => news),
  });
}

/** One refusal does not stop the rest. `onDone` gets the ids of the tasks that were refused. */
export function actOnAll(action: TaskAction, tasks: Task[], onDone: (refused: string[]) => void): void {
  ask({
    title: `${action.label}: ${count(tasks.length, "task")}`,
    text: action.effect,
    confirm: action.label,
    danger: action.danger,
    async run() {
      const refused = new Map<string, string>();
      for (const task of tasks) {
        await action.run(task, {}).catch((error) => refused.set(task.id, `${shortId(task.id)}: ${messageOf(error)}`));
      }
      onDone([...refused.keys()]);
      const [first] = refused.values();
      if (first) toast(`${count(refused.size, "task")} refused, and still selected. ${first}`, "red");
      return refused.size < tasks.length ? `${action.done} ${count(tasks.length - refused.size, "task")}.` : undefined;
    },
  });
}
