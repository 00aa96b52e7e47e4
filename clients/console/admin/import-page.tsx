import { type DragEvent, type ReactNode, useState } from "react";
import { decodeText } from "../../../shared/calendar/decode-text.js";
import type { ImportRequest, SourceOptions } from "../../../shared/model/api/manifests.js";
import { MAX_BODY_BYTES } from "../../../shared/model/api/routes.js";
import { Checkbox, Named, Num, type Option, Text } from "../form/fields.js";
import { Form, FormActions, fieldFault, useForm } from "../form/form.js";
import { FieldGroup, FormSection } from "../form/frame.js";
import { api } from "../session/api.js";
import { useZone } from "../session/preferences.js";
import { mayDevelop, useMe } from "../session/rights.js";
import { zoneNames } from "../text/time.js";
import { count } from "../text/words.js";
import { ask } from "../ui/ask.js";
import { Button } from "../ui/button.js";
import { download } from "../ui/download.js";
import { Icon } from "../ui/icon.js";
import { Card, PageLayout } from "../ui/layout.js";
import { Empty } from "../ui/states.js";
import { ImportReportCards } from "./import-report.js";
import { type Checked, changesIn, ImportSummary } from "./import-verdict.js";

const ZONES = zoneNames().map((name): Option => [name, ""]);
/** Base64 takes four bytes for every three. */
const MAX_FILES_BYTES = (MAX_BODY_BYTES * 3) / 4;

interface Draft extends SourceOptions {
  files?: File[];
  text?: string;
}

/** The bytes go as they are, since old dumps come in many encodings and the server can tell them apart. */
async function base64Of(file: File): Promise<string> {
  return btoa(Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(""));
}

async function requestOf({ files = [], text, ...options }: Draft): Promise<Partial<ImportRequest>> {
  if (files.length === 0 && !text) throw fieldFault("files", "Choose a file, or paste its text below.");
  if (files.reduce((sum, { size }) => sum + size, 0) > MAX_FILES_BYTES) {
    throw fieldFault("files", `One import takes up to ${MAX_FILES_BYTES / 1024} KB here. Use belfry import for more.`);
  }
  const manifest = files.find(({ name }) => /\.(json|ya?ml)$/i.test(name));
  if (manifest) {
    if (files.length > 1 || text) throw fieldFault("files", `Import the manifest ${manifest.name} on its own.`);
    const { parse } = await import("yaml");
    try {
      return { manifest: parse(decodeText(new Uint8Array(await manifest.arrayBuffer()))) };
    } catch (error) {
      throw fieldFault("files", `${manifest.name} cannot be read. ${error}`);
    }
  }
  const read = await Promise.all(files.map(async (file) => ({ name: file.name, base64: await base64Of(file) })));
  return { ...options, files: text ? [...read, { name: "pasted text", text }] : read };
}

async function exportAll(): Promise<void> {
  const [{ stringify }, manifest] = await Promise.all([import("yaml"), api.export()]);
  download("belfry.yaml", "application/yaml", [stringify(manifest)]);
}

