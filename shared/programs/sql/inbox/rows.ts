import type { InboxRequest } from "../../../model/inbox/protocol.js";
import type { Cell } from "../session.js";

export const REQUEST_COLUMNS =
  "id, uid, requested_by, session_id, created_at, action, subject, body, run_at, request_key, ref, run";

export function requestOf(cells: Cell[]): InboxRequest {
  const [
    id,
    uid,
    role,
    session,
    createdAt,
    action,
    subject = null,
    body = null,
    runAt,
    key = null,
    ref = null,
    run = null,
  ] = cells;
  return {
    ...{ id: String(id), uid: String(uid), role: String(role), session: String(session), action: String(action) },
    ...{ createdAt: isoOf(String(createdAt)), runAt: runAt ? isoOf(runAt) : null, subject, body, key, ref, run },
  };
}

/** A time that is none, such as `infinity`, stays as it is. Belfry then refuses that one request. */
function isoOf(time: string): string {
  return time.replace(/^(\S+) (\d\d:\d\d:\d\d)(\.\d{1,3})?\d*(\+00)?$/, "$1T$2$3Z");
}

/** An ISO instant in UTC, in the form that both engines take. */
export function sqlTimeOf(instant: string | null): Cell {
  return instant?.replace("T", " ").replace("Z", "") ?? null;
}

/** PostgreSQL's text cannot hold a NUL, which an error message can quote. */
export function storable(text: string | null | undefined): Cell {
  return text?.replaceAll("\0", "") ?? null;
}

export function placeholders(count: number): string {
  return Array.from({ length: count }, () => "?").join(", ");
}
