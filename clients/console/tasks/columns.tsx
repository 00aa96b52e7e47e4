import type { ReactNode } from "react";
import { Link } from "wouter";
import type { Task } from "../../sdk/index.js";
import { useZone } from "../session/preferences.js";
import { withTimesIn } from "../text/time.js";
import { pathTo, titleOf } from "../text/words.js";
import { StatusBadge } from "../ui/badge.js";
import { Meter } from "../ui/layout.js";
import type { TableColumn } from "../ui/table.js";
import { Distance, Time, TimeSpan } from "../ui/time.js";

export function TaskLink({ task }: { task: Pick<Task, "id" | "series" | "script"> }): ReactNode {
  return (
    <Link className="name" href={pathTo("tasks", task.id)}>
      {titleOf(task)} <span className="id">{task.id}</span>
    </Link>
  );
}

/** The one thing to know: how far it is, why it waits, or why it failed. */
export function Summary({ task }: { task: Task }): ReactNode {
  const { status, progress, waitingFor, error, comment, scheduledAt } = task;
  const zone = useZone();
  if (status === "running" && progress) {
    return (
      <div className="meter">
        <Meter label="Progress" value={progress.percent} most={100} />
        <span>{progress.percent}%</span>
      </div>
    );
  }
  if (waitingFor?.reason === "time" && Date.parse(scheduledAt) > Date.now()) {
    return (
      <p className="summary">
        Starts <Distance at={scheduledAt} />
      </p>
    );
  }
  const text = waitingFor ? withTimesIn(waitingFor.detail, zone) : (error?.message ?? comment);
  return (
    text && (
      <p className="summary" title={text}>
        {text}
      </p>
    )
  );
}

export const TASK_TABLE_COLUMNS: TableColumn<Task>[] = [
  {
    title: "Task",
    look: "main",
    cell: (task) => (
      <>
        <TaskLink task={task} />
        <Summary task={task} />
      </>
    ),
  },
  { title: "Status", cell: (task) => <StatusBadge {...task} /> },
  { title: "Business date", cell: (task) => <Time at={task.asOf} /> },
  { title: "Due", look: "minor", cell: (task) => <Time at={task.scheduledAt} /> },
  { title: "Duration", look: "minor", cell: (task) => <TimeSpan {...task} /> },
  { title: "Queue", look: "minor", cell: (task) => <span className="clip">{task.queue}</span> },
];
