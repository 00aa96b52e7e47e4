import type { Checkpoint, Child } from "../../model/run.js";
import type { Failure } from "../../model/task/status.js";
import type { HookEvents } from "./hooks.js";

// Commands reach a host over Node's IPC channel. Reports come back as JSON lines on a pipe of their own, with blocking
// writes: they leave a busy loop at once, survive the host's death, and make a procedure wait for a slow reader.

export const REPORTS_FD = 3;

/** Written to stdout and stderr after each call, so that what subprocesses printed is not left for the next task. */
export const END_OF_CALL = "\0belfry:end-of-call\n";

/** The model's constants travel with each call, because importing them would bring zod into every host. */
export interface RunRules {
  defaultDestination: string;
  longestDestinationName: number;
  largestCheckpointBytes: number;
  endStatuses: readonly string[];
}

export type YieldRequest = "suspend" | "time-limit" | undefined;

export interface RunSetup {
  taskId: string;
  attempt: number;
  scheduledAt: number;
  asOf: number;
  destinations: string[];
  tracing: boolean;
  rules: RunRules;
  /** Only a task's own program has this: checks and hooks can neither yield nor submit. */
  leg?: { checkpoint: Checkpoint | undefined; children: Child[]; yieldFor: YieldRequest };
}

export interface HostCall {
  /** A "value" is a procedure whose result is wanted. */
  kind: "procedure" | "value" | "hook";
  name: string;
  argument: unknown;
  setup: RunSetup;
}

export type RunSignal =
  | { type: "abort"; reason: Failure }
  | { type: "yield"; reason: YieldRequest }
  | { type: "tracing"; on: boolean }
  | { type: "submitted"; ordinal: number; reply: { child: Child } | { error: Failure } };

export type HostCommand = { type: "call"; call: HostCall } | RunSignal;

export type RunReport =
  | { type: "output"; text: string; destination: string }
  | { type: "destination"; name: string }
  | { type: "progress"; done: number; total: number }
  | { type: "output-progress"; destination: string }
  | { type: "trace"; event: HookEvents["trace"] }
  | { type: "tracing"; on: boolean }
  | { type: "submit"; request: unknown; ordinal: number };

export interface Thrown extends Failure {
  stack?: string;
}

export type Yielded = { how: "yielded"; reason: "suspend" | "time-limit" | "children"; checkpoint: Checkpoint };
export type CallResult = { how: "returned"; value?: unknown } | { how: "threw"; error: Thrown } | Yielded;

export type HostReport =
  | RunReport
  | { type: "loading"; text: string }
  | { type: "loaded"; hooks: string[] }
  | { type: "not-loaded"; error: Thrown }
  | { type: "ended"; ending: CallResult; reusable: boolean };
