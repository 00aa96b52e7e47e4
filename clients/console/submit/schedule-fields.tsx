import type { ReactNode } from "react";
import type { TaskSchedule } from "../../../shared/model/task/schedule.js";
import { Several } from "../form/collections.js";
import {
  Checkbox,
  Choice,
  DateTimeField,
  Duration,
  List,
  Named,
  Num,
  type Option,
  Text,
  useNames,
} from "../form/fields.js";
import { useForm, useRequired } from "../form/form.js";
import { Fold } from "../form/frame.js";
import { type Variant, Variants } from "../form/variants.js";
import { useZone } from "../session/preferences.js";
import { WEEKDAYS, zoneNames } from "../text/time.js";
import { Card } from "../ui/layout.js";
import { Empty } from "../ui/states.js";
import { SchedulePreview } from "./schedule-preview.js";
import { EventTaskFields, FiringFields } from "./trigger-fields.js";

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const ZONES = zoneNames().map((name): Option => [name, ""]);
const BOUNDS = ["start", "timeZone", "until", "maxRuns"];
const REFINEMENTS = [
  ...BOUNDS,
  "repeat",
  "exclude",
  "onExcluded",
  "missed",
  "jitter",
  "catchUp",
  "overlap",
  "precreate",
  "dst",
];

export const MISSED: Option[] = [
  ["first", "Run the first"],
  ["latest", "Run the latest"],
  ["none", "Run none"],
];

export function useScheduleZone(): string {
  return String(useForm().get("schedule.timeZone") ?? "UTC");
}

export function LivePreview({ from }: { from?: string }): ReactNode {
  const { get, missing } = useForm();
  const isComplete = !missing.some((path) => path.startsWith("schedule."));
  const schedule = get("schedule") as TaskSchedule | undefined;
  if (isComplete && schedule) return <SchedulePreview schedule={schedule} from={from} />;
  return (
    <Card title="Next dates">
      <Empty icon={isComplete ? "play" : "forecast"} title={isComplete ? "Once, right away" : "No dates yet"}>
        {isComplete ? "Choose a" : "Complete the"} schedule to see its dates here as you type.
      </Empty>
    </Card>
  );
}

