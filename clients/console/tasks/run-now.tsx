import type { ReactNode } from "react";
import { navigate } from "wouter/use-browser-location";
import type { BodyInputOf } from "../../../shared/model/api/endpoints.js";
import type { Task } from "../../sdk/index.js";
import { DryRun } from "../form/dry-run.js";
import { Checkbox, DateTimeField } from "../form/fields.js";
import { useForm } from "../form/form.js";
import { api } from "../session/api.js";
import { useDefinition } from "../session/reads.js";
import { ParameterInputs } from "../submit/parameter-fields.js";
import { pathTo, scriptOf, titleOf } from "../text/words.js";
import { ask } from "../ui/ask.js";
import { zoneOf } from "./status.js";
import { WouldRun } from "./values.js";

type Answer = Omit<BodyInputOf<"runJob">, "dryRun">;

/** A job, or a task of which another run is wanted. */
interface Runnable {
  title: string;
  script: string;
  zone: string;
  /** Whether the followers run unless the user says otherwise. Without this, they are not offered. */
  followers?: boolean;
  dryRun: (answer: Answer) => Promise<{ items: Task[] }>;
  run: (answer: Answer) => Promise<Task>;
}

export function askToRun(target: Runnable): void {
  ask<Answer>({
    title: `Run now: ${target.title}`,
    text: "This adds an extra run, and the schedule keeps its dates. Fill in only the values that you want to change.",
    // The date is fixed here, so that defaults which depend on it cannot change between the dry run and the run.
    initial: { asOf: new Date().toISOString().replace(/\.\d+/, ""), followers: target.followers },
    fields: <Fields {...target} />,
    confirm: "Run now",
    async run(answer) {
      navigate(pathTo("tasks", (await target.run(answer)).id));
      return `Started an extra run of ${target.title}.`;
    },
  });
}

export function askToRunTask(task: Task): void {
  askToRun({
    title: titleOf(task),
    script: scriptOf(task),
    zone: zoneOf(task),
    dryRun: (answer) => api.tasks.run(task.id, { ...answer, dryRun: true }),
    run: (answer) => api.tasks.run(task.id, answer),
  });
}

function Fields({ title, script: name, zone, followers, dryRun }: Runnable): ReactNode {
  const script = useDefinition("scripts", name).data;
  const { get } = useForm();
  const request = { asOf: get("asOf"), parameters: get("parameters"), followers: get("followers") } as Answer;
  return (
    <>
      <DateTimeField path="asOf" label="Business date" zone={zone} required wide />
      {script && <ParameterInputs script={script} zone={zone} isOptional overrides />}
      {followers !== undefined && <Checkbox path="followers" label="Also run the jobs that follow it" wide />}
      <DryRun title="Will run" name={["run", title]} request={request} send={dryRun}>
        {({ items }) => <WouldRun tasks={items} zone={zone} />}
      </DryRun>
    </>
  );
}
