import type { ReactNode } from "react";
import type { Task } from "../../sdk/index.js";
import { changedValues } from "../form/draft.js";
import { DryRun } from "../form/dry-run.js";
import { Checkbox, DateTimeField } from "../form/fields.js";
import { fieldFault, useForm } from "../form/form.js";
import { api } from "../session/api.js";
import { useDefinition } from "../session/reads.js";
import { ParameterInputs } from "../submit/parameter-fields.js";
import { count, scriptOf, titleOf } from "../text/words.js";
import { ask } from "../ui/ask.js";
import { Notice } from "../ui/layout.js";
import { Time } from "../ui/time.js";
import type { OnDone } from "./for-each.js";
import { waitsForRetry, zoneOf } from "./status.js";
import { WouldRun } from "./values.js";

interface Answer {
  parameters?: Task["parameters"];
  at?: string;
  keepSucceeded?: boolean;
  /** The user has read the warnings. */
  anyway?: boolean;
}

interface Plan {
  items: Task[];
  warnings: { detail: string }[];
}

export function askToRestart(task: Task, fromStep?: string): void {
  const zone = zoneOf(task);
  const [label, done] = waitsForRetry(task) ? ["Retry now", "Retried"] : ["Restart", "Restarted"];
  ask<Answer>({
    title: fromStep ? `Restart from ${fromStep}` : `${label}: ${titleOf(task)}`,
    text: (
      <>
        It runs again for its business date,{" "}
        <strong>
          <Time at={task.asOf} zone={zone} />
        </strong>
        .{" "}
        {fromStep
          ? "Steps before this one that succeeded stay so."
          : "A value that you change holds for this task only."}
      </>
    ),
    initial: { parameters: task.parameters },
    fields: <Fields task={task} fromStep={fromStep} />,
    confirm: label,
    async run({ anyway, parameters, ...rest }) {
      const request = { ...rest, fromStep, parameters: changedValues(task.parameters, parameters) };
      if (!anyway) refuseWarnings(await api.tasks.restart(task.id, { ...request, dryRun: true }));
      await api.tasks.restart(task.id, request);
      return `${done} ${titleOf(task)}.`;
    },
  });
}

function Fields({ task, fromStep }: { task: Task; fromStep?: string }): ReactNode {
  const script = useDefinition("scripts", scriptOf(task)).data;
  const parameters = changedValues(task.parameters, useForm().get("parameters") as Answer["parameters"]);
  const zone = zoneOf(task);
  return (
    <>
      {script && task.parent === null && <ParameterInputs script={script} zone={zone} isOptional overrides />}
      {task.endedAt && <DateTimeField path="at" label="Start at" zone={zone} hint="Empty starts it now." wide />}
      {task.steps && !fromStep && <Checkbox path="keepSucceeded" label="Keep the steps that succeeded" wide />}
      <DryRun
        title="Will run again"
        name={["restart", task.id]}
        request={{ parameters, fromStep }}
        send={(request) => api.tasks.restart(task.id, { ...request, dryRun: true })}
      >
        {(plan) => <Planned {...plan} zone={zone} />}
      </DryRun>
    </>
  );
}

function Planned({ items, warnings, zone }: Plan & { zone?: string }): ReactNode {
  return (
    <>
      <WouldRun tasks={items} zone={zone} />
      {[...new Set(warnings.map(({ detail }) => detail))].map((detail) => (
        <Notice key={detail} tone="amber">
          {detail}
        </Notice>
      ))}
      {warnings.length > 0 && <Checkbox path="anyway" label="Restart anyway" />}
    </>
  );
}

function refuseWarnings({ warnings }: Plan): void {
  if (warnings.length > 0) throw fieldFault("anyway", "Read the warning, and tick “Restart anyway” to go on.");
}

/** The server restarts only the roots of the selection, so that no follower runs before what it follows. */
export function askToRestartMany(tasks: Task[], onDone: OnDone): void {
  const request = { action: "restart" as const, ids: tasks.map(({ id }) => id) };
  ask<Answer>({
    title: `Restart: ${count(tasks.length, "task")}`,
    text: "Each keeps its business date and its values. A task that follows another of them runs after it.",
    fields: (
      <DryRun title="Will run again" name={["restart-many"]} request={request} send={planMany}>
        {(plan) => <Planned {...plan} />}
      </DryRun>
    ),
    confirm: "Restart",
    async run({ anyway }) {
      if (!anyway) refuseWarnings(await planMany(request));
      const reply = await api.tasks.act(request);
      onDone([]);
      return `Restarted ${count(reply.count, "task")}, with any followers.`;
    },
  });
}

/** A dry run of many names only the tasks to restart. Their followers and warnings come from a dry run of each. */
async function planMany(request: { action: "restart"; ids: string[] }): Promise<Plan> {
  const { items: ids } = await api.tasks.act({ ...request, dryRun: true });
  const plans = await Promise.all(ids.map((id) => api.tasks.restart(id, { dryRun: true })));
  const tasks = new Map(plans.flatMap(({ items }) => items).map((task) => [task.id, task]));
  const waitsForAnother = ({ items: [task] }: Plan): boolean => task?.flow?.after.some((id) => tasks.has(id)) ?? false;
  return {
    items: [...tasks.values()],
    warnings: plans.flatMap((plan) => (waitsForAnother(plan) ? [] : plan.warnings)),
  };
}
