import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { messageOf } from "../session/api.js";
import { Notice } from "../ui/layout.js";
import { useSettled } from "../ui/settled.js";
import { Loading } from "../ui/states.js";

interface Props<Request, Reply> {
  title: string;
  /** What it is a dry run of, such as an action and a task's id. */
  name: unknown[];
  request: Request;
  send: (request: Request) => Promise<Reply>;
  children: (reply: Reply) => ReactNode;
}

/** Shows in a dialog what its request would do, and asks the server again whenever the typing pauses. */
export function DryRun<Request extends object, Reply>(props: Props<Request, Reply>): ReactNode {
  const { title, name, request, send, children } = props;
  const settled = useSettled(request);
  const { data, error, isPlaceholderData } = useQuery({
    queryKey: ["dry-run", ...name, settled],
    queryFn: () => send(settled),
    placeholderData: keepPreviousData,
    // The next dialog must not open on an old answer, and a request can hold a hidden value.
    gcTime: 0,
  });
  const isBehind = isPlaceholderData || JSON.stringify(request) !== JSON.stringify(settled);
  return (
    <section className="dry-run wide" aria-label={title} aria-live="polite" aria-busy={isBehind}>
      <h3 className="label">{title}</h3>
      {error ? <Notice tone="red">{messageOf(error)}</Notice> : data === undefined ? <Loading /> : children(data)}
    </section>
  );
}
