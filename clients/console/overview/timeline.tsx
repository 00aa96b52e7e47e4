import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { Link } from "wouter";
import type { Status } from "../../sdk/index.js";
import { api, PACE } from "../session/api.js";
import { useZone } from "../session/preferences.js";
import { fill } from "../session/reads.js";
import { grouped } from "../text/grouped.js";
import { clockOf, formatTime, HOUR, MINUTE, wallTime, zoneLabel } from "../text/time.js";
import { count, inWords, pathTo, scriptOf, withQuery } from "../text/words.js";
import { TONES } from "../ui/badge.js";
import { Button } from "../ui/button.js";
import { Card, Switch } from "../ui/layout.js";
import { Empty, Loaded } from "../ui/states.js";

const MAX_RUNS = 300;
const MAX_ROWS = 10;
/** Hours to each side of now, and the minutes between the axis' marks. */
const REACHES = new Map([
  [1, 15],
  [6, 120],
  [24, 360],
]);
const LEGEND: Status[] = ["finished", "running", "error", "held", "scheduled"];

interface Run {
  id: string;
  script: string;
  scriptOwner: string;
  status: Status;
  from: number;
  to: number;
}

interface Runs {
  now: number;
  reach: number;
  runs: Run[];
  isCut: boolean;
}

async function readRuns(hours: number, signal: AbortSignal): Promise<Runs> {
  const [now, reach] = [Date.now(), hours * HOUR];
  const at = (offset: number): string => new Date(now + offset).toISOString();
  const [past, open, coming] = await Promise.all([
    fill(api.tasks.list({ from: at(-reach), to: at(0), limit: MAX_RUNS }, { signal }), MAX_RUNS),
    api.tasks.list({ status: ["running", "suspended", "held"], to: at(reach) }, { signal }).page(),
    api.forecast({ from: at(0), to: at(reach), limit: MAX_RUNS }, { signal }).page(),
  ]);
  const tasks = new Map([...past.items, ...open.items].map((task) => [task.id, task]));
  const runs = [
    ...coming.items.map(({ taskId, scheduledAt, ...item }): Run => {
      return { ...item, id: taskId, status: "scheduled", from: Date.parse(scheduledAt), to: Date.parse(scheduledAt) };
    }),
    ...[...tasks.values()].map((task): Run => {
      const from = Date.parse(task.startedAt ?? task.scheduledAt);
      return { ...task, from, to: task.startedAt ? (task.endedAt ? Date.parse(task.endedAt) : now) : from };
    }),
  ];
  const isCut = Boolean(past.nextCursor ?? open.nextCursor ?? coming.nextCursor);
  return { now, reach, isCut, runs: runs.filter(({ to }) => to >= now - reach) };
}

export function Timeline(): ReactNode {
  const [hours, setHours] = useState(6);
  const query = useQuery({
    queryKey: ["timeline", hours],
    queryFn: ({ signal }) => readRuns(hours, signal),
    placeholderData: keepPreviousData,
    refetchInterval: PACE.slow,
  });
  const reaches = [...REACHES.keys()].map((each): [number, string] => [each, `±${each}h`]);
  return (
    <Card title="Timeline" aside={<Switch label="Reach" options={reaches} value={hours} onChange={setHours} />}>
      <Loaded query={query}>
        {(data) =>
          data.runs.length > 0 ? (
            <Lanes {...data} />
          ) : (
            <Empty icon="overview" title={`No runs within ${count(hours, "hour")} of now`}>
              Define a <Link href="/scripts">script</Link> and submit a task, or <Link href="/import">import</Link> the
              jobs that you have.
            </Empty>
          )
        }
      </Loaded>
    </Card>
  );
}

function Lanes({ now, reach, runs, isCut }: Runs): ReactNode {
  const zone = useZone();
  const [showsAll, setShowsAll] = useState(false);
  const share = (at: number): number => Math.min(Math.max((at - now + reach) / (2 * reach), 0), 1) * 100;
  const needsEye = (lane: Run[]): number =>
    Number(lane.some(({ status }) => !/scheduled|finished|passed/.test(status)));
  const sorted = [...grouped(runs, scriptOf)].sort(
    ([a, one], [b, other]) => needsEye(other) - needsEye(one) || other.length - one.length || a.localeCompare(b),
  );

  const step = (REACHES.get(reach / HOUR) ?? 60) * MINUTE;
  const first = now - reach + step - (Date.parse(`${wallTime(now - reach, zone)}Z`) % step);
  const ticks = Array.from({ length: (2 * reach) / step }, (_, index) => first + index * step);
  return (
    <div className="timeline">
      <div className="lane axis" aria-hidden="true">
        <span>{zoneLabel(now, zone)}</span>
        <div>
          {ticks.map((at) => (
            <span key={at} style={{ left: `${share(at)}%` }} hidden={Math.abs(share(at) - 50) < 4}>
              {clockOf(at, zone)}
            </span>
          ))}
          <b>Now</b>
        </div>
      </div>
      {sorted.slice(0, showsAll ? undefined : MAX_ROWS).map(([script, lane]) => (
        <div key={script} className="lane">
          <Link href={withQuery("/tasks", { script })}>{lane[0]?.script}</Link>
          <div aria-hidden="true">
            {ticks.map((at) => (
              <i key={at} style={{ left: `${share(at)}%` }} />
            ))}
            {lane.map(({ id, status, from, to }) => (
              <Link
                key={`${id} ${status} ${from}`}
                className={`mark ${status} tone-${TONES[status]}`}
                tabIndex={-1}
                href={pathTo("tasks", id)}
                title={`${inWords(status)}, ${formatTime(from, zone)}`}
                style={{ left: `${share(from)}%`, width: `${share(to) - share(from)}%` }}
              />
            ))}
          </div>
        </div>
      ))}
      <footer>
        {LEGEND.map((status) => (
          <span key={status}>
            <i className={`mark ${status} tone-${TONES[status]}`} />
            {inWords(status)}
          </span>
        ))}
        {isCut && <span>Only the {MAX_RUNS} runs nearest to now are drawn on each side.</span>}
        {sorted.length > MAX_ROWS && (
          <Button small look="quiet" onClick={() => setShowsAll(!showsAll)}>
            {showsAll ? "Show fewer" : `Show all ${sorted.length} scripts`}
          </Button>
        )}
      </footer>
    </div>
  );
}
