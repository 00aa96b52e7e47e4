import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { Task } from "../../sdk/index.js";
import { api, PACE } from "../session/api.js";
import { ScheduleWords } from "../submit/schedule-preview.js";
import { count, inWords, pathTo, resourcesInWords, scriptOf, valueText } from "../text/words.js";
import { perform } from "../ui/ask.js";
import { StatusBadge } from "../ui/badge.js";
import { Button } from "../ui/button.js";
import { Labels } from "../ui/labels.js";
import { Card, Facts } from "../ui/layout.js";
import { DataTable } from "../ui/table.js";
import { Time, TimeSpan } from "../ui/time.js";
import { isWaiting, recurs, zoneOf } from "./status.js";
import { TaskTable } from "./task-table.js";
import { Values } from "./values.js";

function linkTo(kind: string, name: string | null): ReactNode {
  return name && <Link href={pathTo(kind, name)}>{name}</Link>;
}

function PredictedEnd({ task }: { task: Task }): ReactNode {
  const [first] = task.criticalPath ?? [];
  return (
    <>
      <Time at={task.predictedEnd ?? null} />
      {first && first !== task.id && <p className="muted">The critical path begins at {linkTo("tasks", first)}.</p>}
      {task.caveats?.map(({ reason, detail }) => (
        <p key={reason} className="muted">
          {detail}
        </p>
      ))}
    </>
  );
}

export function Details({ task, mayAct }: { task: Task; mayAct: boolean }): ReactNode {
  const { schedule, retry, recover, overtime, parent, next, suspension } = task;
  const parameters = Object.entries(task.parameters);
  const skipped = task.skipped.filter((date) => isWaiting(task) && Date.parse(date) > Date.now());
  return (
    <div className="stack">
      <Card title="Details">
        <Facts
          of={[
            ["Job", (task.name !== null || recurs(task)) && linkTo("jobs", task.series)],
            ["Script", linkTo("scripts", scriptOf(task))],
            ["Labels", Object.keys(task.labels ?? {}).length > 0 && <Labels of={task.labels} list="/tasks" />],
            ["Business date", <Time key="asOf" at={task.asOf} />],
            ["Scheduled", <Time key="at" at={task.scheduledAt} />],
            ["Started", task.startedAt && <Time at={task.startedAt} />],
            ["Ended", task.endedAt && <Time at={task.endedAt} />],
            ["Duration", task.startedAt && <TimeSpan {...task} />],
            ["Deadline", task.deadlineAt && <Time at={task.deadlineAt} />],
            ["Behind", task.behind.map((way) => inWords(way)).join(", ")],
            ["Predicted end", task.predictedEnd && <PredictedEnd task={task} />],
            ["Attempt", task.attempt > 1 && task.attempt],
            ["Schedule", schedule && !task.extra && <ScheduleWords schedule={schedule} />],
            ["Time zone", schedule && zoneOf(task)],
            ["Run", task.extra ? "Extra, on request" : schedule?.maxRuns && `${task.run} of ${schedule.maxRuns}`],
            ["Next task", linkTo("tasks", next)],
            ["Cause", linkTo("tasks", task.cause)],
            ["Backfill", task.backfill],
            ["Parent", linkTo("tasks", parent)],
            ["Step", task.step],
            ["Trigger", linkTo("triggers", task.trigger)],
            ["Suspended by", suspension?.by],
            ["Suspended until", suspension?.until && <Time at={suspension.until} />],
            ["Queue", linkTo("queues", task.queue)],
            ["Priority", task.priority],
            ["Load", task.load],
            ["Exclusive", task.exclusive && "Runs alone in its queue"],
            ["Resources", resourcesInWords(task.resources)],
            ["Retry", retry && `${count(retry.attempts, "time")}, after ${retry.delay}`],
            ["Recover", recover && `After ${recover.delay}`],
            ["Overtime", overtime && `${overtime.action} after ${overtime.after}`],
            ["Timeout", task.timeout],
            ["Warn after", task.maxDuration],
            ["Late after", task.lateAfter],
            ["Submitted by", task.owner],
            ["Kept for", count(task.keepDays, "day")],
          ]}
        />
      </Card>
      {parameters.length > 0 && (
        <Card title="Parameters">
          <Facts of={parameters.map(([name, value]) => [name, <code key={name}>{valueText(value)}</code>])} />
        </Card>
      )}
      {skipped.length > 0 && (
        <Card title="Skipped dates">
          <ul className="entries">
            {skipped.map((date) => (
              <li key={date}>
                <Time at={date} />
                {mayAct && (
                  <Button small onClick={() => perform(api.tasks.unskip(task.id, { date }), "Restored the date.")}>
                    Restore
                  </Button>
                )}
              </li>
            ))}
          </ul>
        </Card>
      )}
    </div>
  );
}

export function Attempts({ task }: { task: Task }): ReactNode {
  return (
    <DataTable<Pick<Task, "attempt" | "status" | "startedAt" | "endedAt" | "error" | "parameters">>
      label="Attempts"
      rows={[task, ...task.attempts.toReversed()]}
      keyOf={(_, index) => index}
      columns={[
        { title: "Attempt", cell: (row) => (row === task && task.resolution ? "By hand" : row.attempt) },
        { title: "Status", cell: ({ status }) => <StatusBadge status={status} /> },
        { title: "Started", cell: ({ startedAt }) => <Time at={startedAt} /> },
        { title: "Duration", cell: (attempt) => <TimeSpan {...attempt} /> },
        {
          title: "Values and error",
          look: "long",
          cell: ({ parameters, error }) => (
            <>
              <Values of={parameters} />
              {error && `${error.code}: ${error.message}`}
            </>
          ),
        },
      ]}
    />
  );
}

export function History({ task }: { task: Task }): ReactNode {
  // A task that is neither named nor recurring has no counts.
  const { data } = useQuery({
    queryKey: ["series", task.series],
    queryFn: ({ signal }) => api.tasks.series(task.series, { signal }),
    enabled: Boolean(task.name ?? task.schedule),
    refetchInterval: PACE.slow,
  });
  return (
    <>
      {data && (
        <p className="toolbar muted">
          {count(data.runs, "run")}, {count(data.failures, "failure")}
          {data.failuresInARow > 1 && ` (the last ${data.failuresInARow} in a row)`}.
          {data.complete && " No further task will follow."}
        </p>
      )}
      <TaskTable query={{ series: task.series }} none="The series has no tasks left" />
    </>
  );
}
