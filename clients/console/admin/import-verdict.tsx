import { type ReactNode, useEffect, useRef } from "react";
import type { ImportReply, ImportRequest } from "../../../shared/model/api/manifests.js";
import { count } from "../text/words.js";
import { Button } from "../ui/button.js";
import { Notice } from "../ui/layout.js";

export interface Checked {
  request: Partial<ImportRequest>;
  reply: ImportReply;
  isDone?: boolean;
}

export function changesIn({ changes }: ImportReply): number {
  return changes.filter(({ action }) => action !== "none").length;
}

/** The server reports on jobs whose SQL has nowhere to run, but compares nothing. */
function lacksConnection({ request, reply }: Checked): boolean {
  return !request.connection && reply.complete && reply.jobs.length > 0 && reply.changes.length + reply.unchanged === 0;
}

function Words(checked: Checked): ReactNode {
  const { reply, isDone } = checked;
  if (lacksConnection(checked)) {
    return (
      <>
        <strong>The jobs need a connection.</strong> Go back and choose the one on which their SQL is to run.
      </>
    );
  }
  const changes = changesIn(reply);
  return (
    <>
      <strong>{isDone ? "Imported." : changes > 0 ? "Nothing has changed yet." : "There is nothing to change."}</strong>{" "}
      {count(reply.jobs.length, "job")}, {count(changes, "change")}, {count(reply.warnings.length, "warning")},{" "}
      {reply.skipped.length} left out, {reply.unchanged} already here.
      {!reply.complete && " Time ran out before all was compared, so there may be more changes."}
    </>
  );
}

export function ImportSummary({
  onBack,
  onConfirm,
  ...checked
}: Checked & { onBack: () => void; onConfirm: () => void }): ReactNode {
  const { reply, isDone } = checked;
  const box = useRef<HTMLDivElement>(null);
  // The form that had the focus is hidden now, and stood below the report.
  useEffect(() => box.current?.querySelector("button")?.focus(), []);
  const action = (
    <div className="row">
      <Button onClick={onBack}>Back</Button>
      {isDone && (
        <Button look="primary" href="/tasks">
          See the tasks
        </Button>
      )}
      {!isDone && changesIn(reply) > 0 && (
        <Button look="primary" onClick={onConfirm}>
          Import
        </Button>
      )}
    </div>
  );
  return (
    <div ref={box} role="status">
      <Notice
        tone={isDone ? "green" : lacksConnection(checked) ? "amber" : "blue"}
        icon={isDone ? "finished" : "import"}
        action={action}
      >
        <Words {...checked} />
      </Notice>
    </div>
  );
}
