import type { ScheduleErrorCode } from "../time/schedule-error.js";

/** The `code` of a refusal. Programs are written against these, so a code never changes its meaning. */
export type ErrorCode =
  /** The codes of PL/SQL Scheduler's manuals, which Belfry uses wherever one of them fits. */
  | `OSC-100${number}`
  /** A name that does not exist, such as `unknown-queue`. */
  | `unknown-${string}`
  | ScheduleErrorCode
  | ForeignCode
  | "administrator-only"
  | "agent-offline"
  | "ambiguous-procedure"
  | "built-in"
  | "chain-cycle"
  | "chain-ended"
  | "check-failed"
  | "checkpoint-lost"
  | "connection-changed"
  | "connection-failed"
  | "connection-lost"
  | "connection-not-granted"
  | "cycle"
  | "delivery-failed"
  | "duplicate-parameter"
  | "empty-filter"
  | "empty-statement"
  | "flow-cycle"
  | "idempotency-key-reused"
  | "identity-in-use"
  | "in-use"
  | "inexact-number"
  | "internal"
  | "invalid-default"
  | "invalid-json"
  | "invalid-parameter"
  | "invalid-procedure"
  | "invalid-request"
  | "last-administrator"
  | "limit-reached"
  | "missing-grant"
  | "name-in-use"
  | "no-authorizer"
  | "no-inbox"
  | "no-such-date"
  | "no-such-route"
  | "not-started"
  | "nothing-skipped"
  | "outside-base-url"
  | "parameter-not-visible"
  | "parameter-required"
  | "priority-outside-band"
  | "procedure-not-found"
  | "reply-too-large"
  | "revision-mismatch"
  | "role-not-mapped"
  | "script-sealed"
  | "secret-unreadable"
  | "shell-not-allowed"
  | "signature-mismatch"
  | "sql-plus-command"
  | "step-not-found"
  | "stopped"
  | "timed-out"
  | "too-busy"
  | "too-large"
  | "too-many-digits"
  | "too-many-redirects"
  | "too-many-values"
  | "unauthenticated"
  | "unreadable-file"
  | "upgrading"
  | "nested-resources"
  | "no-containers"
  | "container-stopped"
  | "container-unknown"
  | "unsupported-session-setting"
  | "value-not-listed"
  | "values-failed"
  | "window-closed"
  | "window-disabled"
  | "window-open"
  | "wrong-connection"
  | "wrong-host"
  | "wrong-kind-of-token"
  | "wrong-sql-version"
  | "wrong-step-state";

type ForeignCode = string & { readonly isForeign: true };

/** A code that is passed on as it came: from a database, or from another of Belfry's processes. */
export function foreignCode(code: string): ErrorCode {
  return code as ForeignCode;
}
