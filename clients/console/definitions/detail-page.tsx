import type { ReactNode } from "react";
import { Link } from "wouter";
import { navigate } from "wouter/use-browser-location";
import type { Definition, Kind } from "../../sdk/index.js";
import { api } from "../session/api.js";
import { mayAdminister, useMe } from "../session/rights.js";
import { fullName, inWords, pathTo, withQuery } from "../text/words.js";
import { ask } from "../ui/ask.js";
import { Button } from "../ui/button.js";
import { Card, type Fact, Facts, PageLayout } from "../ui/layout.js";
import { Time } from "../ui/time.js";
import type { KindView } from "./kind.js";

export function DetailPage<K extends Kind>({
  kind,
  view,
  it,
}: {
  kind: K;
  view: KindView<K>;
  it: Definition<K>;
}): ReactNode {
  const { noun, Panels, Actions } = view;
  const name = fullName(kind, it);
  const shown = { it, name, mayChange: (view.mayChange ?? mayAdminister)(useMe(), it) };

  function remove(): void {
    ask({
      title: `Delete ${noun} ${it.name}`,
      text: "This cannot be undone. Belfry refuses while something still depends on it.",
      fields: view.deleteFields,
      confirm: "Delete",
      danger: true,
      async run(how) {
        await api.definitions(kind).delete(name, how);
        navigate(`/${kind}`, { replace: true });
        return `Deleted ${noun} ${it.name}.`;
      },
    });
  }
  const actions = (
    <>
      {Actions && <Actions {...shown} />}
      {shown.mayChange && (
        <>
          <Button icon="edit" href={pathTo(kind, name, "edit")}>
            Edit
          </Button>
          <Button icon="trash" look="danger" onClick={remove}>
            Delete
          </Button>
        </>
      )}
    </>
  );
  const facts: Fact[] = [
    ...view.columns.map(({ title, cell }): Fact => [title, cell(it)]),
    ...(view.facts?.(it) ?? []),
    ["Changed", Date.parse(it.updatedAt) > 0 && <Time at={it.updatedAt} />],
  ];
  return (
    <PageLayout
      title={it.name}
      badge={view.state?.(it)}
      lead={it.description}
      back={[inWords(kind), `/${kind}`]}
      actions={actions}
    >
      <div className="with-side">
        <div className="stack">{Panels && <Panels {...shown} />}</div>
        <Card title="Details" aside={<Link href={withQuery("/log", { subject: name })}>History</Link>}>
          <Facts of={facts} />
        </Card>
      </div>
    </PageLayout>
  );
}
