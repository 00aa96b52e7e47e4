import type { Kind } from "../../sdk/index.js";
import { calendars } from "./calendars.js";
import { connections } from "./connections.js";
import type { Family } from "./family.js";
import { notifications } from "./notifications.js";
import { scripts } from "./scripts.js";
import { windows } from "./windows.js";

export const families: { [K in Kind]: Family<K> } = {
  scripts,
  queues: {
    summary: "limits on what runs at once",
    columns: { running: "running", limit: "limitNow", open: "open", dispatch: "dispatch", description: "description" },
    async annotate(client, rows) {
      const { items } = await client.call("queueUse");
      return rows.map((row) => {
        const { running, limit = row.limit } = items.find(({ queue }) => queue === row.name) ?? {};
        return {
          ...row,
          running,
          limitNow: limit === row.limit ? limit : `${limit} in this window, else ${row.limit}`,
        };
      });
    },
  },
  resources: {
    summary: "things that tasks in any queue must share, in units",
    columns: { units: "units", description: "description" },
  },
  calendars,
  connections,
  agents: {
    summary: "hosts that run shell scripts and long tasks",
    columns: { online: "online", "last seen": "lastSeenAt", description: "description" },
  },
  groups: {
    summary: "sets of connections, agents or windows",
    columns: { type: "type", members: "members", description: "description" },
  },
  windows,
  triggers: {
    summary: "start tasks on events and files",
    columns: { script: "task.script", "while running": "whileRunning", disabled: "disabled", owner: "owner" },
    alternatives: [
      ["pattern", "watch"],
      ["watch.bucket", "watch.agent"],
      ["watch.bucket", "watch.folder"],
    ],
  },
  notifications,
  users: {
    summary: "who may do what",
    columns: {
      administrator: "administrator",
      developer: "developer",
      shell: "shell",
      "read-only": "readOnly",
      blocked: "blocked",
      description: "description",
    },
  },
};
