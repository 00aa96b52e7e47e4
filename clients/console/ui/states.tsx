import type { UseQueryResult } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { ApiError } from "../../sdk/index.js";
import { hasStatus, messageOf } from "../session/api.js";
import { Button } from "./button.js";
import { Icon, type IconName } from "./icon.js";

export function Loading(): ReactNode {
  return (
    <div className="loading" role="progressbar" aria-label="Loading">
      <i />
      <i />
      <i />
    </div>
  );
}

export function Empty(props: { icon: IconName; title: string; children?: ReactNode; action?: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <Icon name={props.icon} />
      <strong>{props.title}</strong>
      {props.children && <p>{props.children}</p>}
      {props.action}
    </div>
  );
}

const ADVICE: Record<number, [title: string, advice: string]> = {
  0: ["Belfry does not answer", "Check that it runs and that you can reach it."],
  400: ["Belfry refused the request", "Correct it and try again."],
  403: ["You have no access to this", "Ask its owner or an administrator."],
  404: ["Not found", "It may have been deleted or purged; the log would show that."],
};

export function Failed({ error, retry }: { error: unknown; retry: () => unknown }): ReactNode {
  const [title, advice] = (error instanceof ApiError && ADVICE[error.status]) || ["Something went wrong", ""];
  return (
    <div role="alert">
      <Empty icon="warning" title={title} action={<Button onClick={retry}>Try again</Button>}>
        {messageOf(error)} {advice}
      </Empty>
    </div>
  );
}

/** What was read before stays through a passing fault, but not once it is gone or forbidden. */
export function Loaded<Data>(props: { query: UseQueryResult<Data>; children: (data: Data) => ReactNode }): ReactNode {
  const { data, error, refetch } = props.query;
  if (error && (data === undefined || hasStatus(error, 400, 403, 404))) return <Failed error={error} retry={refetch} />;
  return data === undefined ? <Loading /> : props.children(data);
}
