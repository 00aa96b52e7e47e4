import type { ReactNode } from "react";
import { draftPatch } from "../form/draft.js";
import { Named, Num, Text } from "../form/fields.js";
import { Form, FormActions } from "../form/form.js";
import { FormSection } from "../form/frame.js";
import { api } from "../session/api.js";
import { useSettings } from "../session/reads.js";
import { mayAdminister, useMe } from "../session/rights.js";
import { ask, perform } from "../ui/ask.js";
import { Badge } from "../ui/badge.js";
import { Button } from "../ui/button.js";
import { Card, PageLayout } from "../ui/layout.js";
import { Loaded } from "../ui/states.js";

function pause(): void {
  ask({
    title: "Pause all starts",
    text: "No task starts, in any queue, until an administrator resumes. Tasks that run go on.",
    confirm: "Pause",
    danger: true,
    run: () => api.settings.edit({ paused: true }).then(() => "All starts are paused."),
  });
}

function save(draft: object, initial: object): Promise<void> {
  return perform(api.settings.edit(draftPatch(initial, draft)), "Saved the settings.");
}

export default function SettingsPage(): ReactNode {
  const mayChange = mayAdminister(useMe());
  return (
    <PageLayout
      title="Settings"
      lead={`These hold for all queues and users.${mayChange ? "" : " Only an administrator can change them."}`}
    >
      <Loaded query={useSettings()}>
        {(settings) => (
          <div className="stack narrow">
            <Card
              title="Starts"
              padded
              aside={<Badge tone={settings.paused ? "amber" : "green"}>{settings.paused ? "Paused" : "On"}</Badge>}
            >
              <div className="row spread">
                <p className="muted">A pause keeps every task from starting, such as during maintenance.</p>
                {mayChange && !settings.paused && (
                  <Button icon="pause" look="danger" onClick={pause}>
                    Pause all starts
                  </Button>
                )}
              </div>
            </Card>
            <Form initial={settings} keepAs="settings" onSubmit={save}>
              <FormSection title="Limits">
                <Num
                  path="serverLoad"
                  label="Server load"
                  placeholder="No limit"
                  hint="The most load that runs at once."
                  disabled={!mayChange}
                />
                <Num
                  path="logDays"
                  label="Days to keep the log"
                  hint="A queue can set its own."
                  disabled={!mayChange}
                />
              </FormSection>
              <FormSection title="Monitoring">
                <Named
                  path="heartbeat.connection"
                  leads
                  label="Heartbeat"
                  kind="connections"
                  placeholder="None"
                  hint="An HTTP connection that is called each minute."
                  disabled={!mayChange}
                />
                <Text path="heartbeat.path" label="Heartbeat's path" mono disabled={!mayChange} />
                <Text
                  path="consoleUrl"
                  label="Address for links in alerts"
                  placeholder="https://jobs.example.com"
                  disabled={!mayChange}
                />
              </FormSection>
              {mayChange && <FormActions submit="Save" />}
            </Form>
          </div>
        )}
      </Loaded>
    </PageLayout>
  );
}
