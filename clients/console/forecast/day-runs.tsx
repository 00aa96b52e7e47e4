import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { Link } from "wouter";
import type { ForecastItem } from "../../sdk/index.js";
import { api, PACE } from "../session/api.js";
import { useMe } from "../session/rights.js";
import { grouped } from "../text/grouped.js";
import { clockOf, formatDay, formatTime, zoneLabel } from "../text/time.js";
import { count, pathTo, titleOf } from "../text/words.js";
import { perform } from "../ui/ask.js";
import { Button } from "../ui/button.js";
import { Card } from "../ui/layout.js";
import { Empty, Loaded } from "../ui/states.js";
import { type ForecastScope, readDays } from "./days.js";

export function DayRuns({ day, scope }: { day: string; scope: ForecastScope }): ReactNode {
  const query = useQuery({
    queryKey: ["day", day, scope],
    queryFn: ({ signal }) => readDays(day, day, scope, signal),
    refetchInterval: PACE.slow,
  });
  return (
    <Card title={formatDay(day)}>
      <Loaded query={query}>
        {(days) => {
          const { runs = [], isCut } = days.get(day) ?? {};
          if (runs.length === 0) {
            return (
              <Empty icon="forecast" title="Nothing more is due on this day">
                Choose another day to skip or restore its runs.
              </Empty>
            );
          }
          return (
            <ul className="entries">
              {[...grouped(runs, ({ series }) => series)].map(([series, own]) => (
                <Series key={`${day} ${series}`} runs={own} zone={scope.zone} />
              ))}
              {isCut && <li className="muted">Later runs of this day are left out. Choose a script to see them.</li>}
            </ul>
          );
        }}
      </Loaded>
    </Card>
  );
}

/** A series that runs many times a day takes one line, until it is opened. */
function Series({ runs, zone }: { runs: ForecastItem[]; zone: string }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const [first, second] = runs;
  if (!first) return null;
  return (
    <>
      {second && (
        <li>
          <div>
            <span className="name">{titleOf(first)}</span>
            <p className="summary">
              {count(runs.length, "date")} from {clockOf(first.scheduledAt, zone)} {zoneLabel(first.scheduledAt, zone)}
            </p>
          </div>
          <Button
            small
            look="quiet"
            label={`${isOpen ? "Hide" : "Show"} the dates of ${titleOf(first)}`}
            onClick={() => setOpen(!isOpen)}
          >
            {isOpen ? "Hide" : "Show"}
          </Button>
        </li>
      )}
      {(isOpen || !second) && runs.map((run) => <Run key={`${run.taskId} ${run.scheduledAt}`} run={run} zone={zone} />)}
    </>
  );
}

function Run({ run, zone }: { run: ForecastItem; zone: string }): ReactNode {
  const { taskId, scheduledAt: date, kind } = run;
  const what = `${titleOf(run)} on ${formatTime(date, zone)}`;
  const isSkipped = kind === "skipped";
  const toggle = (): Promise<void> =>
    isSkipped
      ? perform(api.tasks.unskip(taskId, { date }), `Restored ${what}.`)
      : perform(api.tasks.skip(taskId, { date }), `Skipped ${what}.`);
  const verb = isSkipped ? "Restore" : "Skip";
  return (
    <li className={kind}>
      <div>
        <Link className="name" href={pathTo("tasks", taskId)}>
          {titleOf(run)}
        </Link>
        <p className="summary">
          {clockOf(date, zone)} {zoneLabel(date, zone)} · {isSkipped ? "Skipped" : run.queue}
        </p>
      </div>
      {!useMe().readOnly && run.skippable && (
        <Button small icon={isSkipped ? "restart" : "skip"} label={`${verb} ${what}`} onClick={toggle}>
          {verb}
        </Button>
      )}
    </li>
  );
}
