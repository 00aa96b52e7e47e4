import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { Task } from "../../sdk/index.js";
import { api, PACE } from "../session/api.js";
import { ScheduleWords } from "../submit/schedule-preview.js";
import { count, pathTo, scriptOf, shortId, valueText } from "../text/words.js";
import { perform } from "../ui/ask.js";
import { StatusBadge } from "../ui/badge.js";
import { Button } from "../ui/button.js";
import { Card, Facts } from "../ui/layout.js";
import { DataTable } from "../ui/table.js";
import { Time, TimeSpan } from "../ui/time.js";
import { isWaiting, zoneOf } from "./actions.js";
import { TaskTable } from "./task-table.js";

function linkTo(kind: string, name: string | null, text = name): ReactNode {
  return name && <Link href={pathTo(kind, name)}>{text}</Link>;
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
            ["Script", linkTo("scripts", scriptOf(task))],
            ["Scheduled", <Time key="at" at={task.scheduledAt} />],
            ["Started", task.startedAt && <Time at={task.startedAt} />],
            ["Ended", task.endedAt && <Time at={task.endedAt} />],
            ["Duration", task.startedAt && <TimeSpan {...task} />],
            ["Attempt", task.attempt > 1 && task.attempt],
            ["Schedule", schedule && <ScheduleWords schedule={schedule} />],
            ["Time zone", schedule && zoneOf(task)],
            ["Run", task.extra ? "Extra, on request" : schedule?.maxRuns && `${task.run} of ${schedule.maxRuns}`],
            ["Next task", linkTo("tasks", next, next && shortId(next))],
            ["Parent", linkTo("tasks", parent, parent && shortId(parent))],
            ["Step", task.step],
            ["Trigger", linkTo("triggers", task.trigger)],
            ["Suspended by", suspension?.by],
            ["Suspended until", suspension?.until && <Time at={suspension.until} />],
            ["Queue", linkTo("queues", task.queue)],
            ["Priority", task.priority],
            ["Load", task.load],
            ["Exclusive", task.exclusive && "Runs alone in its queue"],
            ["Retry", retry && `${count(retry.attempts, "time")}, after ${retry.delay}`],
            ["Recover", recover && `After ${recover.delay}`],
            ["Overtime", overtime && `${overtime.action} after ${overtime.after}`],
            ["Timeout", task.timeout],
            ["Warn after", task.maxDuration],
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
    <DataTable<Pick<Task, "attempt" | "status" | "startedAt" | "endedAt" | "error">>
      label="Attempts"
      rows={[task, ...task.attempts.toReversed()]}
      keyOf={(_, index) => index}
      columns={[
        { title: "Attempt", cell: ({ attempt }) => attempt },
        { title: "Status", cell: ({ status }) => <StatusBadge status={status} /> },
        { title: "Started", cell: ({ startedAt }) => <Time at={startedAt} /> },
        { title: "Duration", cell: (attempt) => <TimeSpan {...attempt} /> },
        { title: "Error", look: "long", cell: ({ error }) => error && `${error.code}: ${error.message}` },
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
