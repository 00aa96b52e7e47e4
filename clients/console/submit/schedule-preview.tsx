import { keepPreviousData, type UseQueryResult, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { PreviewView } from "../../../shared/model/api/views.js";
import type { TaskSchedule } from "../../../shared/model/task/schedule.js";
import { api, messageOf } from "../session/api.js";
import { addMonths, dayOf, daysAround, formatMonth, isZone, WEEKDAYS } from "../text/time.js";
import { Button } from "../ui/button.js";
import { Card, Notice } from "../ui/layout.js";
import { useSettled } from "../ui/settled.js";
import { Loading } from "../ui/states.js";
import { Time } from "../ui/time.js";

const MAX_DATES = 400;
const MAX_LISTED = 5;

function usePreview(schedule: TaskSchedule): UseQueryResult<PreviewView> {
  return useQuery({
    queryKey: ["preview", schedule],
    queryFn: ({ signal }) => api.preview({ schedule, count: MAX_DATES }, { signal }),
    placeholderData: keepPreviousData,
  });
}

export function ScheduleWords({ schedule }: { schedule: TaskSchedule }): ReactNode {
  const { cron, rule, every, expression, calendar, window } = schedule;
  const { data, isError } = useQuery({
    queryKey: ["schedule-words", schedule],
    queryFn: ({ signal }) => api.preview({ schedule, count: 1 }, { signal }),
    staleTime: Number.POSITIVE_INFINITY,
  });
  const source = cron ?? rule ?? every ?? expression ?? calendar ?? window;
  return <span title={source}>{data?.description ?? source ?? (isError ? "No dates ahead" : "…")}</span>;
}

interface Props {
  schedule: TaskSchedule;
  /** Stands in for a start that the schedule lacks. It places the dates, and stays out of the description. */
  from?: string;
  title?: string;
}

export function SchedulePreview({ schedule, from, title = "Next dates" }: Props): ReactNode {
  const settled = useSettled({ schedule, from });
  const { data, error } = usePreview({ start: settled.from, ...settled.schedule });
  const words = settled.from ? <ScheduleWords schedule={settled.schedule} /> : data?.description;
  return (
    <Card title={title}>
      <div className="card-body preview">
        <div className="stack" aria-live="polite">
          {error ? <Notice tone="red">{messageOf(error)}</Notice> : <strong>{words}</strong>}
          {!error &&
            data?.warnings.map(({ detail }) => (
              <Notice key={detail} tone="amber">
                {detail}
              </Notice>
            ))}
        </div>
        {!error && (data ? <Dates key={data.dates[0]?.slice(0, 10)} {...data} /> : <Loading />)}
      </div>
    </Card>
  );
}

function Dates({ dates, timeZone }: PreviewView): ReactNode {
  const zone = isZone(timeZone) ? timeZone : "UTC";
  const days = dates.map((date) => dayOf(date, zone));
  const [first, last] = [days[0]?.slice(0, 7) ?? "", days.at(-1) ?? ""];
  const [month, setMonth] = useState(first);
  if (!first) return <p className="muted">It has no dates ahead.</p>;
  return (
    <div className="next-dates">
      <div>
        <div className="row spread">
          <Button
            small
            look="quiet"
            icon="left"
            label="Earlier month"
            disabled={month <= first}
            onClick={() => setMonth(addMonths(month, -1))}
          />
          <strong>{formatMonth(month)}</strong>
          <Button
            small
            look="quiet"
            icon="right"
            label="Later month"
            disabled={month >= last.slice(0, 7)}
            onClick={() => setMonth(addMonths(month, 1))}
          />
        </div>
        <div className="little-month">
          {WEEKDAYS.map((name) => (
            <small key={name}>{name.slice(0, 2)}</small>
          ))}
          {daysAround(month).map((day) => {
            if (!day.startsWith(month)) return <span key={day} />;
            const Day = days.includes(day) ? "mark" : "span";
            return <Day key={day}>{Number(day.slice(8))}</Day>;
          })}
        </div>
        {dates.length === MAX_DATES && last.startsWith(month) && (
          <p className="note">Only the first {MAX_DATES} runs are marked.</p>
        )}
      </div>
      <ol className="dates" aria-label="The first dates">
        {dates.slice(0, MAX_LISTED).map((date) => (
          <li key={date}>
            <Time at={date} zone={zone} />
          </li>
        ))}
      </ol>
    </div>
  );
}
