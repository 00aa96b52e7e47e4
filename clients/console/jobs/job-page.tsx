import { type ReactNode, useEffect } from "react";
import { Link } from "wouter";
import type { Job } from "../../sdk/index.js";
import { LogTable } from "../admin/log-table.js";
import { useDefinition } from "../session/reads.js";
import { mayUse, useMe } from "../session/rights.js";
import { Summary, TaskLink } from "../tasks/columns.js";
import { hasRecurrence } from "../tasks/status.js";
import { TaskTable } from "../tasks/task-table.js";
import { useTask } from "../tasks/use-task.js";
import { formatSpan } from "../text/time.js";
import { count, pathTo, scriptOf, withQuery } from "../text/words.js";
import { StatusBadge, TONES } from "../ui/badge.js";
import { Button } from "../ui/button.js";
import { useQueryString } from "../ui/filters.js";
import { recoverFocus } from "../ui/focus.js";
import { Card, Meter, Notice, PageLayout, Switch } from "../ui/layout.js";
import { Empty, Loaded } from "../ui/states.js";
import { DataTable } from "../ui/table.js";
import { Time, TimeSpan } from "../ui/time.js";
import { askToDelete, askToDisable, askToEnable, askToRename, askToRunJob, WhyStopped } from "./actions.js";
import { askToBackfill, Backfills } from "./backfills.js";
import { JobDefinition } from "./definition.js";
import { STATE_TONES, StateBadge } from "./parts.js";
import { useJob } from "./use-job.js";

const MAX_RUNNING_SHOWN = 5;

export default function JobPage({ name }: { name: string }): ReactNode {
  return <Loaded query={useJob(name)}>{(job) => <Shown job={job} />}</Loaded>;
}

function Shown({ job }: { job: Job }): ReactNode {
  const mayAct = mayUse(useMe(), useDefinition("scripts", scriptOf(job)).data);
  const [{ tab }, change] = useQueryString();
  // An action takes its own button away.
  useEffect(recoverFocus);
  const tabs = Object.entries({
    "Recent runs": <RecentRuns job={job} />,
    Tasks: <TaskTable query={{ series: job.name }} none="It has no tasks" />,
    Log: <LogTable query={{ series: job.name, from: job.createdAt }} />,
  });
  const [shown = "", panel] = tabs.find(([name]) => name === tab) ?? tabs[0] ?? [];
  const isStopped = job.state === "disabled" || job.state === "broken";
  const actions = mayAct && (
    <>
      <Button icon="play" onClick={() => askToRunJob(job)}>
        Run now
      </Button>
      {(hasRecurrence(job) || job.flow) && (
        <Button icon="forecast" onClick={() => askToBackfill(job)}>
          Backfill
        </Button>
      )}
      {isStopped && (
        <Button icon="play" onClick={() => askToEnable(job)}>
          Enable
        </Button>
      )}
      {job.state === "enabled" && (
        <Button icon="pause" onClick={() => askToDisable(job)}>
          Disable
        </Button>
      )}
      <Button icon="edit" href={pathTo("jobs", job.name, "edit")}>
        Edit
      </Button>
      <Button onClick={() => askToRename(job)}>Rename</Button>
      <Button icon="trash" look="danger" onClick={() => askToDelete(job)}>
        Delete
      </Button>
    </>
  );
  return (
    <PageLayout
      title={job.name}
      badge={<StateBadge {...job} />}
      back={["Jobs", "/jobs"]}
      lead={job.comment}
      actions={actions}
    >
      {isStopped && (
        <Notice tone={STATE_TONES[job.state]} icon="held">
          <WhyStopped job={job} />
        </Notice>
      )}
      <div className="with-side">
        <div className="stack">
          <UnderWay job={job} />
          <Backfills job={job} mayAct={mayAct} />
          <Card>
            <Switch
              look="tabs"
              label="About this job"
              options={tabs.map(([name]) => [name, name])}
              value={shown}
              onChange={(name) => change({ tab: name })}
            />
            {panel}
          </Card>
        </div>
        <JobDefinition job={job} />
      </div>
    </PageLayout>
  );
}

function UnderWay({ job: { name, running } }: { job: Job }): ReactNode {
  const all = withQuery("/tasks", { series: name, status: "running,suspended,scheduled" });
  return (
    running.length > 0 && (
      <Card
        title="Under way"
        aside={running.length > MAX_RUNNING_SHOWN && <Link href={all}>See all {running.length}</Link>}
      >
        <ul className="entries">
          {running.slice(0, MAX_RUNNING_SHOWN).map((id) => (
            <li key={id}>
              <RunningTask id={id} />
            </li>
          ))}
        </ul>
      </Card>
    )
  );
}

function RunningTask({ id }: { id: string }): ReactNode {
  return (
    <Loaded query={useTask(id)}>
      {(task) => (
        <>
          <div>
            <TaskLink task={task} />
            <Summary task={task} />
          </div>
          <div className="aside">
            <StatusBadge {...task} />
            <TimeSpan {...task} />
          </div>
        </>
      )}
    </Loaded>
  );
}

function RecentRuns({ job: { recent, runs, failures, failuresInARow, usualDurationMs } }: { job: Job }): ReactNode {
  if (recent.length === 0) return <Empty icon="tasks" title="No run has ended yet" />;
  const longest = Math.max(...recent.map(({ durationMs }) => durationMs ?? 0));
  return (
    <>
      <p className="toolbar muted">
        {count(runs, "run")}, {count(failures, "failure")}
        {failuresInARow > 1 && ` (the last ${failuresInARow} in a row)`}.
        {usualDurationMs !== null && ` A run usually takes ${formatSpan(usualDurationMs)}.`}
      </p>
      <DataTable
        label="Recent runs"
        rows={recent}
        keyOf={({ id }) => id}
        columns={[
          {
            title: "Business date",
            look: "main",
            cell: ({ id, asOf }) => (
              <Link className="name" href={pathTo("tasks", id)}>
                <Time at={asOf} /> <span className="id">{id}</span>
              </Link>
            ),
          },
          { title: "Result", cell: ({ status }) => <StatusBadge status={status} /> },
          {
            title: "Duration",
            cell: ({ status, durationMs }) =>
              durationMs !== null && (
                <div className={`meter tone-${TONES[status]}`}>
                  <Meter label="Against the longest" value={durationMs} most={longest} />
                  {formatSpan(durationMs)}
                </div>
              ),
          },
        ]}
      />
    </>
  );
}
