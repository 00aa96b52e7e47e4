import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { TokenRequest } from "../../../shared/model/definitions/user.js";
import type { GrantableKind, TokenKind } from "../../sdk/access.js";
import { Duration, Text, useNames } from "../form/fields.js";
import { api } from "../session/api.js";
import { ask } from "../ui/ask.js";
import { Button, CopyButton } from "../ui/button.js";
import { Card, Notice } from "../ui/layout.js";
import { Empty, Loaded } from "../ui/states.js";
import { DataTable } from "../ui/table.js";
import { Time } from "../ui/time.js";

function UserField(): ReactNode {
  return <Text path="user" label="User" suggest={useNames("users")} required wide />;
}

export function GrantsCard(props: {
  kind: GrantableKind;
  name: string;
  grants?: string[];
  mayChange: boolean;
}): ReactNode {
  const { kind, name, grants = [], mayChange } = props;
  const grant = (): void =>
    ask<{ user: string }>({
      title: `Grant ${name}`,
      fields: <UserField />,
      confirm: "Grant",
      async run({ user }) {
        await api.grants.add(kind, name, user);
        return `Granted ${name} to ${user.toUpperCase()}.`;
      },
    });
  const revoke = (user: string): void =>
    ask({
      title: `Revoke from ${user}`,
      text: `${user} can then no longer use ${name}.`,
      confirm: "Revoke",
      danger: true,
      run: () => api.grants.revoke(kind, name, user).then(() => `Revoked ${name} from ${user}.`),
    });
  return (
    <Card
      title="Grants"
      aside={
        mayChange && (
          <Button small icon="plus" onClick={grant}>
            Grant
          </Button>
        )
      }
    >
      {grants.length === 0 && <p className="card-body muted">No user has a grant. Administrators need none.</p>}
      <ul className="entries">
        {grants.map((user) => (
          <li key={user}>
            <span className="name">{user}</span>
            {mayChange && (
              <Button small look="danger" label={`Revoke from ${user}`} onClick={() => revoke(user)}>
                Revoke
              </Button>
            )}
          </li>
        ))}
      </ul>
    </Card>
  );
}

export function TokensCard({
  kind,
  name,
  mayChange,
}: {
  kind: TokenKind;
  name: string;
  mayChange: boolean;
}): ReactNode {
  const [made, setMade] = useState<{ id: string; token: string }>();
  const query = useQuery({
    queryKey: ["tokens", kind, name],
    queryFn: ({ signal }) => api.tokens.list(kind, name, { signal }).all(),
  });
  const create = (): void =>
    ask<TokenRequest>({
      title: `New token for ${name}`,
      fields: (
        <>
          <Text path="description" label="What it is for" />
          <Duration path="expiresIn" label="Expires in" placeholder="Never, or 90d" />
        </>
      ),
      confirm: "Create token",
      run: async (request) => void setMade(await api.tokens.create(kind, name, request)),
    });
  const revoke = (id: string): void =>
    ask({
      title: "Revoke this token",
      text: "Whoever uses it is shut out. If it is the one that you signed in with, that is you.",
      confirm: "Revoke",
      danger: true,
      run: () => api.tokens.revoke(kind, name, id).then(() => "Revoked the token."),
    });
  return (
    <Card
      title="Tokens"
      aside={
        mayChange && (
          <Button small icon="plus" onClick={create}>
            New token
          </Button>
        )
      }
    >
      {made && query.data?.some(({ id }) => id === made.id) && (
        <div className="card-body">
          <Notice tone="green" icon="finished" action={<CopyButton text={made.token} what="token" />}>
            <strong>Copy it now; it is never shown again.</strong>
            <code className="secret">{made.token}</code>
          </Notice>
        </div>
      )}
      <Loaded query={query}>
        {(tokens) =>
          tokens.length === 0 ? (
            <Empty icon={kind} title="No tokens">
              {kind === "agents"
                ? `${name} needs one to ask for tasks.`
                : `A token lets ${name} sign in, from here or from a program.`}
            </Empty>
          ) : (
            <DataTable
              label="Tokens"
              rows={tokens}
              keyOf={({ id }) => id}
              columns={[
                {
                  title: "Token",
                  look: "main",
                  cell: ({ id, description }) => <span className="name">{description ?? id}</span>,
                },
                { title: "Made", cell: ({ createdAt }) => <Time at={createdAt} /> },
                { title: "Expires", cell: ({ expiresAt }) => (expiresAt ? <Time at={expiresAt} /> : "Never") },
                {
                  title: "Actions",
                  look: "end",
                  cell: ({ id }) =>
                    mayChange && (
                      <Button small look="danger" onClick={() => revoke(id)}>
                        Revoke
                      </Button>
                    ),
                },
              ]}
            />
          )
        }
      </Loaded>
    </Card>
  );
}
