import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Task } from "../../sdk/index.js";
import { api } from "../session/api.js";
import { RESTART } from "../tasks/actions.js";
import { Summary, TaskLink } from "../tasks/columns.js";
import { paceOf } from "../tasks/use-task.js";
import { inWords, titleOf } from "../text/words.js";
import { TONES } from "../ui/badge.js";
import { Button } from "../ui/button.js";
import { Card } from "../ui/layout.js";
import { Loaded } from "../ui/states.js";
import { TimeSpan } from "../ui/time.js";
import { Graph, type Node } from "./graph.js";

function nodeOf(task: Task): Node {
  const note = (
    <>
      {inWords(task.status)}
      {task.startedAt && (
        <>
          {" "}
          · <TimeSpan {...task} />
        </>
      )}
      {task.attempt > 1 && ` · attempt ${task.attempt}`}
    </>
  );
  return { id: task.id, title: titleOf(task), note, tone: TONES[task.status], icon: task.status };
}

export function FlowGraph({ task, mayAct }: { task: Task; mayAct: boolean }): ReactNode {
  const [selected, select] = useState(task.id);
  const query = useQuery({
    queryKey: ["flow", task.id, task.status],
    queryFn: ({ signal }) => api.tasks.flow(task.id, { signal }),
    placeholderData: keepPreviousData,
    refetchInterval: ({ state }) => Math.min(paceOf(task), ...(state.data?.tasks.map(paceOf) ?? [])),
  });
  const step = query.data?.tasks.find(({ id }) => id === selected);
  return (
    <Card title="Flow">
      <Loaded query={query}>
        {({ tasks, edges }) => <Graph nodes={tasks.map(nodeOf)} edges={edges} selected={selected} onSelect={select} />}
      </Loaded>
      {step && (
        <div className="toolbar under">
          <TaskLink task={step} />
          <div className="grow">
            <Summary task={step} />
          </div>
          {mayAct && RESTART.applies(step) && (
            <Button small icon="restart" onClick={() => RESTART.one(step)}>
              Restart from here
            </Button>
          )}
        </div>
      )}
    </Card>
  );
}
