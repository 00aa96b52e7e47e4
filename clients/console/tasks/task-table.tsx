import type { ReactNode } from "react";
import type { Query } from "../../sdk/listing.js";
import { api } from "../session/api.js";
import { Paged } from "../ui/paged.js";
import { Empty } from "../ui/states.js";
import { DataTable } from "../ui/table.js";
import { TASK_TABLE_COLUMNS } from "./columns.js";

const SIZE = 15;
const COLUMNS = TASK_TABLE_COLUMNS.filter(({ title }) => title !== "Queue" && title !== "Due");

/** The tasks that belong to something else on the page: a series, a parent, a script or a queue. */
export function TaskTable({ query, none }: { query: Query<"listTasks">; none: string }): ReactNode {
  return (
    <Paged
      name={["related-tasks", query]}
      size={SIZE}
      list={(signal) => api.tasks.list({ ...query, limit: SIZE }, { signal })}
      empty={<Empty icon="tasks" title={none} />}
    >
      {(tasks) => <DataTable label="Tasks" rows={tasks} columns={COLUMNS} keyOf={({ id }) => id} />}
    </Paged>
  );
}
