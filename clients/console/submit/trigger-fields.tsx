import type { ReactNode } from "react";
import { Pairs } from "../form/collections.js";
import { Checkbox, Choice, Duration, Json, Named, Num, type Option, Text } from "../form/fields.js";
import { Variants } from "../form/variants.js";

export const WHILE_RUNNING: Option[] = [
  ["queue", "Waits its turn"],
  ["ignore", "Is ignored"],
  ["parallel", "Starts another task"],
];

export const PATTERN_EXAMPLE = '{ "source": ["shop"], "detail-type": ["order.closed"] }';

/** `prefix` is where the trigger is in the draft: "trigger." in a job, and nothing in a trigger of its own. */
interface Props {
  prefix?: string;
}

export function FiringFields({ prefix = "" }: Props): ReactNode {
  const at = (path: string): string => prefix + path;
  const file = ["watch.name", "watch.minSize", "watch.steadyFor"];
  const fileFields = (
    <>
      <Text path={at("watch.name")} label="File name" placeholder="*" hint="* and ? are wildcards." />
      <Num path={at("watch.minSize")} label="Least size in bytes" placeholder="0" />
      <Duration path={at("watch.steadyFor")} label="Unchanged for" />
    </>
  );

  return (
    <>
      <Variants
        label="Fires on"
        of={[
          {
            label: "An event",
            paths: ["pattern"].map(at),
            fields: (
              <Json
                path={at("pattern")}
                label="Pattern"
                placeholder={PATTERN_EXAMPLE}
                hint="As in EventBridge."
                required
              />
            ),
          },
          {
            label: "A file in S3",
            paths: ["watch.bucket", ...file].map(at),
            fields: (
              <>
                <Text path={at("watch.bucket")} label="Bucket" required />
                {fileFields}
              </>
            ),
          },
          {
            label: "A file on an agent",
            paths: ["watch.agent", "watch.folder", "watch.arrivalsOnly", ...file].map(at),
            fields: (
              <>
                <Named path={at("watch.agent")} label="Agent" kind="agents" required />
                <Text path={at("watch.folder")} label="Folder" required />
                {fileFields}
                <Checkbox
                  path={at("watch.arrivalsOnly")}
                  label="Only files that arrive"
                  hint="Leaves out the files that are already there."
                />
              </>
            ),
          },
        ]}
      />
      <Text
        path={at("condition")}
        label="Only when"
        placeholder="detail.amount > 100"
        hint="SQL over the event."
        mono
        wide
      />
    </>
  );
}

export function EventTaskFields({ prefix = "" }: Props): ReactNode {
  return (
    <>
      <Pairs
        path={`${prefix}parameters`}
        label="Parameters from the event"
        names={["Parameter", "Path"]}
        hint="A path looks like $.detail.orderId."
      />
      <Choice path={`${prefix}whileRunning`} label="An event while its task is open" options={WHILE_RUNNING} />
      <Num path={`${prefix}rateLimit`} label="Most tasks in a minute" placeholder="60" />
    </>
  );
}
