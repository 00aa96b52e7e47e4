import type { StoredKind } from "../../model/definitions/kinds.js";
import { calendarRules } from "./calendars.js";
import { connectionRules } from "./connections.js";
import { agentRules, groupRules } from "./groups.js";
import type { KindRules } from "./kind-rules.js";
import { notificationRules, triggerRules } from "./listeners.js";
import { queueRules, settingsRules } from "./queues.js";
import { resourceRules } from "./resources.js";
import { scriptRules } from "./scripts.js";
import { userRules } from "./users.js";
import { windowRules } from "./windows.js";

const rules: { [K in StoredKind]: KindRules<K> } = {
  scripts: scriptRules,
  queues: queueRules,
  resources: resourceRules,
  users: userRules,
  calendars: calendarRules,
  connections: connectionRules,
  agents: agentRules,
  groups: groupRules,
  settings: settingsRules,
  windows: windowRules,
  triggers: triggerRules,
  notifications: notificationRules,
  tokens: { forLog: ({ incarnation: _, ...logged }) => logged },
  openings: {},
};

export function rulesFor<K extends StoredKind>(kind: K): KindRules<K> {
  return rules[kind];
}
