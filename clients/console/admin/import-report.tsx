import type { ReactNode } from "react";
import { describeSummary } from "../../../shared/model/api/import-summary.js";
import type { Finding, ImportReply } from "../../../shared/model/api/manifests.js";
import { isZone } from "../text/time.js";
import { count, inWords } from "../text/words.js";
import { Badge } from "../ui/badge.js";
import { Card } from "../ui/layout.js";
import { DataTable } from "../ui/table.js";
import { Time } from "../ui/time.js";
import { Differences } from "./log-table.js";

const ACTION_TONES = { create: "green", change: "amber", replace: "red", delete: "red", none: "grey" } as const;

function Findings({ title, of }: { title: string; of: Finding[] }): ReactNode {
  return (
    of.length > 0 && (
      <Card title={title}>
        <DataTable
          label={title}
          rows={of}
          keyOf={(_, index) => index}
          columns={[
            { title: "Where", cell: ({ file, line }) => <code>{`${file}:${line}`}</code> },
            { title: "Why", look: "long", cell: ({ detail }) => detail },
          ]}
        />
      </Card>
    )
  );
}

export function ImportReportCards({ reply }: { reply: ImportReply }): ReactNode {
  const { summary, jobs, warnings, skipped, ignored, changes } = reply;
  return (
    <>
      {jobs.length + warnings.length + skipped.length + ignored.length > 0 && (
        <Card title="Report" padded>
          <p>
            <strong>{describeSummary(summary)}</strong>
            {ignored.length > 0 && ` Ignored: ${count(ignored.length, "statement")} with no effect on a job.`}
          </p>
        </Card>
      )}
      <Findings title="Left out" of={skipped} />
      <Findings title="Imported with a difference" of={warnings} />
      {jobs.length > 0 && (
        <Card title="Jobs">
          <DataTable
            label="Jobs"
            rows={jobs}
            keyOf={(_, index) => index}
            columns={[
              { title: "Job", look: "main", cell: ({ name }) => <span className="name">{name}</span> },
              {
                title: "State",
                cell: ({ enabled, needsALook }) => (
                  <div className="row">
                    <Badge tone={enabled ? "green" : "amber"}>{enabled ? "Enabled" : "Held"}</Badge>
                    {needsALook && <Badge tone="amber">Needs a look</Badge>}
                  </div>
                ),
              },
              {
                title: "Next dates",
                cell: ({ next, runsAtImport, timeZone }) => (
                  <ol>
                    {runsAtImport && <li>Now, at import</li>}
                    {next.slice(0, 3).map((at) => (
                      <li key={at}>
                        <Time at={at} zone={isZone(timeZone) ? timeZone : undefined} />
                      </li>
                    ))}
                  </ol>
                ),
              },
              { title: "Schedule", look: "long", cell: ({ description }) => description },
            ]}
          />
        </Card>
      )}
      {changes.length > 0 && (
        <Card title="Changes">
          <DataTable
            label="Changes"
            rows={changes}
            keyOf={({ section, name }) => `${section} ${name}`}
            columns={[
              { title: "Name", look: "main", cell: ({ name }) => <span className="name">{name}</span> },
              { title: "Kind", cell: ({ section }) => inWords(section) },
              { title: "Action", cell: ({ action }) => <Badge tone={ACTION_TONES[action]}>{inWords(action)}</Badge> },
              {
                title: "Difference",
                look: "long",
                cell: ({ note, fields }) => (
                  <>
                    {note}
                    <Differences of={fields} />
                  </>
                ),
              },
            ]}
          />
        </Card>
      )}
    </>
  );
}
