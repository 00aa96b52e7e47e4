import type * as z from "zod";
import { calendarSchema, type Instant } from "../../calendar/index.js";
import type { HasOutbox } from "../follow-up.js";
import { OPENINGS, type Openings } from "../window/openings.js";
import { agentSchema } from "./agent.js";
import { connectionSchema } from "./connection.js";
import { groupSchema } from "./group.js";
import { notificationSchema } from "./notification.js";
import { queueSchema } from "./queue.js";
import { resourceSchema } from "./resource.js";
import { DEFAULT_QUEUE, scriptSchema } from "./script.js";
import { SETTINGS, type Settings, settingsSchema } from "./settings.js";
import { triggerSchema } from "./trigger.js";
import { ADMIN, type ApiToken, userSchema } from "./user.js";
import { windowSchema } from "./window.js";

/** The kinds of named object that `/v1/{kind}` serves. They share one way to be stored, listed and authorised. */
export const kindSchemas = {
  scripts: scriptSchema,
  queues: queueSchema,
  resources: resourceSchema,
  users: userSchema,
  calendars: calendarSchema,
  connections: connectionSchema,
  agents: agentSchema,
  windows: windowSchema,
  groups: groupSchema,
  triggers: triggerSchema,
  notifications: notificationSchema,
};

export type Kind = keyof typeof kindSchemas;
export const KINDS = Object.keys(kindSchemas) as [Kind, ...Kind[]];
export const TOKEN_KINDS = ["users", "agents"] as const;
export const GRANTABLE_KINDS = ["scripts", "connections"] as const;

export type Specs = { [K in Kind]: z.output<(typeof kindSchemas)[K]> } & {
  settings: Settings;
  tokens: ApiToken;
  openings: Openings;
};
export type StoredKind = keyof Specs;

export interface Definition<K extends StoredKind = StoredKind> extends HasOutbox {
  kind: K;
  /** A script's name includes its owner. */
  name: string;
  /** Safe to show and to log. */
  spec: Specs[K];
  /** What the spec leaves out: encrypted credentials, or a token's hash. */
  secret?: string;
  /** Differs between a deleted definition and a later one of the same name. */
  incarnation: string;
  createdAt: Instant;
  createdBy: string;
  updatedAt: Instant;
  /** When the trigger's current watch began. Only triggers have this. */
  watchingSince?: Instant;
  /** Set on an agent that a connection's inbox names, or once named. */
  servesInboxes?: boolean;
  /** The address of the API through which a notification was last saved. The console is there too. */
  origin?: string;
}

export function singular(kind: StoredKind): string {
  return kind === "settings" ? kind : kind.slice(0, -1);
}

const builtIn: { [K in StoredKind]?: { name: string; spec: Specs[K] } } = {
  queues: { name: DEFAULT_QUEUE, spec: queueSchema.parse({}) },
  users: { name: ADMIN, spec: userSchema.parse({ developer: true, shell: true, administrator: true }) },
  openings: { name: OPENINGS, spec: { count: 0, latest: {} } },
  settings: { name: SETTINGS, spec: settingsSchema.parse({}) },
};

/**
 * Returns the built-in definition of this kind, if any. It exists without being stored, so a new stack needs no initial
 * data.
 */
export function builtInOf<K extends StoredKind>(kind: K): Definition<K> | undefined {
  const found = builtIn[kind];
  const metadata = { incarnation: "built-in", createdAt: 0, createdBy: ADMIN, updatedAt: 0 };
  return found && { kind, ...found, ...metadata, revision: 0, pending: [] };
}

/** A trigger or notification may be given without an owner, but is never stored without one. */
export function ownerOf({ owner }: { owner?: string | undefined }): string {
  if (owner === undefined) throw new Error("A stored trigger or notification has no owner");
  return owner;
}
