import type { ReactNode } from "react";
import type { Task } from "../../sdk/index.js";
import { titleOf, valueText } from "../text/words.js";
import { Time } from "../ui/time.js";

export function Values({ of }: { of: Task["parameters"] }): ReactNode {
  const values = Object.entries(of);
  return (
    values.length > 0 && (
      <dl className="differences">
        {values.map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{valueText(value)}</dd>
          </div>
        ))}
      </dl>
    )
  );
}

/** The tasks that a dry run names, each with its business date and its values. */
export function WouldRun({ tasks, zone }: { tasks: Task[]; zone?: string }): ReactNode {
  return (
    <ol className="would-run">
      {tasks.map((task) => (
        <li key={task.id}>
          <span className="name">{titleOf(task)}</span>{" "}
          <span className="muted">
            for <Time at={task.asOf} zone={zone} />
          </span>
          <Values of={task.parameters} />
        </li>
      ))}
    </ol>
  );
}