/** Unlike a window's own schedule, that of a task or a job can be one date or a window. A job can have a trigger. */
export function ScheduleFields({ of }: { of: "task" | "job" | "window" }): ReactNode {
  const zone = useScheduleZone();
  const shownZone = useZone();
  const hasSchedule = useForm().get("schedule") !== undefined;
  const calendars = useNames("calendars");

  function variant(label: string, keys: string[], fields: ReactNode, example?: unknown): Variant {
    const paths = keys.map((key) => `schedule.${key}`);
    return {
      label,
      paths,
      fields,
      initial: { "schedule.timeZone": hasSchedule ? undefined : shownZone, [paths[0] ?? ""]: example },
    };
  }
  const zoneField = <Text path="schedule.timeZone" label="Time zone" placeholder="UTC" suggest={ZONES} />;
  const bounds = (
    <>
      {zoneField}
      <Num path="schedule.maxRuns" label="Most runs" placeholder="No limit" />
      <DateTimeField path="schedule.start" label="Not before" zone={zone} />
      <DateTimeField path="schedule.until" label="Not after" zone={zone} />
    </>
  );
  const repeats = (
    <Fold title="Repeats" hint="Further runs after each date">
      <Duration path="schedule.repeat.every" leads label="Repeat every" />
      <Num path="schedule.repeat.count" label="Runs for each date" placeholder="No limit" />
      <Text path="schedule.repeat.untilTime" label="Until the time" placeholder="21:00" />
      <Choice
        path="schedule.repeat.from"
        label="Counted from"
        placeholder="The last run's date"
        options={[["end", "The last run's end"]]}
      />
      <Checkbox path="schedule.repeat.catchUp" label="Run missed repeats" />
    </Fold>
  );
  const recurring = (label: string, key: string, fields: ReactNode, example?: unknown): Variant =>
    variant(
      label,
      [key, ...REFINEMENTS, ...(key === "every" ? ["wallClock"] : [])],
      <>
        {fields}
        {bounds}
        <Fold title="Holidays" hint="Days on which nothing runs">
          <Several path="schedule.exclude" label="Exclude the days of" options={calendars} />
          <Choice
            path="schedule.onExcluded"
            label="A run on such a day"
            placeholder="Is dropped"
            options={[
              ["next", "Moves to the next day"],
              ["previous", "Moves to the day before"],
            ]}
          />
        </Fold>
        {repeats}
        <Fold title="Missed runs and clock changes">
          <Choice
            path="schedule.dst.gap"
            label="A time that the clocks skip"
            placeholder="Runs when the gap ends"
            options={[
              ["shift", "Shifts by the gap"],
              ["skip", "Is dropped"],
            ]}
          />
          <Choice
            path="schedule.dst.repeat"
            label="A time that comes twice"
            placeholder="Runs the first time"
            options={[
              ["last", "Runs the second time"],
              ["both", "Runs both times"],
            ]}
          />
          {key === "every" && (
            <Checkbox
              path="schedule.wallClock"
              label="Count on the wall clock"
              hint="Keep the times of day, as MySQL does."
            />
          )}
          {of !== "window" && (
            <>
              <Choice
                path="schedule.missed"
                label="Of the dates that went by"
                placeholder="Default: run the first"
                options={MISSED}
              />
              <Duration path="schedule.jitter" label="Start up to this much later" />
              <Checkbox path="schedule.catchUp" label="Catch up" hint="Run missed dates rather than go on from now." />
              <Checkbox path="schedule.overlap" label="Allow overlap" hint="Start while the run before still runs." />
              <Checkbox path="schedule.precreate" label="Create all tasks now" hint="For a series with an end." />
            </>
          )}
        </Fold>
      </>,
      example,
    );
  const written = (label: string, key: string, name: string, example: string, hint: string): Variant =>
    recurring(
      label,
      key,
      <Text path={`schedule.${key}`} label={name} hint={hint} placeholder={example} required mono wide />,
      example,
    );

  const dialects = [
    recurring("Days", "days", <DayFields />, { weekdays: ["mon", "tue", "wed", "thu", "fri"], time: "09:00" }),
    written("Interval", "every", "Every", "1h", "A duration such as 15m, or a MySQL interval such as 1 MONTH."),
    written("Cron", "cron", "Cron line", "0 9 * * MON-FRI", "Five or six fields, @daily, cron(…) or rate(…)."),
    written(
      "Rule",
      "rule",
      "Calendar rule",
      "FREQ=MONTHLY;BYMONTHDAY=-1;BYHOUR=18;BYMINUTE=0;BYSECOND=0",
      "As in DBMS_SCHEDULER.",
    ),
    written(
      "Expression",
      "expression",
      "Date expression",
      "TRUNC(SYSDATE)+1+2/24",
      "As in DBMS_JOB: it gives each run after the first.",
    ),
    recurring(
      "Calendar",
      "calendar",
      <Named path="schedule.calendar" label="On the dates of" kind="calendars" required wide />,
    ),
  ];
  if (of === "window") return <Variants label="Kind of schedule" of={dialects} />;
  const once = (
    <>
      <DateTimeField path="schedule.start" label="At" zone={zone} required />
      {zoneField}
      {repeats}
    </>
  );
  const inWindow = (
    <>
      <Named path="schedule.window" label="Each time this opens" kind="windows" orGroups required />
      <Checkbox path="schedule.stopOnClose" label="Kill it when the window closes" />
      {bounds}
    </>
  );
  const triggered: Variant = {
    label: "Trigger",
    paths: ["trigger", ...BOUNDS.map((key) => `schedule.${key}`)],
    initial: { trigger: { whileRunning: "queue" }, "schedule.timeZone": hasSchedule ? undefined : shownZone },
    fields: (
      <>
        <FiringFields prefix="trigger." />
        <EventTaskFields prefix="trigger." />
        {bounds}
      </>
    ),
  };
  return (
    <Variants
      label="Kind of schedule"
      of={[
        { label: of === "job" ? "When asked" : "Now", paths: [] },
        variant("Once", ["start", "timeZone", "repeat"], once),
        ...dialects,
        variant("Window", ["window", "stopOnClose", ...BOUNDS], inWindow),
        ...(of === "job" ? [triggered] : []),
      ]}
    />
  );
}

function DayFields(): ReactNode {
  useRequired("schedule.days", true);
  return (
    <>
      <Several
        path="schedule.days.weekdays"
        label="Weekdays"
        options={WEEKDAYS.map((name) => [name.toLowerCase(), name])}
        keyOf={(name) => String(name).slice(0, 2).toLowerCase()}
      />
      <Several
        path="schedule.days.months"
        label="Months"
        hint="A day must match every list that has a choice."
        options={MONTHS.map((name, at) => [at + 1, name])}
      />
      <Text path="schedule.days.time" label="Time of day" placeholder="20:00" />
      <List path="schedule.days.monthDays" label="Days of the month" placeholder="Any, or 1, 15" numbers />
      <List path="schedule.days.weeks" label="ISO weeks" placeholder="Any, or 1, 27" numbers />
      <Num path="schedule.days.shiftDays" label="Shift by days" placeholder="0" />
    </>
  );
}
