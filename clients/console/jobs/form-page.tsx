import { type ReactNode, useRef } from "react";
import { navigate } from "wouter/use-browser-location";
import type { Job, JobRequest } from "../../sdk/index.js";
import { Checkbox, Text } from "../form/fields.js";
import { Form, FormActions, fieldFault, useForm } from "../form/form.js";
import { FormSection } from "../form/frame.js";
import { api, hasStatus, refresh } from "../session/api.js";
import { useDefinitions } from "../session/reads.js";
import { mayUse, useMe } from "../session/rights.js";
import { LabelFields, OptionFields } from "../submit/option-fields.js";
import { ParameterFields } from "../submit/parameter-fields.js";
import { LivePreview, ScheduleFields } from "../submit/schedule-fields.js";
import { ScriptField, useChosenScript } from "../submit/script-field.js";
import { pathTo } from "../text/words.js";
import { Card, PageLayout } from "../ui/layout.js";
import { Empty, Loaded } from "../ui/states.js";
import { toast } from "../ui/toasts.js";
import { hasDates } from "./parts.js";
import { requestFor } from "./request.js";
import { useJob } from "./use-job.js";

type Draft = JobRequest & { name: string; revision: number };

/** A job that does not exist has this revision, so a new job cannot replace one of the same name. */
const NO_REVISION = 0;

export default function JobFormPage({ name }: { name?: string }): ReactNode {
  return name === undefined ? <Editor /> : <Existing name={name} />;
}

function Existing({ name }: { name: string }): ReactNode {
  return <Loaded query={useJob(name)}>{(job) => <Editor job={job} />}</Loaded>;
}

function Editor({ job }: { job?: Job }): ReactNode {
  const isWarned = useRef(false);
  const home = job ? pathTo("jobs", job.name) : "/jobs";

  async function save({ name, revision, ...request }: Draft): Promise<void> {
    const ifMatch = isWarned.current ? undefined : revision;
    const saved = await api.jobs.put(job?.id ?? name, request, { ifMatch }).catch((error) => {
      if (!hasStatus(error, 409) || error.code !== "revision-mismatch") throw error;
      if (!job)
        throw fieldFault("name", `${name.toUpperCase()} exists already. Choose another name, or edit that job.`);
      isWarned.current = true;
      throw new Error("This job was changed after you opened it. Save again to replace its definition with this one.");
    });
    await refresh();
    toast(`Saved ${saved.name}.`);
    navigate(pathTo("jobs", saved.name));
  }

  return (
    <PageLayout
      title={job ? `Edit ${job.name}` : "New job"}
      lead={job && "The changes apply from the next run. A run that is under way is left alone."}
      back={[job?.name ?? "Jobs", home]}
    >
      <Form
        initial={job ? { ...requestFor(job), name: job.name, revision: job.revision } : { revision: NO_REVISION }}
        keepAs={home}
        onSubmit={save}
      >
        <div className="with-side">
          <Fields isNew={!job} />
          <div className="sticky">
            <Preview job={job} />
          </div>
          <FormActions submit={job ? "Save" : "Create job"} onCancel={() => navigate(home)} />
        </div>
      </Form>
    </PageLayout>
  );
}

function Fields({ isNew }: { isNew: boolean }): ReactNode {
  const me = useMe();
  const scripts = useDefinitions("scripts").data?.filter((each) => mayUse(me, each)) ?? [];
  const script = useChosenScript(scripts);
  return (
    <div className="stack">
      <FormSection title="What to run">
        <Text path="name" label="Name" required={isNew} disabled={!isNew} />
        <Text path="comment" label="Comment" />
        <ScriptField scripts={scripts} />
        <LabelFields />
      </FormSection>
      {script && <ParameterFields script={script} isOptional />}
      <FormSection title="When to run">
        <ScheduleFields of="job" />
        {isNew && <Checkbox path="hold" label="Create it disabled" wide />}
      </FormSection>
      <OptionFields script={script} />
    </div>
  );
}

/** A preview counts a schedule without a start from now, so an unchanged one is counted from the job's next run. */
function Preview({ job }: { job?: Job }): ReactNode {
  const { get, missing } = useForm();
  const draft = { schedule: get("schedule"), trigger: get("trigger") } as Pick<Job, "schedule" | "trigger">;
  if (hasDates(draft) || missing.some((path) => path.startsWith("schedule."))) {
    const isUnchanged = JSON.stringify(draft.schedule) === JSON.stringify(job?.schedule);
    return <LivePreview from={(isUnchanged && job?.nextRunAt) || undefined} />;
  }
  const otherwise = get("flow") ? "It runs after the jobs that it follows." : "It runs only when someone asks.";
  return (
    <Card title="Next dates">
      <Empty icon={draft.trigger ? "triggers" : "play"} title="No dates of its own">
        {draft.trigger ? "It runs each time that its trigger fires." : otherwise}
      </Empty>
    </Card>
  );
}
