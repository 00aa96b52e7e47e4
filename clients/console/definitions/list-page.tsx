import { type ReactNode, useState } from "react";
import { Link } from "wouter";
import type { Definition, Kind } from "../../sdk/index.js";
import { useDefinitions } from "../session/reads.js";
import { mayAdminister, useMe } from "../session/rights.js";
import { fullName, inWords, pathTo } from "../text/words.js";
import { Button } from "../ui/button.js";
import { useQueryString } from "../ui/filters.js";
import { Card, PageLayout } from "../ui/layout.js";
import { Empty, Loaded } from "../ui/states.js";
import { DataTable, type TableColumn } from "../ui/table.js";
import type { KindView } from "./kind.js";

const STEP = 200;

export function ListPage<K extends Kind>({ kind, view }: { kind: K; view: KindView<K> }): ReactNode {
  const { noun, purpose, mayChange = mayAdminister, ListActions } = view;
  const query = useDefinitions(kind, true);
  const [{ find = "" }, change] = useQueryString();
  const [most, setMost] = useState(STEP);
  const add = mayChange(useMe()) && (
    <Button look="primary" icon="plus" href={`/new/${kind}`}>
      New {noun}
    </Button>
  );
  const named = (it: Definition<K>): ReactNode => (
    <div className="row">
      <Link className="name" href={pathTo(kind, fullName(kind, it))}>
        {it.name}
      </Link>
      {view.state?.(it)}
    </div>
  );
  const columns: TableColumn<Definition<K>>[] = [
    { title: "Name", look: "main", cell: named },
    ...view.columns,
    {
      title: "Description",
      look: "long",
      cell: ({ description }) => description && <p className="summary">{description}</p>,
    },
  ];
  const actions = (
    <>
      {Boolean(query.data?.length) && (
        <input
          type="search"
          aria-label={`Find ${kind}`}
          placeholder="Find…"
          defaultValue={find}
          onChange={({ target }) => change({ find: target.value })}
        />
      )}
      {ListActions && <ListActions />}
      {add}
    </>
  );
  return (
    <PageLayout title={inWords(kind)} lead={purpose} actions={actions}>
      <Card>
        <Loaded query={query}>
          {(all) => {
            const rows = all.filter((it) =>
              `${fullName(kind, it)} ${it.description ?? ""}`.toLowerCase().includes(find.toLowerCase()),
            );
            if (all.length === 0) {
              return (
                <Empty icon={kind} title={add ? `No ${kind} yet` : `No ${kind} that you may see`} action={add}>
                  {add
                    ? "Make the first one here, or bring them in with an import."
                    : "Ask an administrator if you need one."}
                </Empty>
              );
            }
            if (rows.length === 0)
              return (
                <Empty icon="search" title={`No ${noun} matches`}>
                  Try fewer letters.
                </Empty>
              );
            return (
              <>
                <DataTable
                  label={inWords(kind)}
                  rows={rows.slice(0, most)}
                  columns={columns}
                  keyOf={(it) => fullName(kind, it)}
                />
                {rows.length > most && (
                  <footer className="pager">
                    <span className="muted">
                      {most} of {rows.length}
                    </span>
                    <Button small onClick={() => setMost(most + STEP)}>
                      Show more
                    </Button>
                  </footer>
                )}
              </>
            );
          }}
        </Loaded>
      </Card>
    </PageLayout>
  );
}
