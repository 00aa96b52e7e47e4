import type { ReactNode } from "react";
import type { JobAction, JobFilter } from "../../../shared/model/job/requests.js";
import { DryRun } from "../form/dry-run.js";
import { type Option, Text } from "../form/fields.js";
import { useForm } from "../form/form.js";
import { Variants } from "../form/variants.js";
import { api } from "../session/api.js";
import { useZone } from "../session/preferences.js";
import { instantOf } from "../text/time.js";
import { count } from "../text/words.js";
import { ask } from "../ui/ask.js";
import { Button } from "../ui/button.js";
import type { IconName } from "../ui/icon.js";
import { MissedField, UntilField } from "./actions.js";

type Action = JobAction["action"];
type Answer = Pick<JobAction, "reason" | "missed"> & { until?: string; filter?: Pick<JobFilter, "reason"> };

const MAX_NAMED = 12;
const MAX_READ_FOR_REASONS = 200;

const ACTIONS: Record<Action, { label: string; done: string; icon: IconName; effect: string }> = {
  disable: {
    label: "Disable",
    done: "Disabled",
    icon: "pause",
    effect: "Runs that are under way go on. A job that is disabled already keeps its own reason.",
  },
  enable: {
    label: "Enable",
    done: "Enabled",
    icon: "play",
    effect: "If you go by the reason, a job that was disabled for something else stays disabled.",
  },
  run: { label: "Run", done: "Started", icon: "play", effect: "Each job gets an extra run for the present time." },
  delete: {
    label: "Delete",
    done: "Deleted",
    icon: "trash",
    effect: "This cannot be undone. Runs that are under way go on.",
  },
};

/** Acts on every job that matches the filter, also on those of other pages. */
export function BulkActions({ filter }: { filter: JobFilter }): ReactNode {
  const zone = useZone();
  return (
    <fieldset className="row" aria-label="All that match">
      {(Object.keys(ACTIONS) as Action[]).map((action) => (
        <Button
          key={action}
          small
          icon={ACTIONS[action].icon}
          look={action === "delete" ? "danger" : undefined}
          onClick={() => askToAct(action, filter, zone)}
        >
          {ACTIONS[action].label} all
        </Button>
      ))}
    </fieldset>
  );
}

/** The reasons for which the matching jobs are disabled, the latest first. */
async function reasonsIn(filter: JobFilter): Promise<string[]> {
  const { items } = await api.jobs.list({ ...filter, state: ["disabled"], limit: MAX_READ_FOR_REASONS }).page();
  const holds = items.flatMap(({ disabled }) => disabled ?? []).sort((a, b) => Date.parse(b.at) - Date.parse(a.at));
  return [...new Set(holds.flatMap(({ reason }) => reason ?? []))];
}

async function askToAct(action: Action, filter: JobFilter, zone: string): Promise<void> {
  const { label, done, effect } = ACTIONS[action];
  const reasons = action === "enable" ? await reasonsIn(filter) : [];
  ask<Answer>({
    title: `${label} all jobs that match`,
    text: effect,
    initial: reasons.length > 0 ? { filter: { reason: reasons[0] } } : {},
    fields: (
      <>
        {action === "enable" && <EnableFields reasons={reasons} />}
        {action !== "run" && (
          <Text
            path="reason"
            label={action === "enable" ? "Note" : "Reason"}
            hint="It goes into the log."
            required={action !== "enable"}
            wide
          />
        )}
        {action === "disable" && <UntilField zone={zone} />}
        <Matching action={action} filter={filter} />
      </>
    ),
    confirm: label,
    danger: action === "delete",
    async run({ until, ...answer }) {
      const reply = await api.jobs.act({
        ...answer,
        action,
        filter: { ...filter, ...answer.filter },
        all: true,
        until: until && instantOf(until, zone),
      });
      return `${done} ${count(reply.count, "job")}.`;
    },
  });
}

function EnableFields({ reasons }: { reasons: string[] }): ReactNode {
  const suggest = reasons.map((reason): Option => [reason, ""]);
  return (
    <>
      <Variants
        label="Which jobs"
        of={[
          { label: "Whatever the reason", paths: [] },
          {
            label: "By reason",
            paths: ["filter.reason"],
            fields: <Text path="filter.reason" label="Disabled for" suggest={suggest} required wide />,
          },
        ]}
      />
      <MissedField />
    </>
  );
}

function Matching({ action, filter }: { action: Action; filter: JobFilter }): ReactNode {
  const narrowed = { ...filter, ...(useForm().get("filter") as Answer["filter"]) };
  return (
    <DryRun
      title="Applies to"
      name={["jobs"]}
      request={{ action, filter: narrowed }}
      send={(request) => api.jobs.act({ ...request, all: true, dryRun: true })}
    >
      {({ count: total, items }) => (
        <p>
          <strong>{count(total, "job")}</strong>
          {total > 0 && `: ${items.slice(0, MAX_NAMED).join(", ")}`}
          {total > MAX_NAMED && ` and ${(total - MAX_NAMED).toLocaleString("en")} more`}
        </p>
      )}
    </DryRun>
  );
}
