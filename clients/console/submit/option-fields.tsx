import type { ReactNode } from "react";
import type { TaskDefaults } from "../../../shared/model/definitions/script.js";
import type { Definition } from "../../sdk/index.js";
import { Pairs } from "../form/collections.js";
import { Checkbox, Choice, Duration, List, Named, Num, type Option, optionsOf, Text } from "../form/fields.js";
import { Fold } from "../form/frame.js";

export const LOG_LEVELS: Option[] = [
  ["off", "Only what users do"],
  ["failed", "Failures"],
  ["runs", "Every run"],
  ["full", "Every change of status"],
];

const REACTIONS: Option[] = [
  ["activate", "Run this task"],
  ["pass", "Pass this task"],
  ["error", "Put this task in error"],
  ["wait", "Go on waiting"],
];

export const PLACEMENT_LABELS: Record<keyof TaskDefaults, string> = {
  queue: "Queue",
  priority: "Priority",
  load: "Load",
  keepDays: "Days to keep",
  exclusive: "Exclusive",
  holdExclusive: "Clear the way",
};

/** What a script lays down for its tasks. Given the script, these are a task's departures from it. */
export function PlacementFields({ script }: { script?: Definition<"scripts"> }): ReactNode {
  function field(path: keyof TaskDefaults, hint?: string): Parameters<typeof Num>[0] {
    const disabled = script?.locked.includes(path);
    return {
      path,
      label: PLACEMENT_LABELS[path],
      disabled,
      hint: disabled ? "Locked by the script." : hint,
      placeholder: script && String(script[path]),
    };
  }
  return (
    <>
      <Named {...field("queue")} kind="queues" placeholder={script && `The script's (${script.queue})`} />
      <Num {...field("priority", "0 to 99; higher starts first.")} />
      <Num {...field("load", "Counts against the server load.")} />
      <Num {...field("keepDays", "Then the task and its output are purged.")} />
      <Checkbox {...field("exclusive", "Runs alone in its queue.")} usual={script?.exclusive} />
      <Checkbox
        {...field("holdExclusive", "While it is due, nothing else starts in its queue.")}
        usual={script?.holdExclusive}
      />
    </>
  );
}

export function LabelFields({ path = "labels" }: { path?: string }): ReactNode {
  return (
    <Pairs path={path} label="Labels" names={["Label", "Value"]} hint="Lists and notifications can filter by them." />
  );
}

/** Any other text goes to the server, which says what is wrong with it. */
function readUnits(text: string): number | string {
  return /^\s*\d*\s*$/.test(text) ? Number(text.trim() || 1) : text.trim().toLowerCase();
}

export function OptionFields({ script, isNew }: { script?: Definition<"scripts">; isNew?: boolean }): ReactNode {
  return (
    <div className="card folds">
      <Fold title="Queue and priority" hint={script && `${script.queue}, priority ${script.priority} by default`}>
        <PlacementFields script={script} />
        <Pairs
          path="resources"
          label="Resources"
          names={["Resource", "Units"]}
          hint='A number or "all" for each. It starts when it can have them all.'
          read={readUnits}
        />
      </Fold>
      <Fold title="Flow" hint="Wait for other tasks">
        <List path="flow.after" leads label="After" hint="Jobs' names or tasks' ids, with commas between them." />
        <Duration path="flow.delay" label="Delay" hint="From the date of the flow's first task." />
        <Choice path="flow.onFinished" label="When they finish" placeholder="Default: run" options={REACTIONS} />
        <Choice path="flow.onError" label="When one fails" placeholder="Default: error" options={REACTIONS} />
        <Choice path="flow.onUnknown" label="When one ends unknown" placeholder="Default: error" options={REACTIONS} />
        <Choice path="flow.onPassed" label="When one is passed" placeholder="Default: pass" options={REACTIONS} />
        <Choice
          path="flow.require"
          label="Of one that runs more often"
          placeholder="Default: its last run counts"
          options={[
            ["last", "Its last run counts"],
            ["all", "All its runs since the last date count"],
          ]}
        />
        <Checkbox path="flow.reschedule" label="Move and recur with them" usual />
        <Checkbox path="flow.restart" label="Restart when one of them does" usual />
        {isNew && (
          <Text
            path="copyFlowFrom"
            label="Copy the flow beneath"
            hint="A task whose followers are copied, to follow this one."
          />
        )}
      </Fold>
      <Fold title="Retries" hint="Start again after an error or a lost runner">
        <Num path="retry.attempts" leads label="Retries" placeholder="0" hint="Attempts after the first." />
        <Duration path="retry.delay" label="First delay" />
        <Num path="retry.factor" label="Back-off factor" placeholder="1" />
        <Duration path="retry.maxDelay" label="Longest delay" />
        <Duration
          path="recover.delay"
          label="Recover after"
          hint="After an unknown end. Only for work that is safe to do twice."
        />
        <Num path="recover.attempts" label="Most recoveries" />
        <Num path="maxFailures" label="Hold the series after" placeholder="16" hint="Failures in a row." />
      </Fold>
      <Fold title="Time limits" hint="For a late start or a long run">
        <Duration path="timeout" label="Timeout" hint="Stops an attempt that lasts longer." />
        <Duration path="maxDuration" label="Warn after" hint="Raises an event, and lets it go on." />
        <Text
          path="deadline.at"
          label="Finish by"
          placeholder="06:00"
          hint="A time of day. Belfry warns if it is at risk."
        />
        <Duration path="deadline.after" label="Or finish within" hint="Counted from the business date." />
        <Duration path="lateAfter" label="Warn when late by" hint="Raises an event, and still lets it run." />
        <Duration path="overtime.after" leads label="Give up when late by" />
        <Choice
          path="overtime.action"
          label="And end it as"
          placeholder="Default: pass"
          options={optionsOf("pass", "error")}
        />
      </Fold>
      <Fold title="Logging and tracing">
        <Choice path="logging" label="Log at least" placeholder="As its queue does" options={LOG_LEVELS} />
        <Checkbox path="dropWhenComplete" label="Forget the series at its end" />
        <Checkbox path="trace" label="Trace the procedure" />
        <Checkbox path="traceSql" label="Trace SQL" />
      </Fold>
    </div>
  );
}
