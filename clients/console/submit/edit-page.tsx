import type { ReactNode } from "react";
import { navigate } from "wouter/use-browser-location";
import type { Task } from "../../sdk/index.js";
import { changedValues, draftPatch } from "../form/draft.js";
import { Checkbox, DateTimeField, Duration, Text } from "../form/fields.js";
import { Form, FormActions, useForm } from "../form/form.js";
import { Fold, FormSection } from "../form/frame.js";
import { api, refresh } from "../session/api.js";
import { useDefinition } from "../session/reads.js";
import { isWaiting, zoneOf } from "../tasks/status.js";
import { useTask } from "../tasks/use-task.js";
import { pathTo, scriptOf, titleOf } from "../text/words.js";
import { Notice, PageLayout } from "../ui/layout.js";
import { Loaded } from "../ui/states.js";
import { Time } from "../ui/time.js";
import { toast } from "../ui/toasts.js";
import { LabelFields, OptionFields } from "./option-fields.js";
import { ParameterFields } from "./parameter-fields.js";
import { LivePreview, ScheduleFields, useScheduleZone } from "./schedule-fields.js";

export default function EditPage({ reference }: { reference: string }): ReactNode {
  return <Loaded query={useTask(reference)}>{(task) => <Editor task={task} />}</Loaded>;
}

function Editor({ task }: { task: Task }): ReactNode {
  const script = useDefinition("scripts", scriptOf(task)).data;
  const home = pathTo("tasks", task.id);

  /** Only what was changed is sent, so an untouched default stays a default and a hidden value stays as it is. */
  async function save(draft: Task, initial: Task): Promise<void> {
    const patch = draftPatch({ ...initial, parameters: {} }, { ...draft, parameters: {} });
    const parameters = changedValues(initial.parameters, draft.parameters);
    await api.tasks.edit(task.id, parameters ? { ...patch, parameters } : patch);
    await refresh();
    toast(`Saved ${titleOf(task)}.`);
    navigate(home);
  }

  const lead = (
    <>
      Now due on <Time at={task.scheduledAt} zone={zoneOf(task)} />. Later tasks of the series inherit the changes.
    </>
  );
  return (
    <PageLayout title={`Edit ${titleOf(task)}`} back={[titleOf(task), home]} lead={lead}>
      {!isWaiting(task) && <Notice tone="amber">This task has started, so it can no longer be changed.</Notice>}
      <Form initial={task} keepAs={`edit ${task.id}`} onSubmit={save}>
        <div className="with-side">
          <div className="stack">
            <FormSection title="Task">
              <Text path="comment" label="Comment" wide />
              <LabelFields />
            </FormSection>
            {script && <ParameterFields script={script} />}
            <FormSection title="When to run">
              <ScheduleFields of="task" />
              <MoveFields />
            </FormSection>
            <OptionFields script={script} />
          </div>
          <div className="sticky">
            <Preview task={task} />
          </div>
          <FormActions submit="Save" onCancel={() => navigate(home)} />
        </div>
      </Form>
    </PageLayout>
  );
}

/** A preview counts a schedule without a start from now, so an unchanged one is counted from the task's date. */
function Preview({ task }: { task: Task }): ReactNode {
  const isUnchanged = JSON.stringify(useForm().get("schedule")) === JSON.stringify(task.schedule);
  return <LivePreview from={isUnchanged && !task.movedTo ? task.scheduledAt : undefined} />;
}

function MoveFields(): ReactNode {
  return (
    <Fold title="Move this run" hint="Without changing the schedule">
      <DateTimeField path="movedTo" label="Move to" zone={useScheduleZone()} hint="Exactly then, this once." />
      <Duration path="moveBy" label="Or move by" placeholder="30m, -2h" />
      <Text
        path="adjust.onDate"
        label="Look for a date from"
        type="date"
        hint="The schedule picks its first date from there."
      />
      <Duration path="adjust.by" label="Or from this much later" placeholder="1d" />
      <Checkbox path="reschedule" label="Keep to dates that the schedule allows" usual wide />
    </Fold>
  );
}
