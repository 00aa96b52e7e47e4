import { type ReactNode, useRef } from "react";
import { navigate } from "wouter/use-browser-location";
import type { MergePatch } from "../../../shared/model/merge-patch.js";
import type { Definition, Kind, Spec } from "../../sdk/index.js";
import { draftPatch } from "../form/draft.js";
import { Text } from "../form/fields.js";
import { Form, FormActions, fieldFault } from "../form/form.js";
import { FormSection } from "../form/frame.js";
import { api, hasStatus, refresh } from "../session/api.js";
import { mayAdminister, useMe } from "../session/rights.js";
import { fullName, inWords, pathTo } from "../text/words.js";
import { Notice, PageLayout } from "../ui/layout.js";
import { toast } from "../ui/toasts.js";
import type { KindView } from "./kind.js";

/** A PUT would replace what has the name already. */
async function create<K extends Kind>(kind: K, { name, ...spec }: { name: string }): Promise<Definition<K>> {
  const taken = await api
    .definitions(kind)
    .get(name)
    .catch((error) => (hasStatus(error, 404) ? undefined : Promise.reject(error)));
  if (taken) throw fieldFault("name", `${taken.name} exists already. Choose another name, or edit that one.`);
  return api.definitions(kind).put(name, spec as Spec<K>);
}

export function FormPage<K extends Kind>({
  kind,
  view,
  it,
}: {
  kind: K;
  view: KindView<K>;
  it?: Definition<K>;
}): ReactNode {
  const { noun, Fields, Aside } = view;
  const isWarned = useRef(false);
  const home = it ? pathTo(kind, fullName(kind, it)) : `/${kind}`;

  async function change(initial: Definition<K>, draft: object): Promise<Definition<K>> {
    const patch = draftPatch(initial, draft) as MergePatch<Spec<K>>;
    try {
      return await api
        .definitions(kind)
        .edit(fullName(kind, initial), patch, { ifMatch: isWarned.current ? undefined : initial.revision });
    } catch (error) {
      if (!hasStatus(error, 409) || error.code !== "revision-mismatch") throw error;
      isWarned.current = true;
      throw new Error(`This ${noun} was changed after you opened it. Save again to put your changes on top of that.`);
    }
  }

  async function save(draft: Definition<K>, initial: Definition<K>): Promise<void> {
    const saved = await (it ? change(initial, draft) : create(kind, draft));
    await refresh();
    toast(`Saved ${noun} ${saved.name}.`);
    navigate(pathTo(kind, fullName(kind, saved)));
  }

  return (
    <PageLayout
      title={it ? `Edit ${it.name}` : `New ${noun}`}
      lead={view.purpose}
      back={[it?.name ?? inWords(kind), home]}
    >
      {!(view.mayChange ?? mayAdminister)(useMe(), it) && (
        <Notice tone="amber">You lack the right to save this. Ask an administrator.</Notice>
      )}
      <Form initial={it ?? view.blank} keepAs={home} onSubmit={save}>
        <div className={Aside ? "with-side" : "stack narrow"}>
          <div className="stack">
            <FormSection title={inWords(noun)}>
              <Text path="name" label="Name" required={!it} disabled={Boolean(it)} />
              <Text path="description" label="Description" />
            </FormSection>
            <Fields it={it} />
          </div>
          {Aside && (
            <div className="sticky">
              <Aside />
            </div>
          )}
          <FormActions submit={it ? "Save" : `Create ${noun}`} onCancel={() => navigate(home)} />
        </div>
      </Form>
    </PageLayout>
  );
}
