import type { Script } from "./definitions/script.js";
import type { User } from "./definitions/user.js";
import type { ErrorCode } from "./error-codes.js";
import { type BelfryError, forbidden } from "./errors.js";
import { splitName } from "./names.js";

export interface Caller extends User {
  name: string;
}

/** A script as the access rules see it; its name includes its owner. */
export interface ScriptRef {
  name: string;
  spec?: Pick<Script, "public" | "publicRead" | "sealed" | "grants">;
}

export type Need =
  | { to: "read" | "write" | "develop" | "administer" | "inspect" | "run-shell" }
  | { to: "see" | "use" | "read-program" | "manage"; script: ScriptRef }
  | { to: "see-task"; script: ScriptRef; taskOwner: string }
  | { to: "act-as" | "see-user"; user: string }
  | { to: "connect" | "see-connection"; connection: string; grants: string[] };

const READS: ReadonlySet<Need["to"]> = new Set([
  "read",
  "inspect",
  "see",
  "see-task",
  "see-user",
  "see-connection",
  "read-program",
]);

/** Every access decision is made here. Returns the error to refuse with, or undefined if the caller may go ahead. */
export function whyDenied(caller: Caller, need: Need): BelfryError | undefined {
  const unless = (allowed: boolean, code: ErrorCode, detail: string): BelfryError | undefined =>
    allowed ? undefined : forbidden(code, `User ${caller.name} ${detail}.`);
  const rule = ruleFor(caller, need);
  return (
    unless(!caller.blocked, "OSC-10017", "is blocked") ??
    unless(!caller.readOnly || READS.has(need.to), "OSC-10020", "may only read") ??
    (rule && unless(...rule))
  );
}

function ruleFor(caller: Caller, need: Need): [allowed: boolean, code: ErrorCode, detail: string] | undefined {
  const { administrator } = caller;
  switch (need.to) {
    case "read":
    case "write":
      return undefined;
    case "administer":
    case "inspect":
      return [administrator, "administrator-only", "is not an administrator"];
    case "develop":
      return [administrator || caller.developer, "OSC-10028", "is not a developer"];
    case "run-shell":
      return [administrator || caller.shell, "shell-not-allowed", "lacks the shell privilege"];
    case "see-user":
    case "act-as":
      return [
        administrator || need.user === caller.name,
        "administrator-only",
        `is neither ${need.user} nor an administrator`,
      ];
    case "see-connection":
    case "connect":
      return [
        administrator || need.grants.includes(caller.name),
        "connection-not-granted",
        `has no grant for connection ${need.connection}`,
      ];
    case "manage":
      return [administrator || owns(caller, need.script), "OSC-10027", `does not own script ${need.script.name}`];
    case "use":
      return [mayUse(caller, need.script), "OSC-10010", `has no access to script ${need.script.name}`];
    case "see":
    case "see-task": {
      const submitted = need.to === "see-task" && need.taskOwner === caller.name;
      const allowed = submitted || mayUse(caller, need.script) || need.script.spec?.publicRead === true;
      return [allowed, "OSC-10010", `has no access to script ${need.script.name}`];
    }
    case "read-program":
      return [
        owns(caller, need.script) || !need.script.spec?.sealed,
        "script-sealed",
        `does not own the sealed script ${need.script.name}`,
      ];
  }
}

function owns(caller: Caller, script: ScriptRef): boolean {
  return splitName(script.name).owner === caller.name;
}

function mayUse(caller: Caller, script: ScriptRef): boolean {
  const granted = script.spec?.public === true || script.spec?.grants?.includes(caller.name) === true;
  return caller.administrator || owns(caller, script) || granted;
}

export function may(caller: Caller, need: Need): boolean {
  return whyDenied(caller, need) === undefined;
}

export function demand(caller: Caller, need: Need): void {
  const refused = whyDenied(caller, need);
  if (refused) throw refused;
}
