import type { ReactNode } from "react";
import { Link } from "wouter";
import type { JobFilter } from "../../../shared/model/job/requests.js";
import type { Job } from "../../sdk/index.js";
import { api } from "../session/api.js";
import { useDefinitions } from "../session/reads.js";
import { mayUse, useMe } from "../session/rights.js";
import { count, fullName, inWords, isId, pathTo, scriptOf } from "../text/words.js";
import { StatusBadge } from "../ui/badge.js";
import { Button } from "../ui/button.js";
import { ChoiceFilter, KindFilter, SearchFilter, TextFilter, useQueryString } from "../ui/filters.js";
import { Labels } from "../ui/labels.js";
import { Card, PageLayout } from "../ui/layout.js";
import { PAGE_SIZE, Paged } from "../ui/paged.js";
import { Empty } from "../ui/states.js";
import { DataTable, type TableColumn } from "../ui/table.js";
import { Distance } from "../ui/time.js";
import { askToDisable, askToEnable } from "./actions.js";
import { BulkActions } from "./bulk.js";
import { ResultStrip, STATE_TONES, StateBadge, titleOfJob, When } from "./parts.js";

const choices = (values: string[]): [string, string][] => values.map((value) => [value, inWords(value)]);
const STATES = choices(Object.keys(STATE_TONES));
const RESULTS: [string, string][] = [
  ["error,unknown,killed", "Any failure"],
  ...choices(["finished", "error", "unknown", "killed", "passed"]),
];

const COLUMNS: TableColumn<Job>[] = [
  {
    title: "Job",
    look: "main",
    cell: (job) => (
      <>
        <Link className="name" href={pathTo("jobs", job.name)}>
          {titleOfJob(job)} {isId(job.name) && <span className="id">{job.name}</span>}
        </Link>
        <p className="summary">
          <When job={job} />
        </p>
        <Labels of={job.labels} list="/jobs" />
      </>
    ),
  },
  { title: "State", cell: (job) => <State job={job} /> },
  { title: "Recent", cell: (job) => <ResultStrip {...job} /> },
  {
    title: "Last",
    cell: ({ lastRun }) =>
      lastRun && (
        <Link className="last-run" href={pathTo("tasks", lastRun.id)}>
          <StatusBadge status={lastRun.status} /> <Distance at={lastRun.asOf} />
        </Link>
      ),
  },
  {
    title: "Next",
    cell: ({ running, nextRunAt }) => (running.length > 0 ? "Under way" : nextRunAt && <Distance at={nextRunAt} />),
  },
];

function State({ job }: { job: Job }): ReactNode {
  const script = useDefinitions("scripts").data?.find((each) => fullName("scripts", each) === scriptOf(job));
  const isEnabled = job.state === "enabled";
  return (
    <span className="job-state" title={job.disabled?.reason ?? undefined}>
      {mayUse(useMe(), script) && job.state !== "completed" && (
        <button
          type="button"
          className="switch"
          role="switch"
          aria-checked={isEnabled}
          aria-label={`${job.name} is enabled`}
          onClick={() => (isEnabled ? askToDisable : askToEnable)(job)}
        />
      )}
      <StateBadge {...job} />
    </span>
  );
}

/** The server checks the words, and its refusal names the right ones. */
function listIn<Word extends string>(text: string | undefined): Word[] | undefined {
  return text?.split(",").map((word) => word.trim() as Word);
}

export default function JobList(): ReactNode {
  const [{ search, state, lastStatus, label, script, queue }] = useQueryString();
  const { readOnly } = useMe();
  const filter: JobFilter = {
    search,
    state: listIn(state),
    lastStatus: listIn(lastStatus),
    label: listIn(label),
    script,
    queue,
  };
  const isFiltered = Object.values(filter).some(Boolean);
  const create = !readOnly && (
    <Button look="primary" icon="plus" href="/new/jobs">
      New job
    </Button>
  );
  const actions = (
    <>
      {isFiltered && (
        <Button look="quiet" icon="close" href="/jobs">
          Clear filters
        </Button>
      )}
      {create}
    </>
  );
  const empty = isFiltered ? (
    <Empty icon="search" title="No job matches">
      Widen or clear the filters.
    </Empty>
  ) : (
    <Empty icon="jobs" title="No jobs yet" action={create}>
      A job runs a script on a schedule, on an event, or when you ask.
    </Empty>
  );
  return (
    <PageLayout title="Jobs" lead="What runs, when, and how it went." actions={actions}>
      <div className="filters">
        <SearchFilter name="search" label="Search" placeholder="Any part of a name" />
        <ChoiceFilter name="state" label="State" options={STATES} />
        <ChoiceFilter name="lastStatus" label="Last result" options={RESULTS} />
        <TextFilter name="label" label="Labels" placeholder="app=billing" />
        <KindFilter name="script" label="Script" kind="scripts" />
        <KindFilter name="queue" label="Queue" kind="queues" />
      </div>
      <Card>
        <Paged
          name={["jobs", filter]}
          list={(signal) => api.jobs.list({ ...filter, limit: PAGE_SIZE }, { signal })}
          empty={empty}
        >
          {(jobs, total = jobs.length) => (
            <>
              <div className="toolbar spread">
                <strong role="status">{count(total, "job")}</strong>
                {!readOnly && <BulkActions filter={filter} />}
              </div>
              <DataTable label="Jobs" rows={jobs} columns={COLUMNS} keyOf={({ id }) => id} />
            </>
          )}
        </Paged>
      </Card>
    </PageLayout>
  );
}
