import { type ReactNode, useEffect } from "react";
import { Link, Redirect } from "wouter";
import type { Task } from "../../sdk/index.js";
import { LogTable } from "../admin/log-table.js";
import { ChainGraph } from "../graph/chain-run.js";
import { FlowGraph } from "../graph/flow.js";
import { api } from "../session/api.js";
import { useZone } from "../session/preferences.js";
import { useDefinition } from "../session/reads.js";
import { mayUse, useMe } from "../session/rights.js";
import { formatSpan, withTimesIn } from "../text/time.js";
import { inWords, pathTo, scriptOf, titleOf } from "../text/words.js";
import { perform } from "../ui/ask.js";
import { StatusBadge, TONES } from "../ui/badge.js";
import { Button, CopyButton } from "../ui/button.js";
import { useQueryString } from "../ui/filters.js";
import { recoverFocus } from "../ui/focus.js";
import { Card, Meter, Notice, PageLayout, Switch } from "../ui/layout.js";
import { Loaded } from "../ui/states.js";
import { Distance, Time } from "../ui/time.js";
import { ACTIONS } from "./actions.js";
import { Attempts, Details, History } from "./details.js";
import { OutputCard } from "./output.js";
import { isWaiting } from "./status.js";
import { TaskTable } from "./task-table.js";
import { useTask } from "./use-task.js";

export default function TaskPage({ reference }: { reference: string }): ReactNode {
  // A series' name moves on to the next task, so the address is pinned to the id.
  return (
    <Loaded query={useTask(reference)}>
      {(task) =>
        task.id === reference ? (
          <Shown task={task} />
        ) : (
          <Redirect replace to={pathTo("tasks", task.id) + location.search} />
        )
      }
    </Loaded>
  );
}

function Shown({ task }: { task: Task }): ReactNode {
  const script = useDefinition("scripts", scriptOf(task)).data;
  const mayAct = mayUse(useMe(), script);
  const [{ tab = "Output" }, change] = useQueryString();
  // An action takes its own button away.
  useEffect(recoverFocus);
  const type = script?.program.type;
  const tabs = Object.entries({
    Output: <OutputCard task={task} />,
    Attempts: <Attempts task={task} />,
    Children: Object.keys(task.children).length > 0 && <TaskTable query={{ parent: task.id }} none="No children" />,
    Series: <History task={task} />,
    Log: <LogTable query={{ subject: task.id, from: task.createdAt }} />,
  }).filter(([, panel]) => panel);
  const [shown = "", panel] = tabs.find(([name]) => name === tab) ?? tabs[0] ?? [];

  const actions = mayAct && (
    <>
      {isWaiting(task) && (
        <Button icon="edit" href={pathTo("tasks", task.id, "edit")}>
          Edit
        </Button>
      )}
      {task.status === "running" && type === "procedure" && (
        <Button
          icon="log"
          onClick={() =>
            perform(api.tasks.edit(task.id, { trace: !task.trace }), `Trace is ${task.trace ? "off" : "on"}.`)
          }
        >
          {task.trace ? "Stop tracing" : "Trace"}
        </Button>
      )}
      {ACTIONS.filter((action) => action.applies(task) && (action.label !== "Suspend" || type === "procedure")).map(
        (action) => (
          <Button
            key={action.label}
            icon={action.icon}
            look={action.danger ? "danger" : undefined}
            onClick={() => action.one(task)}
          >
            {action.label}
          </Button>
        ),
      )}
    </>
  );
  const lead = (
    <span className="row">
      <code>{task.id}</code>
      <CopyButton text={task.id} what="task's id" />
      {task.comment}
    </span>
  );
  return (
    <PageLayout
      title={titleOf(task)}
      badge={<StatusBadge {...task} />}
      back={["Tasks", "/tasks"]}
      lead={lead}
      actions={actions}
    >
      <State task={task} />
      {(task.flow || task.followers.length > 0) && <FlowGraph task={task} mayAct={mayAct} />}
      {(task.steps || type === "chain") && <ChainGraph task={task} script={script} mayAct={mayAct} />}
      <div className="with-side">
        <Card>
          <Switch
            look="tabs"
            label="About this task"
            options={tabs.map(([name]) => [name, name])}
            value={shown}
            onChange={(name) => change({ tab: name })}
          />
          {panel}
        </Card>
        <Details task={task} mayAct={mayAct} />
      </div>
    </PageLayout>
  );
}

function Noted({ what, by, at, note }: { what: string } & NonNullable<Task["resolution"]>): ReactNode {
  return (
    <Notice tone="grey" icon="tick">
      <strong>
        {what} by {by}
      </strong>{" "}
      on <Time at={at} />. <span className="verbatim">{note}</span>
    </Notice>
  );
}

function State({ task }: { task: Task }): ReactNode {
  const { status, waitingFor, error, progress, endedAt, scheduledAt, cause, resolution, acknowledged } = task;
  const isAhead = waitingFor?.reason === "time" && Date.parse(scheduledAt) > Date.now();
  const zone = useZone();
  const isRoutine = /^(time|flow|children|starting)$/.test(waitingFor?.reason ?? "");
  return (
    <>
      {error && (
        <Notice tone={endedAt ? TONES[status] : "amber"} icon={endedAt ? status : "warning"}>
          <strong>{/^-?\d+$/.test(error.code) ? `Code ${error.code}.` : error.code}</strong>{" "}
          <span className="verbatim">{error.message}</span>
          {cause && (
            <>
              {" "}
              <Link href={pathTo("tasks", cause)}>Open the cause, {cause}</Link>
            </>
          )}
        </Notice>
      )}
      {resolution && <Noted what={`Resolved as ${status}`} {...resolution} />}
      {acknowledged && <Noted what="Acknowledged" {...acknowledged} />}
      {waitingFor && (
        <Notice tone={isRoutine ? "blue" : "amber"} icon={status === "held" ? "held" : "scheduled"}>
          <strong>Why it waits: {inWords(waitingFor.reason).toLowerCase()}.</strong>{" "}
          {isAhead ? (
            <>
              It starts <Distance at={scheduledAt} />, on <Time at={scheduledAt} />.
            </>
          ) : (
            withTimesIn(waitingFor.detail, zone)
          )}
        </Notice>
      )}
      {progress && !endedAt && (
        <div className="card progress">
          <strong>{progress.percent}%</strong>
          <Meter label="Progress" value={progress.percent} most={100} />
          <span className="muted">
            {progress.done.toLocaleString("en")} of {progress.total.toLocaleString("en")}
            {status === "running" && Boolean(progress.remainingSeconds) && (
              <>
                {" "}
                · {formatSpan((progress.remainingSeconds ?? 0) * 1000)} left, until <Time at={progress.expectedEnd} />
              </>
            )}
          </span>
        </div>
      )}
    </>
  );
}
