import { type ReactNode, useState } from "react";
import { Link } from "wouter";
import type { StepChange } from "../../../shared/model/definitions/chain.js";
import type { StepView } from "../../../shared/model/run.js";
import type { Definition, Task } from "../../sdk/index.js";
import { draftPatch } from "../form/draft.js";
import { Checkbox, Choice, Num, type Option } from "../form/fields.js";
import { api } from "../session/api.js";
import { askToRestart } from "../tasks/restart.js";
import { inWords, pathTo } from "../text/words.js";
import { ask } from "../ui/ask.js";
import type { Tone } from "../ui/badge.js";
import { Button } from "../ui/button.js";
import type { IconName } from "../ui/icon.js";
import { Card } from "../ui/layout.js";
import { chainEdges } from "./chain-edges.js";
import { Graph, type Node } from "./graph.js";

const LOOKS: Record<StepView["state"], [Tone, IconName]> = {
  NOT_STARTED: ["grey", "idle"],
  SCHEDULED: ["grey", "scheduled"],
  RUNNING: ["blue", "running"],
  PAUSED: ["amber", "held"],
  SUCCEEDED: ["green", "finished"],
  FAILED: ["red", "error"],
  STOPPED: ["pink", "killed"],
  STALLED: ["orange", "unknown"],
};

const STATES: Option[] = [
  ["RUNNING", "Start it now"],
  ["NOT_STARTED", "Mark as not started"],
  ["SUCCEEDED", "Mark as succeeded"],
  ["FAILED", "Mark as failed"],
  ["STOPPED", "Mark as stopped"],
];

function nodeOf({ name, state, errorCode }: Pick<StepView, "name" | "state" | "errorCode">): Node {
  const [tone, icon] = LOOKS[state];
  return { id: name, title: name, note: inWords(state) + (errorCode ? ` · code ${errorCode}` : ""), tone, icon };
}

function change({ id }: Task, { name, skip, pause, pauseBefore }: StepView): void {
  const initial = { skip, pause, pauseBefore };
  ask<StepChange>({
    title: `Change step ${name}`,
    text: "This holds for this run only. The rules are evaluated again at once.",
    initial,
    fields: (
      <>
        <Choice path="state" label="State" placeholder="Leave as it is" options={STATES} />
        <Num path="errorCode" label="Error code" hint="When marking it as failed." />
        <Checkbox path="skip" label="Skip it" wide />
        <Checkbox path="pauseBefore" label="Pause before it runs" wide />
        <Checkbox path="pause" label="Pause after it has run" wide />
      </>
    ),
    confirm: "Change",
    async run(answer) {
      await api.call("changeStep", { path: { id, step: name }, body: draftPatch(initial, answer) });
      return `Changed step ${name}.`;
    },
  });
}

export function ChainGraph({
  task,
  script,
  mayAct,
}: {
  task: Task;
  script?: Definition<"scripts">;
  mayAct: boolean;
}): ReactNode {
  const [selected, select] = useState(task.steps?.find(({ state }) => /FAILED|STALLED|RUNNING/.test(state))?.name);
  // A sealed script shows others neither its steps nor its rules.
  const chain = script?.program.type === "chain" && script.program.rules ? script.program : undefined;
  const planned = Object.keys(chain?.steps ?? {}).map((name) =>
    nodeOf({ name: name.toUpperCase(), state: "NOT_STARTED", errorCode: null }),
  );
  const step = task.steps?.find(({ name }) => name === selected);
  return (
    <Card title="Chain" aside={<span className="muted">A dashed line follows a failure</span>}>
      <Graph
        nodes={task.steps?.map(nodeOf) ?? planned}
        edges={chain ? chainEdges(chain) : []}
        selected={selected}
        onSelect={select}
      />
      <div className="toolbar under">
        {step ? (
          <>
            <strong>{step.name}</strong>
            <span className="muted grow">{step.fault ?? inWords(step.state)}</span>
            {step.taskId && <Link href={pathTo("tasks", step.taskId)}>Open its task</Link>}
            {mayAct && (
              <Button
                small
                icon={task.endedAt ? "restart" : "edit"}
                onClick={() => (task.endedAt ? askToRestart(task, step.name) : change(task, step))}
              >
                {task.endedAt ? "Restart from here" : "Change step"}
              </Button>
            )}
          </>
        ) : (
          <span className="muted">
            {task.steps ? "Choose a step to open it or act on it." : "The chain has not started."}
          </span>
        )}
      </div>
    </Card>
  );
}
