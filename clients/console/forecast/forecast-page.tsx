import { useQuery } from "@tanstack/react-query";
import type { KeyboardEvent, ReactNode } from "react";
import type { ForecastItem } from "../../sdk/index.js";
import { PACE } from "../session/api.js";
import { useZone } from "../session/preferences.js";
import { grouped } from "../text/grouped.js";
import { addDays, addMonths, dayOf, daysAround, formatDay, formatMonth, WEEKDAYS } from "../text/time.js";
import { count, titleOf } from "../text/words.js";
import { Button } from "../ui/button.js";
import { KindFilter, useQueryString } from "../ui/filters.js";
import { Card, PageLayout } from "../ui/layout.js";
import { Failed } from "../ui/states.js";
import { DayRuns } from "./day-runs.js";
import { type ForecastDay, readDays } from "./days.js";

const MAX_CHIPS = 3;
const ARROWS: Record<string, number> = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -7, ArrowDown: 7 };

export default function ForecastPage(): ReactNode {
  const zone = useZone();
  const [{ day: given = "", script, queue }, change] = useQueryString();
  const today = dayOf(Date.now(), zone);
  const day = /^[2-8]\d{3}-\d\d-\d\d$/.test(given) && Date.parse(given) ? addDays(given, 0) : today;
  const month = day.slice(0, 7);
  const grid = daysAround(month);
  const scope = { zone, script, queue };
  const query = useQuery({
    queryKey: ["forecast", month, scope],
    queryFn: ({ signal }) => readDays(grid[0] ?? day, grid.at(-1) ?? day, scope, signal),
    refetchInterval: 3 * PACE.slow,
  });
  const inMonth = grouped(
    [...(query.data?.values() ?? [])].flatMap(({ runs }) => runs),
    titleOf,
  );
  const go = (to: string): void => change({ day: to < today ? today : to });

  function press(event: KeyboardEvent<HTMLElement>): void {
    const step = ARROWS[event.key];
    if (!step) return;
    event.preventDefault();
    const frame = event.currentTarget.parentElement;
    go(addDays(day, step));
    requestAnimationFrame(() => frame?.querySelector<HTMLElement>("[aria-pressed=true]")?.focus());
  }

  const turn = (
    <>
      <Button small onClick={() => go(today)}>
        Today
      </Button>
      <Button
        small
        icon="left"
        label="Earlier month"
        disabled={month <= today.slice(0, 7)}
        onClick={() => go(`${addMonths(month, -1)}-01`)}
      />
      <Button small icon="right" label="Later month" onClick={() => go(`${addMonths(month, 1)}-01`)} />
    </>
  );
  const filters = (
    <div className="filters">
      <KindFilter name="script" label="Script" kind="scripts" />
      <KindFilter name="queue" label="Queue" kind="queues" />
    </div>
  );
  return (
    <PageLayout
      title="Forecast"
      lead={`What will run if all goes to plan, in ${zone}. Held tasks are left out.`}
      actions={filters}
    >
      <div className="with-side">
        <Card title={formatMonth(month)} aside={turn}>
          {query.error && <Failed error={query.error} retry={query.refetch} />}
          <div className="month" aria-busy={query.isPending}>
            {WEEKDAYS.map((name) => (
              <small key={name}>{name}</small>
            ))}
            {grid.map((each) => (
              <button
                key={each}
                type="button"
                className={each.startsWith(month) ? undefined : "outside"}
                disabled={each < today}
                tabIndex={each === day ? 0 : -1}
                aria-pressed={each === day}
                aria-current={each === today ? "date" : undefined}
                onClick={() => go(each)}
                onKeyDown={press}
              >
                <span className="unseen">{formatDay(each)}</span>
                <b aria-hidden="true">{Number(each.slice(8))}</b>
                <Chips day={query.data?.get(each)} inMonth={inMonth} />
              </button>
            ))}
          </div>
        </Card>
        <DayRuns day={day} scope={scope} />
      </div>
    </PageLayout>
  );
}

function Chips({ day, inMonth }: { day?: ForecastDay; inMonth: Map<string, ForecastItem[]> }): ReactNode {
  if (!day) return null;
  const groups = grouped(day.runs, (run) => `${titleOf(run)} ${run.kind === "skipped"}`);
  // What is skipped or rare tells one day from another, so it comes first.
  const weight = ([run]: ForecastItem[]): number =>
    !run || run.kind === "skipped" ? 0 : (inMonth.get(titleOf(run))?.length ?? 0);
  const chips = [...groups].sort(([, a], [, b]) => weight(a) - weight(b)).slice(0, MAX_CHIPS);
  const total = day.runs.filter(({ kind }) => kind !== "skipped").length;
  return (
    <>
      {chips.map(
        ([key, [run, ...others]]) =>
          run && (
            <span key={key} className={`chip ${run.kind}`}>
              {others.length > 0 && <i>{others.length + 1}× </i>}
              {titleOf(run)}
              {run.kind === "skipped" && <span className="unseen"> skipped</span>}
            </span>
          ),
      )}
      {groups.size > MAX_CHIPS && <span className="chip more">{groups.size - MAX_CHIPS} more</span>}
      <span className="total">{day.isCut ? `${total}+ runs` : count(total, "run")}</span>
    </>
  );
}
