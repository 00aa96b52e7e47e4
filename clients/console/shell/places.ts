import type { IconName } from "../ui/icon.js";

export interface NavigationItem {
  label: string;
  href: string;
  icon: IconName;
}

function place(label: string, icon: IconName, href = `/${icon}`): NavigationItem {
  return { label, href, icon };
}

export const PLACES: Record<string, NavigationItem[]> = {
  Operate: [
    place("Overview", "overview", "/"),
    place("Jobs", "jobs"),
    place("Tasks", "tasks"),
    place("Forecast", "forecast"),
    place("Log", "log"),
  ],
  Define: [
    place("Scripts", "scripts"),
    place("Queues", "queues"),
    place("Resources", "resources"),
    place("Calendars", "calendars"),
    place("Windows", "windows"),
    place("Triggers", "triggers"),
    place("Notifications", "notifications"),
  ],
  Connect: [place("Connections", "connections"), place("Agents", "agents"), place("Groups", "groups")],
  Administer: [place("Users", "users"), place("Import", "import"), place("Settings", "settings")],
};
