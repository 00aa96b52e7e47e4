import type { ReactNode } from "react";
import { Text } from "../form/fields.js";
import { api } from "../session/api.js";
import { useZone } from "../session/preferences.js";
import { mayAdminister, useMe } from "../session/rights.js";
import { instantOf } from "../text/time.js";
import { ask } from "../ui/ask.js";
import { Button } from "../ui/button.js";
import { ChoiceFilter, KindFilter, TextFilter, TimeFilter, useQueryString } from "../ui/filters.js";
import { Card, PageLayout } from "../ui/layout.js";
import { LogTable } from "./log-table.js";

const TYPES: [string, string][] = [
  ["task", "Tasks"],
  ["task.error,task.unknown,task.killed,task.broken,task.stalled", "Failures"],
  ["job,backfill", "Jobs and backfills"],
  ["job.missed", "Missed dates"],
  ["script", "Scripts"],
  ["queue,window,settings", "Queues, windows and settings"],
  ["calendar", "Calendars"],
  ["trigger,notification", "Triggers and notifications"],
  ["connection,agent,group", "Connections and agents"],
  ["user,token", "Users and tokens"],
];

function purge(zone: string): void {
  ask<{ before: string }>({
    title: "Purge the log",
    text: "All entries before this day are removed for good, whatever the filters show. The purge itself is logged.",
    fields: <Text path="before" label="Before" type="date" hint={`In ${zone}.`} required wide />,
    confirm: "Purge",
    danger: true,
    async run({ before }) {
      let total = 0;
      let cursor: string | undefined;
      do {
        const reply = await api.call("purgeLog", { query: { before: instantOf(before, zone), cursor } });
        total += reply.purged;
        cursor = reply.nextCursor ?? undefined;
      } while (cursor);
      return `Purged ${total} of the log's entries.`;
    },
  });
}

export default function LogPage(): ReactNode {
  const [{ type, subject, by, script, from, to }] = useQueryString();
  const zone = useZone();
  const actions = mayAdminister(useMe()) && (
    <Button icon="trash" look="danger" onClick={() => purge(zone)}>
      Purge
    </Button>
  );
  return (
    <PageLayout title="Log" lead="Every run and every change, with who made it." actions={actions}>
      <div className="filters">
        <ChoiceFilter name="type" label="Events" options={TYPES} />
        <KindFilter name="script" label="Script" kind="scripts" />
        <TextFilter name="subject" label="Name or id" />
        <TextFilter name="by" label="User" />
        <TimeFilter name="from" label="From" />
        <TimeFilter name="to" label="To" />
      </div>
      <Card>
        <LogTable query={{ type, subject, by, script, from, to }} showsSubject />
      </Card>
    </PageLayout>
  );
}