export default function ImportPage(): ReactNode {
  const zone = useZone();
  const [checked, setChecked] = useState<Checked>();

  async function check(draft: Draft): Promise<void> {
    const request = await requestOf(draft);
    setChecked({ request, reply: await api.call("importDefinitions", { body: { ...request, dryRun: true } }) });
    scrollTo(0, 0);
  }

  function confirm({ request, reply }: Checked): void {
    ask({
      title: `Make ${count(changesIn(reply), "change")}`,
      text: request.hold
        ? "The jobs come in held."
        : "Enabled jobs start to run on their schedules, so turn them off in the old scheduler first.",
      confirm: "Import",
      async run() {
        for (let isComplete = false; !isComplete; )
          isComplete = (await api.call("importDefinitions", { body: request })).complete;
        setChecked({ request, reply, isDone: true });
        return undefined;
      },
    });
  }

  const actions = (
    <Button icon="download" onClick={exportAll}>
      Export everything
    </Button>
  );
  return (
    <PageLayout
      title="Import"
      lead="Bring jobs over from Oracle, MySQL or cron. You see the report before anything changes."
      actions={actions}
    >
      {checked && (
        <>
          <ImportSummary {...checked} onBack={() => setChecked(undefined)} onConfirm={() => confirm(checked)} />
          <ImportReportCards reply={checked.reply} />
        </>
      )}
      {mayDevelop(useMe()) ? (
        <div className="narrow" hidden={Boolean(checked)}>
          <Form initial={{ zone }} keepAs="import" onSubmit={check}>
            <FormSection title="Source">
              <Files />
              <Text
                path="text"
                label="Or paste it"
                rows={5}
                placeholder="BEGIN DBMS_SCHEDULER.CREATE_JOB(…); END;"
                mono
              />
            </FormSection>
            <FormSection title="What the source leaves open">
              <Named
                path="connection"
                label="Connection"
                kind="connections"
                placeholder="None chosen"
                hint="Where the jobs' SQL runs."
              />
              <Text path="zone" label="Time zone" suggest={ZONES} placeholder="UTC" hint="Of times that name none." />
              <Named
                path="agent"
                label="Agent"
                kind="agents"
                placeholder="Default: LOCAL"
                hint="Where shell jobs run."
              />
              <Named
                path="runOn"
                label="Run SQL on"
                kind="agents"
                placeholder="Default: the runner"
                hint="The runner cuts a job off after 14 min 40 s. An agent does not."
              />
              <Text
                path="encoding"
                label="Encoding"
                placeholder="Told from each file"
                hint="Of the files, such as windows-1251."
              />
              <Num path="maxFailures" label="Failures that hold a MySQL event" placeholder="Default: never" />
              <Text path="mailFrom" label="Sender of mail" hint="For notifications that name none." />
              <Checkbox path="hold" label="Bring every job in held" hint="Nothing runs until you release it." wide />
            </FormSection>
            <FormActions submit="Read the report" />
          </Form>
        </div>
      ) : (
        <Card>
          <Empty icon="import" title="Importing takes a developer">
            An import defines scripts. Ask an administrator for that privilege.
          </Empty>
        </Card>
      )}
    </PageLayout>
  );
}

function Files(): ReactNode {
  const { get, set } = useForm();
  const [isOver, setOver] = useState(false);
  const files = (get("files") ?? []) as File[];
  const add = (given: FileList | null): void => {
    const added = [...(given ?? [])];
    set("files", [...files.filter(({ name }) => !added.some((file) => file.name === name)), ...added]);
  };
  const drag =
    (isInside: boolean) =>
    (event: DragEvent): void => {
      event.preventDefault();
      setOver(isInside);
      if (event.type === "drop") add(event.dataTransfer.files);
    };
  return (
    <FieldGroup path="files" label="Files">
      <label className="drop" data-over={isOver} onDragOver={drag(true)} onDragLeave={drag(false)} onDrop={drag(false)}>
        <Icon name="import" />
        <strong>Drop files here, or choose them</strong>
        <span className="muted">SQL scripts, crontabs, or a manifest in YAML or JSON</span>
        <input
          type="file"
          className="unseen"
          multiple
          onChange={({ target }) => {
            add(target.files);
            target.value = "";
          }}
        />
      </label>
      {files.map((file) => (
        <div key={file.name} className="row">
          <Icon name="log" />
          <span className="grow">{file.name}</span>
          <span className="muted">{Math.ceil(file.size / 1024)} KB</span>
          <Button
            small
            look="quiet"
            icon="close"
            label={`Remove ${file.name}`}
            onClick={() =>
              set(
                "files",
                files.filter((each) => each !== file),
              )
            }
          />
        </div>
      ))}
    </FieldGroup>
  );
}
