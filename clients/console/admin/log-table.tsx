import type { ReactNode } from "react";
import type { Change } from "../../sdk/index.js";
import type { Query } from "../../sdk/listing.js";
import { api } from "../session/api.js";
import { TaskLink } from "../tasks/columns.js";
import { count, inWords, valueText } from "../text/words.js";
import { Badge, type Tone } from "../ui/badge.js";
import { PAGE_SIZE, Paged } from "../ui/paged.js";
import { Empty } from "../ui/states.js";
import { DataTable, type TableColumn } from "../ui/table.js";
import { Time } from "../ui/time.js";

export interface ChangedFields {
  path: string;
  before?: unknown;
  after?: unknown;
}

export function Differences({ of }: { of: ChangedFields[] }): ReactNode {
  const isGiven = (value: unknown): boolean => value !== undefined && value !== null;
  const list = (
    <dl className="differences">
      {of.map(({ path, before, after }) => (
        <div key={path}>
          <dt>{path}</dt>
          <dd>
            {isGiven(before) && <del>{valueText(before)}</del>} {isGiven(after) && <ins>{valueText(after)}</ins>}
          </dd>
        </div>
      ))}
    </dl>
  );
  if (of.length === 0) return null;
  if (of.length <= 2 && JSON.stringify(of).length < 200) return list;
  return (
    <details>
      <summary className="muted">{count(of.length, "field")}</summary>
      {list}
    </details>
  );
}

function toneOf(type: string): Tone {
  if (/\.(error|unknown|killed|broken|stalled|failed|deleted|purged)$/.test(type)) return "red";
  if (
    /\.(retrying|overtime|overran|held|skipped|missed|disabled|late|at-risk|deadline-missed|unusual-duration)$/.test(
      type,
    )
  )
    return "amber";
  if (type.endsWith(".finished")) return "green";
  return type.startsWith("task.") ? "grey" : "violet";
}

/** Beside a failure, "Task completed" would read as a success. */
function labelOf(type: string): string {
  return type === "task.completed" ? "Series ended" : inWords(type);
}

function Detail({ change: { task, before, after } }: { change: Change }): ReactNode {
  const paths = Object.keys({ ...before, ...after });
  if (paths.length === 0) return task?.error && <p className="summary">{task.error.message}</p>;
  return <Differences of={paths.map((path) => ({ path, before: before?.[path], after: after?.[path] }))} />;
}

const FACTS: TableColumn<Change>[] = [
  { title: "Event", cell: ({ type }) => <Badge tone={toneOf(type)}>{labelOf(type)}</Badge> },
  { title: "Time", cell: ({ at }) => <Time at={at} /> },
  { title: "By", cell: ({ by }) => (by.startsWith("(") ? <span className="muted">Belfry</span> : by) },
];
const DETAIL: TableColumn<Change> = { title: "Detail", look: "long", cell: (change) => <Detail change={change} /> };
const SUBJECT: TableColumn<Change> = {
  title: "Subject",
  look: "main",
  cell: (change) => (
    <>
      {change.task ? <TaskLink task={change.task} /> : <span className="name">{change.subject}</span>}
      <Detail change={change} />
    </>
  ),
};

export function LogTable({ query, showsSubject }: { query: Query<"readLog">; showsSubject?: boolean }): ReactNode {
  return (
    <Paged
      name={["log", query]}
      list={(signal) => api.log({ ...query, limit: PAGE_SIZE }, { signal })}
      empty={
        <Empty icon="log" title="No entries">
          Runs and changes appear here as they happen. Any filters narrow them.
        </Empty>
      }
    >
      {(changes) => (
        <DataTable
          label="Log"
          rows={changes}
          columns={showsSubject ? [SUBJECT, ...FACTS] : [...FACTS, DETAIL]}
          keyOf={({ id }) => id}
        />
      )}
    </Paged>
  );
}
