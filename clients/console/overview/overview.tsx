import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { Page as Listed, Task } from "../../sdk/index.js";
import type { Query } from "../../sdk/listing.js";
import { api, PACE } from "../session/api.js";
import { fill } from "../session/reads.js";
import { Summary, TaskLink } from "../tasks/columns.js";
import { SubmitButton } from "../tasks/submit-button.js";
import { DAY } from "../text/time.js";
import { withQuery } from "../text/words.js";
import { StatusBadge, TONES } from "../ui/badge.js";
import { Icon } from "../ui/icon.js";
import { Card, PageLayout } from "../ui/layout.js";
import { Empty, Loaded } from "../ui/states.js";
import { Distance, TimeSpan } from "../ui/time.js";
import { QueueUseCard } from "./queue-use.js";
import { Timeline } from "./timeline.js";

const MAX_COUNTED = 50;
const MAX_SHOWN = 5;

interface Watch {
  title: string;
  status: Task["status"][];
  query?: () => Query<"listTasks">;
  keep?: (task: Task) => boolean;
  calm: string;
}

const RUNNING: Watch = { title: "Running", status: ["running", "suspended"], calm: "Nothing runs right now" };
const HELD: Watch = { title: "Held", status: ["held"], calm: "Nothing is held" };
const FAILED: Watch = {
  title: "Failed in the last day",
  status: ["error", "unknown", "killed"],
  query: () => ({ acknowledged: false }),
  keep: ({ endedAt }) => Date.parse(endedAt ?? "") > Date.now() - DAY,
  calm: "Nothing failed in the last day",
};
const LATE: Watch = {
  title: "Late",
  status: ["scheduled"],
  query: () => ({ to: new Date().toISOString(), order: "asc" }),
  // The list goes by business date, so it also has tasks that wait for a retry or were restarted for later.
  keep: ({ waitingFor }) => waitingFor?.reason !== "starting" && waitingFor?.reason !== "time",
  calm: "Nothing is late",
};

function useWatch({ title, status, query, keep = () => true }: Watch): UseQueryResult<Listed<Task>> {
  return useQuery({
    queryKey: ["overview", title],
    refetchInterval: PACE.list,
    async queryFn({ signal }) {
      const page = await fill(api.tasks.list({ status, limit: MAX_COUNTED, ...query?.() }, { signal }), MAX_COUNTED);
      const last = page.items.at(-1);
      return { items: page.items.filter(keep), nextCursor: last && keep(last) ? page.nextCursor : null };
    },
  });
}

function hrefOf({ status, query }: Watch): string {
  const { to, order, acknowledged } = query?.() ?? {};
  return withQuery("/tasks", { status: status.join(), to, order, acknowledged: acknowledged?.toString() });
}

export default function Overview(): ReactNode {
  return (
    <PageLayout title="Overview" lead="What runs, what went wrong, and what comes next." actions={<SubmitButton />}>
      <div className="figures">
        {[RUNNING, FAILED, LATE, HELD].map((watch) => (
          <Figure key={watch.title} watch={watch} />
        ))}
      </div>
      <Timeline />
      <div className="halves">
        <div className="stack">
          <Watched watch={RUNNING} />
          <Watched watch={LATE} />
          <Watched watch={HELD} />
        </div>
        <div className="stack">
          <Watched watch={FAILED} />
          <QueueUseCard />
        </div>
      </div>
    </PageLayout>
  );
}

function Figure({ watch }: { watch: Watch }): ReactNode {
  const { data } = useWatch(watch);
  const [status = "scheduled"] = watch.status;
  const tone = watch === LATE ? "orange" : TONES[status];
  return (
    <Link className={`card figure tone-${data?.items.length ? tone : "grey"}`} href={hrefOf(watch)}>
      <span>{watch.title}</span>
      <strong>{data ? `${data.items.length}${data.nextCursor ? "+" : ""}` : "–"}</strong>
      <Icon name={status === "running" ? "play" : status} />
    </Link>
  );
}

function Watched({ watch }: { watch: Watch }): ReactNode {
  const query = useWatch(watch);
  const hasMore = (query.data?.items.length ?? 0) > MAX_SHOWN;
  return (
    <Card title={watch.title} aside={hasMore && <Link href={hrefOf(watch)}>See all</Link>}>
      <Loaded query={query}>
        {({ items }) =>
          items.length === 0 ? (
            <Empty icon="finished" title={watch.calm} />
          ) : (
            <ul className="entries">
              {items.slice(0, MAX_SHOWN).map((task) => (
                <li key={task.id}>
                  <div>
                    <TaskLink task={task} />
                    <Summary task={task} />
                  </div>
                  <div className="aside">
                    <StatusBadge {...task} />
                    {watch === RUNNING ? <TimeSpan {...task} /> : <Distance at={task.endedAt ?? task.scheduledAt} />}
                  </div>
                </li>
              ))}
            </ul>
          )
        }
      </Loaded>
    </Card>
  );
}
