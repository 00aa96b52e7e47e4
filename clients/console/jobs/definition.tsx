import type { ReactNode } from "react";
import { Link } from "wouter";
import type { Job } from "../../sdk/index.js";
import { zoneOf } from "../tasks/status.js";
import { Values } from "../tasks/values.js";
import { count, pathTo, resourcesInWords, scriptOf } from "../text/words.js";
import { Labels } from "../ui/labels.js";
import { Card, Code, Facts } from "../ui/layout.js";
import { Time } from "../ui/time.js";
import { When } from "./parts.js";

const MISSED = { first: "The first is run", latest: "The latest is run", none: "None is run" };

export function JobDefinition({ job }: { job: Job }): ReactNode {
  const { schedule, trigger, flow, retry, recover, overtime, nextRunAt, nextTask } = job;
  const next = nextRunAt && <Time at={nextRunAt} />;
  const after = flow?.after.map((name) => (
    <p key={name}>
      <Link href={pathTo("jobs", name)}>{name}</Link>
    </p>
  ));
  return (
    <div className="stack">
      <Card title="Definition">
        <Facts
          of={[
            [
              "Script",
              <Link key="script" href={pathTo("scripts", scriptOf(job))}>
                {scriptOf(job)}
              </Link>,
            ],
            ["Runs", <When key="when" job={job} />],
            ["Time zone", schedule && zoneOf(job)],
            ["Next run", nextTask ? <Link href={pathTo("tasks", nextTask)}>{next ?? "Held"}</Link> : next],
            ["Missed dates", schedule?.catchUp ? "All are run" : schedule?.missed && MISSED[schedule.missed]],
            ["Follows", after],
            ["Needs", flow?.require === "all" && "All their runs since its last date"],
            ["Labels", Object.keys(job.labels).length > 0 && <Labels of={job.labels} list="/jobs" />],
            ["Parameters", Object.keys(job.parameters).length > 0 && <Values of={job.parameters} />],
            [
              "Queue",
              <Link key="queue" href={pathTo("queues", job.queue)}>
                {job.queue}
              </Link>,
            ],
            ["Priority", job.priority],
            ["Exclusive", job.exclusive && "Runs alone in its queue"],
            ["Resources", resourcesInWords(job.resources)],
            ["Retry", retry && `${count(retry.attempts, "time")}, after ${retry.delay}`],
            ["Recover", recover && `After ${recover.delay}`],
            ["Overtime", overtime && `${overtime.action} after ${overtime.after}`],
            ["Timeout", job.timeout],
            ["Warn after", job.maxDuration],
            ["Deadline", job.deadline && (job.deadline.at ?? `${job.deadline.after} after its date`)],
            ["Late after", job.lateAfter],
            ["Stops after", job.maxFailures && `${count(job.maxFailures, "failure")} in a row`],
            ["Owner", job.owner],
            ["Runs kept for", count(job.keepDays, "day")],
          ]}
        />
      </Card>
      {trigger && (
        <Card title="Trigger" padded>
          <Code>{JSON.stringify(trigger.pattern ?? trigger.watch, null, 2)}</Code>
          {trigger.condition && <Code>{`Only when ${trigger.condition}`}</Code>}
          <Values of={trigger.parameters ?? {}} />
        </Card>
      )}
    </div>
  );
}
