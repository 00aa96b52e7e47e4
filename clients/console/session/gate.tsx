import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useEffect, useState } from "react";
import { Text } from "../form/fields.js";
import { Form, FormActions, fieldFault, forgetDrafts } from "../form/form.js";
import { Dialog } from "../ui/dialog.js";
import { Failed, Loading } from "../ui/states.js";
import { api, clientFor, contact, hasStatus, PACE, queries, token } from "./api.js";
import { Me } from "./rights.js";
import { useStore } from "./store.js";

export function signOut(): void {
  token.set("");
  forgetDrafts();
  queries.clear();
}

export function Gate({ children }: { children: ReactNode }): ReactNode {
  return useStore(token) ? <Session>{children}</Session> : <SignIn />;
}

function Session({ children }: { children: ReactNode }): ReactNode {
  const me = useQuery({ queryKey: ["me"], queryFn: () => api.whoAmI(), refetchInterval: PACE.slow });
  const isRefused = useStore(contact) === "refused";
  const [user, setUser] = useState<string>();
  const name = me.data?.name;
  useEffect(() => {
    if (user !== undefined && user !== name) {
      forgetDrafts();
      void queries.resetQueries({ predicate: ({ queryKey }) => queryKey[0] !== "me" });
    }
    setUser(name);
  }, [name, user]);

  if (!me.data) {
    if (hasStatus(me.error, 401, 403)) return <SignIn reason={me.error.message} />;
    return <main className="gate">{me.error ? <Failed error={me.error} retry={me.refetch} /> : <Loading />}</main>;
  }
  // The pages stay mounted behind the dialog, so a token that expires loses nothing that was typed.
  return (
    <Me key={user} value={me.data}>
      {user === name && children}
      {isRefused && (
        <Dialog title="Sign in again" onClose={signOut} isSticky>
          <p className="muted">Your token has expired or was revoked. What you were typing is still there.</p>
          <TokenForm onCancel={signOut} />
        </Dialog>
      )}
    </Me>
  );
}

function SignIn({ reason }: { reason?: string }): ReactNode {
  return (
    <main className="gate">
      <div className="card sign-in">
        <img src="/favicon.svg" alt="" width="44" height="44" />
        <h1>Sign in to Belfry</h1>
        {reason && <p className="notice tone-red">{reason}</p>}
        <TokenForm />
        <p className="muted">
          <code>belfry local</code> prints a link that signs you in. On a shared Belfry, ask an administrator for a
          token.
        </p>
      </div>
    </main>
  );
}

function TokenForm({ onCancel }: { onCancel?: () => void }): ReactNode {
  async function signIn(draft: { token?: string }): Promise<void> {
    const given = draft.token?.trim() ?? "";
    if (!/^[ -~]+$/.test(given)) throw fieldFault("token", "Paste the whole token, and nothing else.");
    await clientFor(given)
      .whoAmI()
      .catch((error) => Promise.reject(hasStatus(error, 401, 403) ? fieldFault("token", error.message) : error));
    token.set(given);
  }
  return (
    <Form initial={{}} onSubmit={signIn}>
      <Text path="token" label="Token" type="password" wide />
      <FormActions submit="Sign in" cancel="Sign out" onCancel={onCancel} />
    </Form>
  );
}
