import { type ReactNode, useState } from "react";
import { navigate } from "wouter/use-browser-location";
import type { Definition, TaskRequest } from "../../sdk/index.js";
import { Checkbox, Text } from "../form/fields.js";
import { Form, FormActions } from "../form/form.js";
import { FormSection } from "../form/frame.js";
import { api, refresh } from "../session/api.js";
import { useDefinitions } from "../session/reads.js";
import { mayUse, useMe } from "../session/rights.js";
import { pathTo } from "../text/words.js";
import { Button } from "../ui/button.js";
import { useQueryString } from "../ui/filters.js";
import { Card, PageLayout } from "../ui/layout.js";
import { Empty, Loaded } from "../ui/states.js";
import { LabelFields, OptionFields } from "./option-fields.js";
import { ParameterFields } from "./parameter-fields.js";
import { LivePreview, ScheduleFields } from "./schedule-fields.js";
import { ScriptField, useChosenScript } from "./script-field.js";

export default function SubmitPage(): ReactNode {
  const me = useMe();
  const [{ script }] = useQueryString();
  const [keys] = useState(() => new Map<string, string>());

  /** The same request keeps its key, so sending it again after a lost answer makes no second task. */
  async function submit(request: TaskRequest): Promise<void> {
    const idempotencyKey = keys.get(JSON.stringify(request)) ?? crypto.randomUUID();
    keys.set(JSON.stringify(request), idempotencyKey);
    const { id } = await api.tasks.submit(request, { idempotencyKey });
    void refresh();
    navigate(pathTo("tasks", id));
  }

  return (
    <PageLayout title="Submit a task" back={["Tasks", "/tasks"]}>
      <Loaded query={useDefinitions("scripts")}>
        {(all) => {
          const scripts = all.filter((each) => mayUse(me, each));
          return scripts.length === 0 ? (
            <Card>
              <Empty
                icon="scripts"
                title="There is no script that you may run"
                action={<Button href="/scripts">See the scripts</Button>}
              >
                {me.readOnly ? "You may only read." : "Define one, or ask a script's owner for a grant."}
              </Empty>
            </Card>
          ) : (
            <Form initial={script ? { script } : {}} keepAs={`submit ${script}`} onSubmit={submit}>
              <Fields scripts={scripts} />
            </Form>
          );
        }}
      </Loaded>
    </PageLayout>
  );
}

function Fields({ scripts }: { scripts: Definition<"scripts">[] }): ReactNode {
  const script = useChosenScript(scripts);
  return (
    <div className="with-side">
      <div className="stack">
        <FormSection title="What to run">
          <ScriptField scripts={scripts} />
          <Text path="name" label="Series name" hint="Lets you find the task, and those that follow it, by name." />
          <Text path="comment" label="Comment" />
          <LabelFields />
        </FormSection>
        {script && <ParameterFields script={script} />}
        <FormSection title="When to run">
          <ScheduleFields of="task" />
          <Checkbox path="hold" label="Submit it held" hint="It does not start until it is released." wide />
        </FormSection>
        <OptionFields script={script} isNew />
      </div>
      <div className="sticky">
        <LivePreview />
      </div>
      <FormActions submit="Submit" onCancel={() => navigate("/tasks")} />
    </div>
  );
}
