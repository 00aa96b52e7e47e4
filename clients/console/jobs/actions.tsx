import type { ReactNode } from "react";
import { navigate } from "wouter/use-browser-location";
import type { BodyInputOf } from "../../../shared/model/api/endpoints.js";
import type { Job } from "../../sdk/index.js";
import { Choice, DateTimeField, Text } from "../form/fields.js";
import { api } from "../session/api.js";
import { MISSED } from "../submit/schedule-fields.js";
import { askToRun } from "../tasks/run-now.js";
import { zoneOf } from "../tasks/status.js";
import { count, pathTo, scriptOf } from "../text/words.js";
import { ask } from "../ui/ask.js";
import { Time } from "../ui/time.js";
import { hasDates } from "./parts.js";

export function UntilField({ zone }: { zone: string }): ReactNode {
  return <DateTimeField path="until" label="Until" zone={zone} hint="Empty waits for someone to enable it." wide />;
}

export function MissedField(): ReactNode {
  return (
    <Choice path="missed" label="Of the dates that went by" placeholder="Default: run none" options={MISSED} wide />
  );
}

/** Who disabled the job and why, or what broke it. */
export function WhyStopped({ job: { disabled, failuresInARow } }: { job: Job }): ReactNode {
  if (!disabled) return <strong>It stopped after {count(failuresInARow, "failure")} in a row.</strong>;
  return (
    <>
      <strong>Disabled by {disabled.by}</strong> on <Time at={disabled.at} />
      {disabled.until && (
        <>
          , until <Time at={disabled.until} />
        </>
      )}
      . {disabled.reason}
    </>
  );
}

export function askToDisable(job: Job): void {
  ask<BodyInputOf<"disableJob">>({
    title: `Disable ${job.name}`,
    text: "It starts no more runs. A run that is under way goes on.",
    fields: (
      <>
        <Text path="reason" label="Reason" wide />
        <UntilField zone={zoneOf(job)} />
      </>
    ),
    confirm: "Disable",
    run: (answer) => api.jobs.disable(job.id, answer).then(() => `Disabled ${job.name}.`),
  });
}

export function askToEnable(job: Job): void {
  ask<BodyInputOf<"enableJob">>({
    title: `Enable ${job.name}`,
    text: <WhyStopped job={job} />,
    fields: hasDates(job) && <MissedField />,
    confirm: "Enable",
    run: (answer) => api.jobs.enable(job.id, answer).then(() => `Enabled ${job.name}.`),
  });
}

export function askToRunJob(job: Job): void {
  askToRun({
    title: job.name,
    script: scriptOf(job),
    zone: zoneOf(job),
    // The followers of a job without dates have no other occasion to run.
    followers: !hasDates(job) && job.nextTask === null,
    dryRun: (answer) => api.jobs.run(job.id, { ...answer, dryRun: true }),
    run: (answer) => api.jobs.run(job.id, answer),
  });
}

export function askToRename(job: Job): void {
  ask<{ to: string }>({
    title: `Rename ${job.name}`,
    text: "It keeps its history. The flows and notifications that name it follow the new name.",
    fields: <Text path="to" label="New name" required wide />,
    confirm: "Rename",
    async run(answer) {
      const { name } = await api.jobs.rename(job.id, answer);
      navigate(pathTo("jobs", name), { replace: true });
      return `Renamed ${job.name} to ${name}.`;
    },
  });
}

export function askToDelete(job: Job): void {
  ask({
    title: `Delete ${job.name}`,
    text: "It starts no more runs, and this cannot be undone. A run that is under way goes on.",
    confirm: "Delete",
    danger: true,
    async run() {
      await api.jobs.delete(job.id);
      navigate("/jobs", { replace: true });
      return `Deleted ${job.name}.`;
    },
  });
}
