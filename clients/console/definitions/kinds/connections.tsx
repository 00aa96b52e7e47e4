import type { ReactNode } from "react";
import type { Connection } from "../../../../shared/model/definitions/connection.js";
import { Pairs } from "../../form/collections.js";
import { Choice, Json, Named, type Option, Text } from "../../form/fields.js";
import { useForm } from "../../form/form.js";
import { FormSection } from "../../form/frame.js";
import { api } from "../../session/api.js";
import { mayDevelop, useMe } from "../../session/rights.js";
import { Button } from "../../ui/button.js";
import { toast } from "../../ui/toasts.js";
import { GrantsCard } from "../access.js";
import type { KindView } from "../kind.js";

const TYPES: Record<Connection["type"], [label: string, example: string]> = {
  postgres: ["PostgreSQL", "postgres://user:password@host:5432/database"],
  mysql: ["MySQL", "mysql://user:password@host:3306/database"],
  oracle: ["Oracle", "oracle://user:password@host:1521/service"],
  http: ["HTTP", "https://host/base"],
  smtp: ["SMTP", "smtp://user:password@host:587"],
};

const TLS: Option[] = [
  ["verify", "Encrypted and verified"],
  ["unverified", "Encrypted, not verified"],
  ["off", "Not encrypted"],
];

function Fields(): ReactNode {
  const { get } = useForm();
  const type = get("type") as Connection["type"];
  return (
    <>
      <FormSection title="Where it leads">
        <Choice path="type" label="Type" options={Object.entries(TYPES).map(([key, [label]]) => [key, label])} wide />
        <Text
          path="url"
          label="URL"
          placeholder={TYPES[type][1]}
          hint="Stored encrypted. Left as it is shown, it keeps its credentials."
          mono
          wide
        />
        <Text
          path="secretArn"
          label="Secret's ARN"
          hint="In Secrets Manager: a whole URL, or the JSON of RDS. With JSON, the URL above gives the host."
          mono
          wide
        />
      </FormSection>
      <FormSection title="Security">
        <Choice path="tls" label="TLS" placeholder="As the URL implies" options={TLS} />
        {Boolean(type === "http" || get("signingKey") || get("headers")) && (
          <>
            <Text path="signingKey" label="Signing key" type="password" hint="For webhooks: whsec_ and then base64." />
            <Pairs
              path="headers"
              label="Headers"
              names={["Header", "Value"]}
              secret
              hint="The values are never shown again."
            />
          </>
        )}
        <Text path="ca" label="Certificates to trust" rows={3} placeholder="-----BEGIN CERTIFICATE-----" mono />
      </FormSection>
      {Boolean(type === "postgres" || type === "mysql" || get("inbox")) && (
        <FormSection title="Calls from SQL">
          <Json
            path="inbox.roles"
            label="Database roles"
            placeholder='{ "app": { "user": "ETL", "connection": "DWH_APP" } }'
            hint="The user that each role acts as. First run: belfry sql install"
            rows={3}
          />
          <Named path="inbox.agent" label="Read by" kind="agents" placeholder="The runner, each minute" />
        </FormSection>
      )}
    </>
  );
}

async function test(name: string): Promise<void> {
  const { ok, detail } = await api.call("testConnection", { path: { name } });
  toast(`${name} ${ok ? "works" : "failed"}: ${detail}`, ok ? "green" : "red");
}

export const connections: KindView<"connections"> = {
  noun: "connection",
  purpose: "A connection is the way into a database, an HTTP service or a mail server.",
  columns: [
    { title: "Type", cell: ({ type }) => TYPES[type][0] },
    { title: "Address", cell: ({ url, secretArn }) => <code className="clip">{url ?? secretArn}</code> },
  ],
  facts: ({ url, secretArn, tls, headers = {}, signingKey, ca, inbox }) => [
    ["Secret", url && secretArn && <code>{secretArn}</code>],
    ["TLS", TLS.find(([key]) => key === tls)?.[1]],
    ["Headers", Object.keys(headers).join(", ")],
    ["Signing key", signingKey && "Set"],
    ["Certificates", ca && "Its own"],
    ["Inbox", inbox && (inbox.agent ? `Read by agent ${inbox.agent}` : "Read each minute")],
    [
      "Database roles",
      Object.entries(inbox?.roles ?? {})
        .map(([role, { user }]) => `${role} as ${user}`)
        .join(", "),
    ],
  ],
  Actions: ({ name }) =>
    mayDevelop(useMe()) && (
      <Button icon="triggers" onClick={() => test(name)}>
        Test
      </Button>
    ),
  Panels: ({ it, ...shown }) => <GrantsCard kind="connections" grants={it.grants} {...shown} />,
  blank: { type: "postgres" },
  Fields,
};
