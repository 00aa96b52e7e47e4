import type { EndStatus, Failure } from "../../model/task/status.js";
import type { Child, HookRun } from "./run.js";

/** Every hook is told these, besides its own event. */
export interface HookFacts {
  script: string;
  timeZone: string;
  createdAt: Date;
  startedAt: Date;
  now: Date;
}

export interface HookEvents {
  activate: object;
  traceEnable: object;
  traceSql: object;
  recover: object;
  overtime: { action: "pass" | "error"; expiredAt: Date; detail: string };
  flow: { action: "pass" | "error"; detail: string };
  progress: {
    done: number;
    total: number;
    percent: number;
    elapsedMs: number;
    remainingMs: number | undefined;
    updatedAt: Date;
    expectedEnd: Date | undefined;
    destination: string;
  };
  trace: { text: string; value?: string | undefined; box: boolean; destination: string };
  traceDisable: object;
  restart: { child: Child };
  suspend: { by: string; until: Date | undefined };
  unsuspend: { by: string; suspendedAt: Date; until: Date | undefined };
  ready: { status: Exclude<EndStatus, "unknown">; error: Failure | undefined };
}

export type HookName = keyof HookEvents;

/** The type of the procedures module's `hooks` export. A hook that is left out keeps its default. */
export type Hooks = { [Name in HookName]?: (event: HookEvents[Name] & HookFacts, run: HookRun) => unknown };
