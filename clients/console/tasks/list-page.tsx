import { type ReactNode, useState } from "react";
import type { Status, Task } from "../../sdk/index.js";
import type { Query } from "../../sdk/listing.js";
import { api } from "../session/api.js";
import { fill } from "../session/reads.js";
import { useMe } from "../session/rights.js";
import { toCsv } from "../text/csv.js";
import { count, inWords, labelTexts, scriptOf, titleOf } from "../text/words.js";
import { TONES } from "../ui/badge.js";
import { Button } from "../ui/button.js";
import { download } from "../ui/download.js";
import { ChoiceFilter, KindFilter, TextFilter, TimeFilter, useQueryString } from "../ui/filters.js";
import { Card, PageLayout } from "../ui/layout.js";
import { PAGE_SIZE, Paged } from "../ui/paged.js";
import { Empty } from "../ui/states.js";
import { DataTable, type TableColumn } from "../ui/table.js";
import { toast } from "../ui/toasts.js";
import { ACTIONS } from "./actions.js";
import { TASK_TABLE_COLUMNS } from "./columns.js";
import { SubmitButton } from "./submit-button.js";

const MAX_EXPORTED = 50_000;

const EXPORTED: Record<string, (task: Task) => string | number | null | undefined> = {
  id: (task) => task.id,
  series: (task) => task.series,
  script: scriptOf,
  status: (task) => task.status,
  queue: (task) => task.queue,
  priority: (task) => task.priority,
  owner: (task) => task.owner,
  attempt: (task) => task.attempt,
  scheduledAt: (task) => task.scheduledAt,
  startedAt: (task) => task.startedAt,
  endedAt: (task) => task.endedAt,
  errorCode: (task) => task.error?.code,
  error: (task) => task.error?.message,
  waitingFor: (task) => task.waitingFor?.detail,
  comment: (task) => task.comment,
  asOf: (task) => task.asOf,
  labels: (task) => labelTexts(task.labels).join(),
  cause: (task) => task.cause,
};

async function exportCsv(filter: Query<"listTasks">): Promise<void> {
  const { items, nextCursor } = await fill(api.tasks.list({ ...filter, limit: 500 }), MAX_EXPORTED);
  const rows = items.map((task) => Object.values(EXPORTED).map((read) => read(task)));
  download("tasks.csv", "text/csv", [toCsv([Object.keys(EXPORTED), ...rows])]);
  if (nextCursor)
    toast(`The file has only the first ${count(rows.length, "task")}. Narrow the dates for the rest.`, "red");
}

export default function TaskList(): ReactNode {
  const [{ status, script, queue, series, parent, label, acknowledged, from, to, order }, change] = useQueryString();
  const statuses = (status ? status.split(",") : undefined) as Status[] | undefined;
  const filter = {
    status: statuses,
    script,
    queue,
    series,
    parent,
    label: label?.split(",").map((each) => each.trim()),
    acknowledged: acknowledged ? acknowledged === "true" : undefined,
    from,
    to,
  };
  const query: Query<"listTasks"> = { ...filter, order: order === "asc" ? "asc" : "desc" };
  const isFiltered = Object.values(filter).some((value) => value !== undefined);
  const toggle = (each: Status): void =>
    change({
      status: (statuses?.includes(each)
        ? statuses.filter((other) => other !== each)
        : [...(statuses ?? []), each]
      ).join(),
    });
  const actions = (
    <>
      {isFiltered && (
        <Button look="quiet" icon="close" href="/tasks">
          Clear filters
        </Button>
      )}
      <Button icon="download" onClick={() => exportCsv(query)}>
        Export CSV
      </Button>
      <SubmitButton />
    </>
  );
  const empty = isFiltered ? (
    <Empty icon="search" title="No task matches">
      Widen or clear the filters.
    </Empty>
  ) : (
    <Empty icon="tasks" title="No tasks yet" action={<SubmitButton />}>
      A task is one run of a script: now, later, or on a schedule.
    </Empty>
  );
  return (
    <PageLayout title="Tasks" lead="Every run: past, present and waiting." actions={actions}>
      <div className="filters">
        <KindFilter name="script" label="Script" kind="scripts" />
        <KindFilter name="queue" label="Queue" kind="queues" />
        <TextFilter name="series" label="Job" />
        <TextFilter name="label" label="Labels" placeholder="app=billing" />
        {acknowledged && (
          <ChoiceFilter
            name="acknowledged"
            label="Acknowledged"
            options={[
              ["false", "No"],
              ["true", "Yes"],
            ]}
          />
        )}
        {parent && <TextFilter name="parent" label="Parent" />}
        <TimeFilter name="from" label="From" />
        <TimeFilter name="to" label="To" />
      </div>
      <div className="row spread">
        <fieldset className="chips" aria-label="Status">
          {(Object.keys(TONES) as Status[]).map((each) => (
            <button
              key={each}
              type="button"
              aria-pressed={statuses?.includes(each) ?? false}
              onClick={() => toggle(each)}
            >
              <i className={`dot tone-${TONES[each]}`} />
              {inWords(each)}
            </button>
          ))}
        </fieldset>

        <Button small look="quiet" onClick={() => change({ order: order === "asc" ? undefined : "asc" })}>
          {order === "asc" ? "Earliest first ↑" : "Latest first ↓"}
        </Button>
      </div>
      <Card>
        <Paged
          name={["tasks", query]}
          list={(signal) => api.tasks.list({ ...query, limit: PAGE_SIZE }, { signal })}
          empty={empty}
        >
          {(tasks) => <Selectable tasks={tasks} />}
        </Paged>
      </Card>
    </PageLayout>
  );
}

function Selectable({ tasks }: { tasks: Task[] }): ReactNode {
  const [ids, setIds] = useState<string[]>([]);
  // Only what is in sight can be acted on.
  const chosen = tasks.filter(({ id }) => ids.includes(id));
  const check: TableColumn<Task> = {
    title: "Selected",
    look: "check",
    head: (
      <input
        type="checkbox"
        aria-label="Select all on this page"
        checked={chosen.length === tasks.length}
        onChange={({ target }) => setIds(target.checked ? tasks.map(({ id }) => id) : [])}
      />
    ),
    cell: (task) => (
      <input
        type="checkbox"
        aria-label={`Select ${titleOf(task)} ${task.id}`}
        checked={ids.includes(task.id)}
        onChange={({ target }) => setIds(target.checked ? [...ids, task.id] : ids.filter((id) => id !== task.id))}
      />
    ),
  };
  const columns = useMe().readOnly ? TASK_TABLE_COLUMNS : [check, ...TASK_TABLE_COLUMNS];
  return (
    <>
      <DataTable label="Tasks" rows={tasks} columns={columns} keyOf={({ id }) => id} />
      {chosen.length > 0 && (
        <section className="bulk row" aria-label="Selected tasks">
          <strong>{chosen.length} selected</strong>
          {ACTIONS.filter(({ many }) => many).map((action) => {
            const fitting = chosen.filter(action.applies);
            return (
              fitting.length > 0 && (
                <Button
                  key={action.label}
                  small
                  icon={action.icon}
                  look={action.danger ? "danger" : undefined}
                  onClick={() => action.many?.(fitting, setIds)}
                >
                  {action.label}
                  {fitting.length < chosen.length && ` (${fitting.length})`}
                </Button>
              )
            );
          })}
          <Button small look="quiet" icon="close" label="Clear the selection" onClick={() => setIds([])} />
        </section>
      )}
    </>
  );
}
