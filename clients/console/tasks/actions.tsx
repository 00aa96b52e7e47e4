import type { ReactNode } from "react";
import { navigate } from "wouter/use-browser-location";
import type { BodyInputOf } from "../../../shared/model/api/endpoints.js";
import type { Task } from "../../sdk/index.js";
import { Checkbox, Choice, DateTimeField, Num, optionsOf, Text } from "../form/fields.js";
import { Variants } from "../form/variants.js";
import { api } from "../session/api.js";
import { count, pathTo, titleOf } from "../text/words.js";
import { ask, perform } from "../ui/ask.js";
import type { IconName } from "../ui/icon.js";
import { forEachTask, type OnDone } from "./for-each.js";
import { askToHoldMany, askToReleaseMany } from "./hold-many.js";
import { askToRestart, askToRestartMany } from "./restart.js";
import { askToRunTask } from "./run-now.js";
import { isUnderWay, isWaiting, recurs, waitsForRetry, zoneOf } from "./status.js";

export interface TaskAction {
  label: string;
  icon: IconName;
  danger?: boolean;
  applies: (task: Task) => boolean;
  one: (task: Task) => unknown;
  /** Without this, the action is not offered for a selection. */
  many?: (tasks: Task[], onDone: OnDone) => unknown;
}

/** An action that is one request for each task. */
interface Plain extends Pick<TaskAction, "label" | "danger"> {
  done: string;
  /** What follows from it. An action that has this asks first. */
  effect?: string;
  /** Offered only for one task at a time, as their times are in that task's zone. */
  fields?: (task: Task) => ReactNode;
  run: (task: Task, answer: object) => Promise<unknown>;
}

function plain(action: Plain & Omit<TaskAction, "one">): TaskAction {
  return {
    one: (task) => askForOne(action, task),
    many: (tasks, onDone) => askForEach(action, tasks, onDone),
    ...action,
  };
}

export const RESTART: TaskAction = {
  label: "Restart",
  icon: "restart",
  applies: ({ endedAt }) => endedAt !== null,
  one: (task) => askToRestart(task),
  many: askToRestartMany,
};

export const ACTIONS: TaskAction[] = [
  RESTART,
  { ...RESTART, label: "Retry now", applies: waitsForRetry },
  plain({
    label: "Give up",
    done: "Gave up",
    icon: "stop",
    danger: true,
    applies: waitsForRetry,
    effect: "No further attempt is made, and the task ends as killed. Its job goes on with the next date.",
    run: ({ id }) => api.tasks.kill(id),
  }),
  {
    label: "Resolve",
    icon: "finished",
    applies: (task) => task.endedAt !== null || waitsForRetry(task),
    one: askToResolve,
  },
  {
    label: "Acknowledge",
    icon: "tick",
    applies: ({ status, acknowledged }) => ["error", "unknown", "killed"].includes(status) && !acknowledged,
    one: (task) => askToAcknowledge(titleOf(task), [task]),
    many: (tasks, onDone) => askToAcknowledge(count(tasks.length, "task"), tasks, onDone),
  },
  plain({
    label: "Release",
    done: "Released",
    icon: "play",
    applies: ({ status }) => status === "held",
    effect: "A task whose date has gone runs at once.",
    fields: () => <Checkbox path="skipMissed" label="Skip the dates that were missed" wide />,
    run: ({ id }, answer) => api.tasks.release(id, answer),
    many: askToReleaseMany,
  }),
  plain({
    label: "Resume",
    done: "Resumed",
    icon: "play",
    applies: (task) => isUnderWay(task) && task.suspension !== null,
    run: ({ id }) => api.tasks.resume(id),
  }),
  {
    label: "Run now",
    icon: "play",
    applies: ({ parent }) => parent === null,
    one: askToRunTask,
    many: (tasks, onDone) =>
      askForEach(
        {
          label: "Run now",
          done: "Started an extra run of",
          effect:
            "Each gets an extra run, without its flow. Values that were given stay, and defaults are worked out for now.",
          run: ({ id }) => api.tasks.run(id),
        },
        tasks,
        onDone,
      ),
  },
  plain({
    label: "Hold",
    done: "Held",
    icon: "pause",
    applies: ({ status }) => status === "scheduled",
    run: ({ id }) => api.tasks.hold(id),
    many: askToHoldMany,
  }),
  plain({
    label: "Skip",
    done: "Skipped",
    icon: "skip",
    applies: (task) => isWaiting(task) && task.attempt === 1 && recurs(task),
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
  }),
  plain({
    label: "Restore dates",
    done: "Restored the dates of",
    icon: "restart",
    applies: (task) => isWaiting(task) && task.skipped.some((date) => Date.parse(date) > Date.now()),
    run: ({ id }) => api.tasks.unskip(id),
  }),
  plain({
    label: "Suspend",
    done: "Asked to suspend",
    icon: "pause",
    applies: ({ status, suspension, stopping }) => status === "running" && !suspension && !stopping,
    effect: "A procedure gives its slot back at its next checkpoint, and later goes on from there.",
    fields: (task) => (
      <DateTimeField path="until" label="Until" zone={zoneOf(task)} hint="Empty waits for a resume." wide />
    ),
    run: ({ id }, answer) => api.tasks.suspend(id, answer),
  }),
  plain({
    label: "Kill",
    done: "Sent the kill to",
    icon: "stop",
    danger: true,
    applies: (task) => isUnderWay(task) && !task.stopping,
    effect: "The program is signalled and then ended, along with its children. Work that it has done is not undone.",
    run: ({ id }) => api.tasks.kill(id),
  }),
  plain({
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
  }),
];

function askToResolve(task: Task): void {
  const results = ["finished", "error", "passed"].filter((status) => status !== task.status);
  ask<BodyInputOf<"resolveTask">>({
    title: `Resolve: ${titleOf(task)}`,
    text: "This records the true result without running the task. Its followers then act on that result.",
    fields: (
      <>
        <Choice path="status" label="True result" options={optionsOf(...results)} required wide />
        <Text
          path="note"
          label="Note"
          hint="What you checked. It goes into the log with your name."
          rows={3}
          required
        />
      </>
    ),
    confirm: "Resolve",
    run: (answer) => api.tasks.resolve(task.id, answer).then(() => `Resolved ${titleOf(task)} as ${answer.status}.`),
  });
}

function askToAcknowledge(what: string, tasks: Task[], onDone?: OnDone): void {
  ask<{ note?: string }>({
    title: `Acknowledge: ${what}`,
    text: "A failure leaves the overview, along with the failures that it caused. Its status stays as it is.",
    fields: <Text path="note" label="Note" wide />,
    confirm: "Acknowledge",
    async run({ note }) {
      await api.tasks.act({ action: "acknowledge", ids: tasks.map(({ id }) => id), note });
      onDone?.([]);
      return `Acknowledged ${what}.`;
    },
  });
}

function askForOne({ label, done, effect, danger, fields, run }: Plain, task: Task): Promise<void> | undefined {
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

function askForEach({ label, done, effect, danger, run }: Plain, tasks: Task[], onDone: OnDone): void {
  ask({
    title: `${label}: ${count(tasks.length, "task")}`,
    text: effect,
    confirm: label,
    danger,
    async run() {
      const changed = await forEachTask(tasks, (task) => run(task, {}), onDone);
      return changed > 0 ? `${done} ${count(changed, "task")}.` : undefined;
    },
  });
}
